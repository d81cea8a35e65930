"""What a stage may spend: seconds, or counted work where results must repeat."""

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager


class Budget:
    """An allowance in seconds or, if `repeatable`, in units of work that the stages count themselves.

    A repeatable budget belongs to one thread: give each thread a `part`. Setting `stop` ends it and all its parts.
    """

    def __init__(
        self, amount: float, repeatable: bool = False, stop: threading.Event | None = None, earlier_seconds: float = 0.0
    ) -> None:
        self._earlier_seconds = earlier_seconds
        self.amount = max(0.0, amount)
        self.repeatable = repeatable
        self.stop = stop or threading.Event()
        self._started = time.monotonic()
        self._work = 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def run_seconds(self) -> float:
        """With those of the run's earlier stages."""
        return self._earlier_seconds + self.seconds

    @property
    def work(self) -> float:
        """What has been counted, if that is what the budget is in."""
        return self._work if self.repeatable else 0.0

    @property
    def spent(self) -> float:
        return self._work if self.repeatable else self.seconds

    @property
    def remaining(self) -> float:
        return 0.0 if self.stop.is_set() else max(0.0, self.amount - self.spent)

    @property
    def exhausted(self) -> bool:
        return self.remaining <= 0

    def charge(self, work: float) -> None:
        """Count work done, in rough seconds computed from operation counts. The clock ignores it."""
        self._work += work

    def part(self, fraction: float = 1.0) -> "Budget":
        """A budget for this share of what remains, starting now. `charge` its `spent` back when it is done."""
        return Budget(self.remaining * fraction, self.repeatable, self.stop)

    @contextmanager
    def portion(self, fraction: float = 1.0) -> Iterator["Budget"]:
        """A `part` for the same thread, charged back at the end."""
        part = self.part(fraction)
        yield part
        self.charge(part._work)

    def lasting(self, amount: float) -> AbstractContextManager["Budget"]:
        """A `portion` of this amount, or of all that remains."""
        return self.portion(min(1.0, amount / max(self.remaining, 1e-9)))

"""How the caller of a flow follows it and stops it. Flow parameters must be JSON, so this travels in the context."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from tasks.records import RunSummary

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Observer:
    def __init__(self) -> None:
        self.interrupt = threading.Event()
        """Set it to publish the best schedule so far, and start nothing new."""
        self.cancel = threading.Event()
        """Set it to stop and publish nothing."""

    @property
    def stopping(self) -> bool:
        return self.interrupt.is_set() or self.cancel.is_set()

    def show_progress(self, run_id: str, text: str, share: float) -> None:
        """A run has used this `share` of its limit."""

    def end_progress(self, run_id: str) -> None:
        """A run is over, published or not."""

    def show_published(self, summary: "RunSummary") -> None:
        """A run's results are in place."""

    def show_comparison(self, page: Path) -> None:
        """A design's what-ifs are set side by side on this page."""


_current: ContextVar[Observer | None] = ContextVar("observer", default=None)
_side_by_side: ContextVar[tuple[Callable[[], int], ...]] = ContextVar("side by side", default=())


@contextmanager
def observing(observer: Observer | None = None) -> Iterator[Observer]:
    """Make `observer` the current one. Without one, keep the current, or start a silent one."""
    observer = observer or _current.get() or Observer()
    token = _current.set(observer)
    try:
        yield observer
    finally:
        _current.reset(token)


def runs_side_by_side() -> int:
    """About how many runs are under way or about to be, this one among them."""
    return math.prod(max(1, count()) for count in _side_by_side.get())


def map_concurrently(function: Callable[[Item], Outcome], items: Iterable[Item], at_once: int) -> Iterator[Outcome]:
    """Like `map`, `at_once` at a time. If the caller is terminated, they are cancelled."""
    if at_once <= 1:
        yield from map(function, items)
        return
    every, ended = list(items), list[None]()

    def counted(item: Item) -> Outcome:
        _side_by_side.set((*_side_by_side.get(), lambda: min(at_once, len(every) - len(ended))))
        try:
            return function(item)
        finally:
            ended.append(None)

    with observing() as observer, ThreadPoolExecutor(at_once, "run") as pool:
        futures = [pool.submit(copy_context().run, counted, item) for item in every]
        try:
            for future in futures:
                # A wait without a timeout is deaf to Ctrl-C on Windows.
                while not future.done():
                    threading.Event().wait(0.05)
                yield future.result()
        except BaseException:
            observer.cancel.set()
            raise

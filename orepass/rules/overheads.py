"""What the site, or a part of it, costs for as long as it is open."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, checked


class OpenSpan(NamedTuple):
    """The periods in which an overhead is paid. With no work at all, `last` is the period before `first`."""

    first: int
    last: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Overhead:
    """One row of the overheads, for one group of activities."""

    name: str
    group: str = ""
    member: Ints
    """The activities whose work keeps it open. Milestones are no work."""
    cost: float = 0.0
    """In every period, days off too."""
    closing_cost: float = 0.0
    """In the last period."""
    from_first_work: bool = False
    """Whether payment begins with the first work, so that a group that is never worked costs nothing."""
    whole_site: bool = False
    """Whether it also stays open while any material moves."""
    from_period: int = 1
    """Nothing before it counts. In a re-plan it is the status period."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "member", checked("member", self.member, np.int64, (len(self.member),)))
        if not (0 <= self.cost < np.inf and 0 <= self.closing_cost < np.inf):
            raise ValueError(f"overhead {self.title}: its costs must be zero or more")

    @property
    def title(self) -> str:
        return f"{self.name} {self.group}".strip()

    def open_span(self, start: Ints, finish: Ints, works: Flags, last_moved: int) -> OpenSpan | None:
        """None if it never opens. `last_moved` is the last period in which material moves, or 0."""
        member = self.member[works[self.member]]
        periods = np.concatenate((start[member], finish[member], [last_moved] * (self.whole_site and last_moved > 0)))
        if self.from_first_work and len(periods) == 0:
            return None
        first = max(int(periods.min()), self.from_period) if self.from_first_work else self.from_period
        return OpenSpan(first, max(int(periods.max(initial=0)), first - 1))

    def due(self, span: OpenSpan | None, horizon: int) -> Floats:
        """[running or closing, period], undiscounted, for periods 0..horizon."""
        due = np.zeros((2, horizon + 1))
        if span is not None:
            due[0, span.first : span.last + 1], due[1, min(span.last, horizon)] = self.cost, self.closing_cost
        return due

    def pays_to_stay_open(self, discount_rate: float) -> bool:
        """Whether putting the closing cost off for a period saves more than that period costs."""
        return self.closing_cost * discount_rate > self.cost

    def subset(self, keep: Flags, position: Ints) -> "Overhead":
        return replace(self, member=position[self.member[keep[self.member]]])

"""Limits on a quantity's total, or on a grade's weighted mean, over windows of periods."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, checked
from orepass.rules.ledger import Accrual

CAPACITY_TOLERANCE = 1e-10
"""Relative slack on a capacity or a limit, so that 0.1 + 0.2 fits into 0.3."""

_UNSET: Any = None


def beyond_rounding(miss: Floats, total: Floats) -> Flags:
    return miss > 5 * CAPACITY_TOLERANCE * (1 + np.abs(total))


class Attainment(NamedTuple):
    """How a schedule does against a target. Each is [group, window]."""

    total: Floats
    """The sum of the quantity or, for a grade, of grade × weight."""
    weight: Floats
    """1 where the target is no grade."""
    short: Floats
    """Of the lower limit, in the units of `total`."""
    over: Floats
    swing: Floats
    """By how much the change from the window before exceeds `max_rise` or `max_fall`."""

    @classmethod
    def against(
        cls, total: Floats, weight: Floats, lower: Floats, upper: Floats, max_rise: Floats, max_fall: Floats
    ) -> "Attainment":
        change = np.diff(total, prepend=0.0)
        with np.errstate(invalid="ignore"):  # no limit times no weight is NaN, which `fmax` passes over
            short, over = np.fmax(lower * weight - total, 0), np.fmax(total - upper * weight, 0)
        return cls(total, weight, short, over, np.maximum(change - max_rise, 0) + np.maximum(-change - max_fall, 0))

    @property
    def achieved(self) -> Floats:
        """The total or the mean grade. A grade with no weight is NaN."""
        return self.total / np.where(self.weight > 0, self.weight, np.nan)

    @property
    def miss(self) -> Floats:
        return self.short + self.over + self.swing


@dataclass(frozen=True, eq=False, kw_only=True)
class Target:
    """A limit for each group and window. Window `w` is the periods `edges[w] + 1 .. edges[w + 1]`."""

    name: str
    member: Ints
    """The activities that count, each once."""
    amount: Floats
    """Per member: its whole quantity or, with `weight`, its grade."""
    weight: Floats | None = None
    at_finish: bool = False
    """Whether it all falls in the period of the finish, as `count` does, and not evenly over the work."""
    held: bool = False
    """Whether the quantity, or the weight, is the same in each period of work however long that takes."""
    group: Ints = _UNSET
    group_names: tuple[str, ...] = ("",)
    edges: Ints
    lower: Floats = _UNSET
    """Per window, already scaled where the window is cut short. Minus infinity for none."""
    upper: Floats = _UNSET
    max_rise: Floats = _UNSET
    """Per window: the most by which its total may exceed that of the window before. Infinite for no limit."""
    max_fall: Floats = _UNSET
    at: tuple[int, ...] = ()
    """The destinations whose arrivals it sums. It then has no members; a grade has an empty `weight`."""
    content: int = 0
    """With `at`: the content that is summed, which for a grade is grade × weight."""
    weight_content: int = 0
    penalty: float | None = None
    """Money per unit missed, discounted from the window's last period. None makes the limits hard."""
    done: Floats | None = None
    """[group, window]: the part of `Attainment.total` that was achieved before a re-plan."""
    done_weight: Floats | None = None
    excused: Floats | None = None
    """[group, window]: so much of a miss is owed to the past, and is neither forbidden nor charged."""

    def __post_init__(self) -> None:
        members, windows = (len(self.member),), max(len(self.edges) - 1, 0)

        def keep(field: str, array: Any) -> None:
            object.__setattr__(self, field, array)

        keep("member", checked("member", self.member, np.int64, members))
        keep("amount", checked("amount", self.amount, np.float64, members))
        keep("group", checked("group", np.zeros(members) if self.group is None else self.group, np.int64, members))
        keep("edges", checked("edges", self.edges if windows else [0], np.int64, (windows + 1,)))
        for field, default in (("lower", -np.inf), ("upper", np.inf), ("max_rise", np.inf), ("max_fall", np.inf)):
            given = getattr(self, field)
            keep(field, np.broadcast_to(default if given is None else given, windows).astype(np.float64))
        self.max_rise[:1] = self.max_fall[:1] = np.inf
        if self.weight is not None:
            keep("weight", checked("weight", self.weight, np.float64, members))
        faults = {
            "a weight is negative": self.weight is not None and np.any(self.weight < 0),
            "its penalty is negative": (self.penalty or 0) < 0,
            "its lower limit is above its upper": not np.all(self.lower <= self.upper),
            "a limit on its change is negative": np.any(self.max_rise < 0) or np.any(self.max_fall < 0),
            "it has both destinations and members": bool(self.at) and (len(self.member) or len(self.group_names) > 1),
            "its edges do not rise from 0 or later": self.edges[0] < 0 or np.any(np.diff(self.edges) <= 0),
            "a group has no name": np.any((self.group < 0) | (self.group >= len(self.group_names))),
            "an activity is a member twice": len(np.unique(self.member)) < len(self.member),
        }
        for fault, found in faults.items():
            if found:
                raise ValueError(f"target {self.name}: {fault}")

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.group_names), len(self.edges) - 1

    @property
    def accrual(self) -> Accrual:
        return Accrual.AT_FINISH if self.at_finish else Accrual.HELD if self.held else Accrual.WITH_WORK

    @property
    def limits_change(self) -> bool:
        return bool(np.isfinite(self.max_rise).any() or np.isfinite(self.max_fall).any())

    @property
    def is_ceiling(self) -> bool:
        """Whether it is only a maximum on a total."""
        return self.weight is None and not (np.isfinite(self.lower).any() or self.limits_change)

    def against(self, total: Floats, weight: Floats) -> Attainment:
        return Attainment.against(total, weight, self.lower, self.upper, self.max_rise, self.max_fall)

    def title(self, group: int) -> str:
        return f"{self.name} {self.group_names[group]}".strip()

    def counts_outside(self, horizon: int) -> bool:
        """Whether it is a count over the mine's life: a shape mined before the plan still rules out the others."""
        return self.at_finish and self.edges.tolist() == [0, horizon]

    def unexcused(self, attainment: Attainment) -> Floats:
        return attainment.miss if self.excused is None else np.maximum(attainment.miss - self.excused, 0)

    def breaches(self, attainment: Attainment) -> Flags:
        """[group, window]"""
        return beyond_rounding(self.unexcused(attainment), attainment.total)

    def penalties(self, attainment: Attainment) -> Floats:
        """[group, window], undiscounted."""
        return self.unexcused(attainment) * self.breaches(attainment) * (self.penalty or 0.0)

    def subset(self, keep: Flags, position: Ints) -> "Target":
        kept = keep[self.member]
        weight = None if self.weight is None else self.weight[kept]
        return replace(
            self, member=position[self.member[kept]], amount=self.amount[kept], weight=weight, group=self.group[kept]
        )

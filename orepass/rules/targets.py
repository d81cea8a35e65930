"""Limits on a quantity's total, or on a grade's weighted mean, over windows of periods."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, checked
from orepass.rules.calendars import Work

_UNSET: Any = None


class Attainment(NamedTuple):
    """How a schedule does against a target. Each is [group, window]."""

    total: Floats
    """The sum of the quantity or, for a grade, of grade × weight."""
    weight: Floats
    """1 where the target is no grade."""
    short: Floats
    """Of the lower limit, in the units of `total`."""
    over: Floats

    @property
    def achieved(self) -> Floats:
        """The total or the mean grade. A grade with no weight is NaN."""
        return self.total / np.where(self.weight > 0, self.weight, np.nan)

    @property
    def miss(self) -> Floats:
        return self.short + self.over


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
    group: Ints = _UNSET
    group_names: tuple[str, ...] = ("",)
    edges: Ints
    lower: Floats = _UNSET
    """Per window, already scaled where the window is cut short. Minus infinity for none."""
    upper: Floats = _UNSET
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
        for field, default in (("lower", -np.inf), ("upper", np.inf)):
            given = getattr(self, field)
            keep(field, np.broadcast_to(default if given is None else given, windows).astype(np.float64))
        if self.weight is not None:
            keep("weight", checked("weight", self.weight, np.float64, members))
        faults = {
            "a weight is negative": self.weight is not None and np.any(self.weight < 0),
            "its penalty is negative": (self.penalty or 0) < 0,
            "its lower limit is above its upper": not np.all(self.lower <= self.upper),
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

    def measure(self, work: Work, size: int) -> Attainment:
        """`work` is that of a schedule of `size` activities: see `Problem.attainments`."""
        position = np.full(size, -1)
        position[self.member] = np.arange(len(self.member))
        counted = np.flatnonzero(
            (position[work.activity] >= 0) & (work.period > self.edges[0]) & (work.period <= self.edges[-1])
        )
        member, share = position[work.activity[counted]], work.share[counted]
        cell = self.group[member] * self.shape[1] + np.searchsorted(self.edges, work.period[counted]) - 1

        def summed(amount: Floats, done: Floats | None) -> Floats:
            cells = np.bincount(cell, amount[member] * share, self.shape[0] * self.shape[1])
            return cells.astype(np.float64).reshape(self.shape) + (0.0 if done is None else done)

        if self.weight is None:
            total, weight = summed(self.amount, self.done), np.ones(self.shape)
        else:
            total, weight = summed(self.amount * self.weight, self.done), summed(self.weight, self.done_weight)
        has_lower, has_upper = np.isfinite(self.lower), np.isfinite(self.upper)
        short = np.maximum(np.where(has_lower, self.lower, 0) * weight - total, 0) * has_lower
        over = np.maximum(total - np.where(has_upper, self.upper, 0) * weight, 0) * has_upper
        return Attainment(total, weight, short, over)

    def unexcused(self, attainment: Attainment) -> Floats:
        return attainment.miss if self.excused is None else np.maximum(attainment.miss - self.excused, 0)

    def penalties(self, attainment: Attainment, discount: Floats) -> Floats:
        """[group, window], discounted."""
        return self.unexcused(attainment) * (self.penalty or 0.0) * discount[self.edges[1:]]

    def subset(self, keep: Flags, position: Ints) -> "Target":
        kept = keep[self.member]
        weight = None if self.weight is None else self.weight[kept]
        return replace(
            self, member=position[self.member[kept]], amount=self.amount[kept], weight=weight, group=self.group[kept]
        )

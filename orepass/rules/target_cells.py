"""Sums of a ledger over every window of many targets, in one pass.

A *cell* is one window of one group of one target. Cells are numbered by target, then group, then window.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.rules.ledger import Ledger
from orepass.rules.targets import Attainment, Target, beyond_rounding

_NO_WINDOW = -1


class Shares(NamedTuple):
    """An entry for each member of a target and each cell in which some of its amount falls."""

    member: Ints
    cell: Ints
    share: Floats


class TargetCells:
    def __init__(self, targets: Sequence[Target], horizon: int) -> None:
        self._targets, self._horizon = targets, horizon
        groups, windows = np.array([target.shape for target in targets], np.int64).reshape(-1, 2).T
        self.first_cell = np.append(0, np.cumsum(groups * windows))
        """Per target, and then the number of cells."""
        windowings: dict[bytes, tuple[int, Ints]] = {}
        numbers = [
            windowings.setdefault(row.tobytes(), (len(windowings), row))[0] for row in map(self._windows, targets)
        ]
        self._window_of = np.array([row for _, row in windowings.values()])

        def of_members(parts: Sequence[Ints | Floats], dtype: type) -> np.ndarray:
            return np.concatenate([np.zeros(0, dtype), *parts])

        self.member = of_members([target.member for target in targets], np.int64)
        """With `target_of_member`: an entry for each target and each activity that counts toward it."""
        self.target_of_member = np.repeat(np.arange(len(targets)), [len(target.member) for target in targets])
        group = of_members([target.group for target in targets], np.int64)
        self._first_cell_of_member = self.first_cell[self.target_of_member] + group * windows[self.target_of_member]
        self._amount = of_members([target.amount for target in targets], np.float64)
        weights = [np.ones(len(target.member)) if target.weight is None else target.weight for target in targets]
        self._weight = of_members(weights, np.float64)
        self._weighted = np.array([target.weight is not None for target in targets], np.bool_)[self.target_of_member]
        ways = list(zip(numbers, (target.accrual for target in targets), strict=True))
        self._alike = [
            (*way, np.flatnonzero(np.array([each == way for each in ways])[self.target_of_member]))
            for way in dict.fromkeys(ways)
        ]
        """The members of the targets that have the same windows and accrual."""

        self._done = self._per_cell([target.done for target in targets])
        self._done_weight = self._per_cell([1.0 if each.weight is None else each.done_weight for each in targets])
        sides = "lower", "upper", "max_rise", "max_fall"
        self._limits = [self._per_cell([getattr(target, side) for target in targets]) for side in sides]
        self._excused = self._per_cell([target.excused for target in targets])
        self._penalty = self._per_cell([target.penalty for target in targets])
        self._last_period = self._per_cell([target.edges[1:] for target in targets]).astype(np.int64)

    def by_target(self, cells: np.ndarray) -> list[np.ndarray]:
        """Views of [group, window]."""
        spans = zip(self._targets, pairwise(self.first_cell.tolist()), strict=True)
        return [cells[first:end].reshape(target.shape) for target, (first, end) in spans]

    def shares(self, ledger: Ledger, duration: Ints) -> Shares:
        period = np.clip(ledger.quantity_period(duration), 0, self._horizon + 1)
        parts = [Shares(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        for windowing, accrual, members in self._alike if len(period) else ():
            # An activity's entries follow each other, so those of one window make a run.
            window = self._window_of[windowing, period]
            runs = np.flatnonzero(np.append(True, (np.diff(window) != 0) | (np.diff(ledger.activity) != 0)))
            share = np.add.reduceat(ledger.accrued(accrual, duration), runs)
            counted = np.flatnonzero(window[runs] != _NO_WINDOW)
            counted = counted[np.argsort(ledger.activity[runs[counted]], kind="stable")]
            per_activity = np.bincount(ledger.activity[runs[counted]], minlength=len(duration))
            count, end = per_activity[self.member[members]], np.cumsum(per_activity)[self.member[members]]
            member, run = (
                np.repeat(members, count),
                counted[np.repeat(end - np.cumsum(count), count) + np.arange(count.sum())],
            )
            parts.append(Shares(member, self._first_cell_of_member[member] + window[runs[run]], share[run]))
        return Shares._make(map(np.concatenate, zip(*parts, strict=True)))

    def sums(
        self, shares: Shares, amount_factor: Floats | float = 1.0, weight_factor: Floats | float = 1.0
    ) -> tuple[Floats, Floats]:
        """Per cell: the total, which for a grade is of grade × weight, and the weight. The factors are per member."""
        weight, cells = self._weight * weight_factor, self.first_cell[-1]
        total = sum_by(shares.cell, (self._amount * amount_factor * weight)[shares.member] * shares.share, cells)
        return total, sum_by(shares.cell, (weight * self._weighted)[shares.member] * shares.share, cells)

    def sums_at(self, arrivals: Floats) -> tuple[Floats, Floats]:
        """As `sums`, for the targets at destinations. `arrivals` is [destination, content, period]."""
        total, weight = np.zeros((2, self.first_cell[-1]))
        for target, first in zip(self._targets, self.first_cell, strict=False):
            if target.at and target.shape[1]:
                arrived = arrivals[list(target.at), :, : target.edges[-1] + 1].sum(axis=0)
                sums, own = (
                    np.add.reduceat(arrived, target.edges[:-1] + 1, axis=1),
                    slice(first, first + target.shape[1]),
                )
                total[own], weight[own] = (
                    sums[target.content],
                    sums[target.weight_content] * (target.weight is not None),
                )
        return total, weight

    def attainment(self, total: Floats, weight: Floats) -> Attainment:
        """Of every cell, from its `sums`."""
        return Attainment.against(total + self._done, weight + self._done_weight, *self._limits)

    def breaches(self, attainment: Attainment) -> Flags:
        return beyond_rounding(attainment.miss - self._excused, attainment.total)

    def penalties_due(self, attainment: Attainment) -> Floats:
        """Undiscounted, for periods 0..horizon. Each is due in its window's last period."""
        missed = np.flatnonzero(self.breaches(attainment))
        charged = (attainment.miss[missed] - self._excused[missed]) * self._penalty[missed]
        return sum_by(self._last_period[missed], charged, self._horizon + 1)

    def _per_cell(self, figures: Sequence[Floats | Ints | float | None]) -> Floats:
        """From a figure for each target: one number, one per window, or one per group and window. None is 0."""
        cells = np.zeros(self.first_cell[-1])
        for own, figure in zip(self.by_target(cells), figures, strict=True):
            own[:] = 0.0 if figure is None else figure
        return cells

    def _windows(self, target: Target) -> Ints:
        """The window of each period. The first stands for all before the plan, and the last for all after it."""
        periods = np.arange(self._horizon + 2)
        if target.counts_outside(self._horizon):
            return np.zeros_like(periods)
        window = np.searchsorted(target.edges, periods) - 1
        return np.where(window < target.shape[1], window, _NO_WINDOW)

"""Sums of a ledger over every window of many targets, in one pass.

A *cell* is one window of one group of one target. Cells are numbered by target, then group, then window.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.rules.ledger import Accrual, Ledger
from orepass.rules.targets import Attainment, Target, beyond_rounding

_NO_WINDOW = -1


class TargetCells:
    def __init__(self, targets: Sequence[Target], horizon: int) -> None:
        self._targets, self._horizon = targets, horizon
        groups, windows = np.array([target.shape for target in targets], np.int64).reshape(-1, 2).T
        self.first_cell = np.append(0, np.cumsum(groups * windows))
        """Per target, and then the number of cells."""
        self._target_of_group = np.repeat(np.arange(len(targets)), groups)
        self._first_cell_of_group = np.append(0, np.cumsum(np.repeat(windows, groups)))[:-1]
        windowings: dict[bytes, tuple[int, Ints]] = {}
        numbers = [
            windowings.setdefault(row.tobytes(), (len(windowings), row))[0] for row in map(self._windows, targets)
        ]
        self._window_of = np.array([row for _, row in windowings.values()])
        self._windowing_of_group = np.array(numbers, np.int64)[self._target_of_group]

        def of_members(parts: Sequence[Ints | Floats], dtype: type) -> np.ndarray:
            return np.concatenate([np.zeros(0, dtype), *parts])

        self.member = of_members([target.member for target in targets], np.int64)
        """With `target_of_member`: an entry for each target and each activity that counts toward it."""
        self.target_of_member = np.repeat(np.arange(len(targets)), [len(target.member) for target in targets])
        first_group = np.cumsum(groups) - groups
        self._group = of_members([target.group for target in targets], np.int64) + first_group[self.target_of_member]
        self._amount = of_members([target.amount for target in targets], np.float64)
        weights = [np.ones(len(target.member)) if target.weight is None else target.weight for target in targets]
        self._weight = of_members(weights, np.float64)
        self._weighted = np.array([target.weight is not None for target in targets], np.bool_)[self.target_of_member]
        self._accrual = np.array([target.accrual for target in targets], np.int64)[self.target_of_member]

        self._done = self._per_cell([target.done for target in targets])
        self._done_weight = self._per_cell([1.0 if each.weight is None else each.done_weight for each in targets])
        self._lower = self._per_cell([target.lower for target in targets])
        self._upper = self._per_cell([target.upper for target in targets])
        self._excused = self._per_cell([target.excused for target in targets])
        self._penalty = self._per_cell([target.penalty for target in targets])
        self._last_period = self._per_cell([target.edges[1:] for target in targets]).astype(np.int64)

    def by_target(self, cells: np.ndarray) -> list[np.ndarray]:
        """Views of [group, window]."""
        spans = zip(self._targets, pairwise(self.first_cell.tolist()), strict=True)
        return [cells[first:end].reshape(target.shape) for target, (first, end) in spans]

    def sums(
        self, ledger: Ledger, duration: Ints, amount_factor: Floats | float = 1.0, weight_factor: Floats | float = 1.0
    ) -> tuple[Floats, Floats]:
        """Per cell: the total, which for a grade is of grade × weight, and the weight. The factors are per member."""
        from scipy.sparse import csr_array  # a fifth of a second, which a design with no progress need not pay

        groups, cells = len(self._target_of_group), self.first_cell[-1]
        weight = self._weight * weight_factor
        amount, sums = self._amount * amount_factor * weight, np.zeros(2 * cells)
        period = np.clip(ledger.quantity_period(duration), 0, self._horizon + 1)
        for accrual in np.unique(self._accrual).tolist():
            own = np.flatnonzero(self._accrual == accrual)
            weighted = own[self._weighted[own]]
            # The weights are rows of their own, after those of the totals.
            rows = np.append(self._group[own], groups + self._group[weighted])
            figures = np.append(amount[own], weight[weighted]), (rows, self.member[np.append(own, weighted)])
            shares = ledger.accrued(Accrual(accrual), duration), (ledger.activity, period)
            by_period = (
                csr_array(figures, (2 * groups, len(duration))) @ csr_array(shares, (len(duration), self._horizon + 2))
            ).tocoo()
            is_weight, group = np.divmod(by_period.row, groups)
            window = self._window_of[self._windowing_of_group[group], by_period.col]
            cell, counts = is_weight * cells + self._first_cell_of_group[group] + window, window != _NO_WINDOW
            sums += sum_by(cell[counts], by_period.data[counts], 2 * cells)
        return sums[:cells], sums[cells:]

    def attainment(self, total: Floats, weight: Floats) -> Attainment:
        """Of every cell, from its `sums`."""
        return Attainment.against(total + self._done, weight + self._done_weight, self._lower, self._upper)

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

"""The sums of a schedule's ledger for each quantity of its design, by activity and by month."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.rules.ledger import Accrual
from orepass.schedule import Schedule
from storage.design import Design
from storage.quantities import Quantities, Quantity
from storage.results.months import Months


class Parts(NamedTuple):
    """An entry for each activity and month in which some of an amount falls, with the work done apart."""

    activity: Ints
    month: Ints
    actual: Flags
    amount: Floats


class Physicals:
    """Up to the horizon, and with the actuals, which may lie before period 1."""

    def __init__(self, design: Design, schedule: Schedule) -> None:
        self.design, self.schedule, problem = design, schedule, schedule.problem
        self._ledger = schedule.ledger.only(schedule.ledger.period <= problem.horizon)
        self._period = self._ledger.quantity_period(problem.duration)
        self.months = Months.of(design.calendar, problem.horizon, self._period.min(initial=1) - 1)
        self._shares: dict[Accrual, coo_array] = {}

    def parts(self, name: str) -> Parts:
        """Of a quantity that is summed."""
        return self._parts(name, lambda quantities: quantities.totals(name))

    def parts_of_mean(self, row: Quantity) -> tuple[Parts, Parts]:
        """Of its figure times its weight, and of its weight. A blank counts as 0 only where a target has it so."""
        name, weight = row.quantity, row.weight or "active"
        counts_blanks = name in self.design.targets.drop_nulls("weight")["quantity"]

        def weights(quantities: Quantities) -> Floats:
            counts = quantities.covered(name) if counts_blanks else ~np.isnan(quantities.figures(name))
            return quantities.totals(weight) * counts

        return self._parts(weight, lambda each: each.totals(name) * weights(each)), self._parts(weight, weights)

    def by_activity(self, name: str, only_actual: bool = False) -> Floats:
        parts = self.parts(name)
        return sum_by(parts.activity, parts.amount * (parts.actual | (not only_actual)), self.schedule.problem.size)

    def yields_ore(self) -> Flags:
        """The activities with tonnes of ore or, in a design that has none, with a grade or metal, or else revenue."""
        quantities, sells = self.design.quantities, self.design.price().max(axis=1, initial=0) > 0
        for names in (
            [row.quantity for row in quantities if row.role == "tonnes" and row.material == "ore"],
            [row.quantity for row in quantities if row.role in ("grade", "metal")],
        ):
            if (found := np.array([quantities.totals(name) > 0 for name in names])).any():
                return np.asarray(found.any(axis=0))
        is_sold, site = (self.schedule.problem.sales[:, sells] > 0).any(axis=1), self.schedule.problem.destinations
        if site is not None:
            is_sold |= site.routed & (site.content[:, site.net_price.max(axis=(0, 2)) > 0] > 0).any(axis=1)
        return np.asarray(is_sold | (self.design.activities["revenue"].to_numpy() > 0))

    def _parts(self, accrues_as: str, totals: Callable[[Quantities], Floats]) -> Parts:
        shares = self._shares_by_month(self.design.quantities.accrual(accrues_as))
        activity, actual = shares.row // 2, shares.row % 2 == 1
        whole = totals(self.design.quantities)[activity]
        if self.design.actuals.height:
            whole = np.where(actual, totals(self.design.quantities_as_mined)[activity], whole)
        return Parts(activity, shares.col, actual, whole * shares.data)

    def _shares_by_month(self, accrual: Accrual) -> coo_array:
        """[2 × activity + whether it is actual, month]"""
        if accrual not in self._shares:
            ledger, problem, (period, month, share) = self._ledger, self.schedule.problem, self.months.pieces()
            cell = 2 * ledger.activity + ledger.actual, self._period - 1 - int(self.months.edges[0])
            by_period = csr_array((ledger.accrued(accrual, problem.duration), cell), (2 * problem.size, period[-1] + 1))
            self._shares[accrual] = (by_period @ csr_array((share, (period, month)))).tocoo()
        return self._shares[accrual]

"""What the best schedule mines, earns and spends in each month, actuals included."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from scipy.sparse import coo_array, csr_array

from orepass.arrays import Floats, Ints, sum_by
from orepass.problem import LEFT_OUT
from storage.results import headings
from storage.results.earnings import Earnings
from storage.results.measures import Measure, measures, yields_ore
from storage.results.months import Months
from storage.results.placement import Placement, Rows
from storage.results.rule_rows import penalties_due
from storage.rules import numbered

_MOST_SPLITS, _MOST_GROUPS = 8, 1_000


class PhysicalRows:
    def __init__(self, placement: Placement, finish: Ints) -> None:
        self._placement, self._finish, problem = placement, finish, placement.problem
        self._measures = measures(placement.design)
        work = placement.work(finish)
        self._months = months = Months.of(placement.design.calendar, problem.horizon, work.period.min(initial=1) - 1)
        period, month, share = months.pieces()
        cell = (work.activity, work.period - 1 - int(months.edges[0]))
        by_period = csr_array((work.share, cell), (problem.size, period[-1] + 1))
        self._share = (by_period @ csr_array((share, (period, month)))).tocoo()

        falls, revenue, cost = Earnings(placement).with_actuals(finish)
        self._earns = sum_by(falls.activity, revenue, problem.size)
        cell = (falls.activity, months.at_end_of(falls.period))
        self._money = {
            name: coo_array((amount, cell), self._share.shape)
            for name, amount in (("revenue", revenue), ("cost", cost), ("cash", revenue - cost))
        }
        due = penalties_due(placement, finish) / placement.inflation
        self._penalties = sum_by(months.at_end_of(np.maximum(np.arange(len(due)), 1)), due, len(months.year))

    def by_month(self) -> Iterator[Rows]:
        months = {"year": self._months.year, "month": self._months.month}
        for rows in self._sums(np.zeros(len(self._finish), np.int64), 1):
            if rows["quantity"] == "cash" and self._penalties.any():
                yield {**rows, **months, "quantity": "penalties", "amount": self._penalties}
                rows["amount"] = rows["amount"] - self._penalties
            yield {**rows, **months}

    def by_group(self) -> Iterator[Rows]:
        for attribute in self._splits():
            labels = self._placement.design.quantities.labels(attribute)
            names = labels.unique(maintain_order=True)
            for rows in self._sums(numbered(labels, names), len(names)):
                amounts = {name: rows[name] for name in ("amount", "weight_amount") if rows[name] is not None}
                cells = np.flatnonzero(amounts.get("weight_amount", rows["amount"]))
                group, month = np.divmod(cells, len(self._months.year))
                yield {
                    **rows,
                    **{name: amount[cells] for name, amount in amounts.items()},
                    "attribute": attribute,
                    "group_name": names.gather(group).replace("", None),
                    "year": self._months.year[month],
                    "month": self._months.month[month],
                }

    def first_ore(self) -> Rows:
        """Columns of `runs`."""
        placement = self._placement
        ore = np.flatnonzero(yields_ore(self._measures, self._earns) & (self._finish != LEFT_OUT))
        timing = placement.timing(self._finish).with_columns(id=placement.design.activities["id"])[ore]
        first = timing.sort("start_period", "finish_period", maintain_order=True).head(1).to_dicts() or [{}]
        names = {"first_ore_activity": "id", "first_ore_period": "start_period", "first_ore_date": "start_date"}
        return {name: [first[0].get(column)] for name, column in names.items()}

    def _sums(self, group: Ints, groups: int) -> Iterator[dict[str, Any]]:
        """For each quantity, a row per group and month."""
        months, share = len(self._months.year), self._share

        def summed(cells: coo_array, amount: Floats) -> Floats:
            return sum_by(group[cells.row] * months + cells.col, amount, groups * months)

        for each in self._measures:
            total, weight = summed(share, share.data * each.amount[share.row]), None
            if each.weight_amount is not None:
                weight = summed(share, share.data * each.weight_amount[share.row])
                total = total / np.where(weight != 0, weight, np.nan)
            yield _rows(each._replace(amount=total, weight_amount=weight))
        for name, cells in self._money.items():
            yield _rows(Measure(name, "money", summed(cells, cells.data)))

    def _splits(self) -> list[str]:
        """Kind, level and zone, what targets are grouped by, and other labels that many activities share."""
        design = self._placement.design
        columns = design.attributes.columns
        usual = [headings.titled(columns, titles) for titles in (headings.KIND, headings.LEVEL, headings.ZONE)]
        shared = [
            column.name
            for column in design.attributes
            if (column.dtype == pl.String or (column.dtype.is_integer() and headings.is_label(column.name)))
            and 2 <= column.n_unique() <= min(len(column) / 4, 100)
        ]
        named = [*usual, *design.targets.filter(pl.col("per_unit") != "life")["by"], *shared]
        fit = [name for name in named if name in columns and design.attributes[name].n_unique() <= _MOST_GROUPS]
        return list(dict.fromkeys(fit))[:_MOST_SPLITS]


def _rows(measure: Measure) -> dict[str, Any]:
    return {**measure._asdict(), "quantity": measure.name}

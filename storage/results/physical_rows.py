"""The rows of what the best schedule mines, earns and spends in each month, actuals included."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from orepass.arrays import Floats, Ints, sum_by
from storage import labels
from storage.quantities import QUANTITIES, Quantity, numbered
from storage.results.earnings import Earnings
from storage.results.physicals import Parts, Physicals
from storage.results.placement import Placement, Rows

MONEY = ("revenue", "cost", "penalties", "cash")
_MOST_SPLITS, _MOST_GROUPS = 8, 1_000


class PhysicalRows:
    def __init__(self, placement: Placement, physicals: Physicals) -> None:
        self._placement, self._physicals, self._months = placement, physicals, physicals.months
        design, schedule = placement.design, physicals.schedule
        self._parts: list[tuple[Rows, Parts, Parts | None]] = []
        for row in (row for row in design.quantities if row.is_physical):
            is_mean = row.basis == "mean"
            parts, weights = physicals.parts_of_mean(row) if is_mean else (physicals.parts(row.quantity), None)
            self._parts.append((self._about(row), parts, weights))

        entries, _, revenue, cost = Earnings.of(placement, schedule)
        activity, falls = entries.ledger.activity, entries.period <= schedule.problem.horizon
        paid = entries.ledger._replace(period=entries.period)
        month = self._months.at_end_of(paid.quantity_period(schedule.problem.duration))
        for name, amount in (("revenue", revenue), ("cost", cost), ("cash", revenue - cost)):
            parts = Parts(activity[falls], month[falls], entries.sunk[falls], amount[falls])
            self._parts.append((_money(name), parts, None))
        due = schedule.penalties_due() / placement.inflation
        month_due = self._months.at_end_of(np.maximum(np.arange(len(due)), 1))
        self._penalties = sum_by(month_due, due, len(self._months.year))

    def quantities(self) -> Rows:
        design = self._placement.design
        counts = [design.quantities.count(row.quantity) for row in design.quantities]
        return {**design.quantity_table.select(QUANTITIES.names()).to_dict(), "activities": counts}

    def by_month(self) -> Iterator[Rows]:
        for rows in self._sums(np.zeros(self._placement.problem.size, np.int64), 1):
            if rows["quantity"] == "cash" and self._penalties.any():
                penalties = {"amount": self._penalties, "actual": np.zeros(len(self._penalties))}
                yield {**rows, **self._months.columns(), **_money("penalties"), **penalties}
                rows["amount"] = rows["amount"] - self._penalties
            yield {**rows, **self._months.columns()}

    def by_group(self) -> Iterator[Rows]:
        for attribute in self._splits():
            texts = self._placement.design.quantities.labels(attribute)
            names = texts.unique(maintain_order=True)
            for rows in self._sums(numbered(texts, names), len(names)):
                amounts = {name: rows[name] for name in ("amount", "weight_amount", "actual") if rows[name] is not None}
                cells = np.flatnonzero(amounts.get("weight_amount", rows["amount"]))
                group, month = np.divmod(cells, len(self._months.year))
                yield {
                    **rows,
                    **{name: amount[cells] for name, amount in amounts.items()},
                    **{name: column[month] for name, column in self._months.columns().items()},
                    "attribute": attribute,
                    "group_name": names.gather(group).replace("", None),
                }

    def first_ore(self) -> Rows:
        """Columns of `runs`."""
        placement, schedule = self._placement, self._physicals.schedule
        ore = np.flatnonzero(self._physicals.yields_ore() & schedule.scheduled)
        timing = placement.timing(schedule.timing).with_columns(id=placement.design.activities["id"])[ore]
        first = timing.sort("start_period", "finish_period", maintain_order=True).head(1).to_dicts() or [{}]
        names = {"first_ore_activity": "id", "first_ore_period": "start_period", "first_ore_date": "start_date"}
        return {name: [first[0].get(column)] for name, column in names.items()}

    def _about(self, row: Quantity) -> Rows:
        name = f"input_{row.quantity}" if row.quantity.casefold() in MONEY else row.quantity
        unit = row.unit_of_sums(self._placement.design.calendar.period_name)
        return {"quantity": name, "weight": row.weight, "role": row.role, "unit": unit, "material": row.material}

    def _sums(self, group: Ints, groups: int) -> Iterator[dict[str, Any]]:
        """For each quantity, a row per group and month."""
        months = len(self._months.year)

        def summed(parts: Parts, amount: Floats) -> Floats:
            return sum_by(group[parts.activity] * months + parts.month, amount, groups * months)

        for about, parts, weights in self._parts:
            total = summed(parts, parts.amount)
            if weights is None:
                actual = summed(parts, parts.amount * parts.actual)
                yield {**about, "amount": total, "weight_amount": None, "actual": actual}
            else:
                weight = summed(weights, weights.amount)
                mean = total / np.where(weight != 0, weight, np.nan)
                yield {**about, "amount": mean, "weight_amount": weight, "actual": None}

    def _splits(self) -> list[str]:
        """Kind, level and zone, what targets are grouped by, and other labels that many activities share."""
        design = self._placement.design
        columns = design.attributes.columns
        usual = [labels.titled(columns, titles) for titles in (labels.KIND, labels.LEVEL, labels.ZONE)]
        shared = [
            column.name
            for column in design.attributes
            if (
                column.dtype == pl.String
                or (column.dtype.is_integer() and design.quantities[column.name].basis == "label")
            )
            and 2 <= column.n_unique() <= min(len(column) / 4, 100)
        ]
        shared.sort(key=lambda name: design.attributes[name].dtype != pl.String)
        named = [*usual, *design.targets.filter(pl.col("per_unit") != "life")["by"], *shared]
        fit = [name for name in named if name in columns and design.attributes[name].n_unique() <= _MOST_GROUPS]
        return list(dict.fromkeys(fit))[:_MOST_SPLITS]


def _money(name: str) -> Rows:
    return {"quantity": name, "weight": None, "role": "money", "unit": "money", "material": None}

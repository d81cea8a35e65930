"""The rows of what the best schedule mines, earns and spends in each month, actuals included."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from orepass.arrays import Floats, Ints, sum_by
from storage import labels
from storage.quantities import QUANTITIES, Quantity, numbered
from storage.results.cash_lines import CashLines, Line
from storage.results.physicals import Parts, Physicals
from storage.results.placement import Placement, Rows
from storage.results.schema import COSTS

MONEY = ("revenue", "cost", "penalties", "cash")
_MOST_SPLITS, _MOST_GROUPS = 8, 1_000
_SITE_GROUP = "(site)"

_Summed = tuple[Rows, Parts, Parts | None]
"""What a quantity is, its amounts and, for a mean, its weights."""


class PhysicalRows:
    def __init__(self, placement: Placement, physicals: Physicals, cash: CashLines) -> None:
        self._placement, self._physicals, self._months = placement, physicals, physicals.months
        design = placement.design
        self._parts: list[_Summed] = []
        for row in (row for row in design.quantities if row.is_physical):
            is_mean = row.basis == "mean"
            parts, weights = physicals.parts_of_mean(row) if is_mean else (physicals.parts(row.quantity), None)
            self._parts.append((self._about(row), parts, weights))

        for name, categories, sign in (
            ("revenue", ("revenue",), 1),
            ("cost", tuple(COSTS), -1),
            ("penalties", ("penalty",), -1),
            ("cash", ("revenue", *COSTS, "penalty"), 1),
        ):
            chosen = [line for line in cash.lines if line.category in categories]
            if chosen or name != "penalties":
                self._parts.append((_money(name), self._money_parts(chosen, sign), None))
        payments = [line for line in cash.lines if line.category != "penalty"]
        self._of_groups = [each for each in self._parts if each[0]["quantity"] not in ("penalties", "cash")]
        self._of_groups.append((_money("cash"), self._money_parts(payments, 1), None))

    def quantities(self) -> Rows:
        design = self._placement.design
        counts = [design.quantities.count(row.quantity) for row in design.quantities]
        return {**design.quantity_table.select(QUANTITIES.names()).to_dict(), "activities": counts}

    def by_month(self) -> Iterator[Rows]:
        for rows in self._sums(self._parts, np.zeros(self._placement.problem.size + 1, np.int64), 1):
            yield {**rows, **self._months.columns()}

    def by_group(self) -> Iterator[Rows]:
        for attribute in self._splits():
            texts = self._placement.design.quantities.labels(attribute)
            names = texts.unique(maintain_order=True)
            # Cash that belongs to no activity has the position -1, and so the last group.
            groups, names = np.append(numbered(texts, names), len(names)), names.extend_constant(_SITE_GROUP, 1)
            for rows in self._sums(self._of_groups, groups, len(names)):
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

    def _money_parts(self, lines: list[Line], sign: int) -> Parts:
        parts = [
            Parts(each.activity, self._months.at_end_of(each.dated), each.sunk, sign * each.amount) for each in lines
        ]
        none = np.zeros(0, np.int64)
        return Parts._make(map(np.concatenate, zip(Parts(none, none, none > 0, np.zeros(0)), *parts, strict=True)))

    def _about(self, row: Quantity) -> Rows:
        name = f"input_{row.quantity}" if row.quantity.casefold() in MONEY else row.quantity
        unit = row.unit_of_sums(self._placement.design.calendar.period_name)
        return {"quantity": name, "weight": row.weight, "role": row.role, "unit": unit, "material": row.material}

    def _sums(self, quantities: list[_Summed], group: Ints, groups: int) -> Iterator[dict[str, Any]]:
        """For each quantity, a row per group and month."""
        months = len(self._months.year)

        def summed(parts: Parts, amount: Floats) -> Floats:
            return sum_by(group[parts.activity] * months + parts.month, amount, groups * months)

        for about, parts, weights in quantities:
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

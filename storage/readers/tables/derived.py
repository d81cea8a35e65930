"""The quantities table: ore from tonnes, and metal from tonnes, grade and recovery."""

import math

import numpy as np

from orepass.arrays import Flags, Floats
from storage.readers import limits
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.measures import OUNCE, TONNE, Measure, grade_share, measure, tokens
from storage.readers.cells.table import Cell, as_text, columns_titled
from storage.readers.cells.vocabulary import is_nothing, key
from storage.readers.findings import quoted
from storage.readers.tables.amounts import Amounts
from storage.readers.tables.selection import Selector, find_column

_RICHEST_PRECIOUS_GRADE = 1e-4
"""Grades in finer units than this give ounces; the others give tonnes."""


def derive_quantities(amounts: Amounts, context: Context) -> None:
    """Add a column to the activities for each quantity."""
    table, activities = context.tables.get("quantities"), amounts.table
    if table is None:
        return
    limits.CELLS.check(table.file, activities.height * table.height)
    rules, selector = Columns(table, context), Selector(context)
    names = table.text(table.fields["quantity"])
    for spelling in dict.fromkeys(map(key, names)):
        indices = [index for index, other in enumerate(names) if key(other) == spelling]
        name = names[indices[0]]
        if not name or columns_titled(activities.headers, name):
            cause = f"{activities.file} already has {quoted(name)}; choose another name" if name else "is blank"
            rules.fault(indices[0], table.fields["quantity"], cause)
            continue
        total, unit = np.full(activities.height, math.nan), None
        for index in indices:
            chosen = selector.chosen(rules, index, "kind", "where")
            try:
                amount, own = _Row(rules, index, amounts).amount(chosen)
                unit = unit or own
                amount = amount * (own.to(unit) if own and unit else 1.0)
                if twice := np.count_nonzero(chosen & ~np.isnan(total + amount)):
                    raise ValueError(f"an earlier row already gives {quoted(name)} for {twice:,} of these activities")
                total = np.where(chosen & ~np.isnan(amount), amount, total)
            except ValueError as error:
                rules.fault(index, None, str(error))
        column = activities.add(name, ["" if math.isnan(amount) else amount for amount in total.tolist()])
        amounts.derived[column] = unit
        amounts.totals.add(column)
        size = f"{np.nansum(total):,.0f} {unit.symbol if unit else 'in all'}"
        context.findings.note(table.file, f"{name} is {size}, in {np.count_nonzero(np.abs(total) > 0):,} activities")


class _Row:
    """Whatever is wrong with it is a `ValueError`."""

    def __init__(self, rules: Columns, index: int, amounts: Amounts) -> None:
        self.rules, self.index, self.amounts = rules, index, amounts
        self.cells = {name: rules.table.columns[column][index] for name, column in rules.table.fields.items()}
        self.selector = Selector(rules.context)

    def amount(self, chosen: Flags) -> tuple[Floats, Measure | None]:
        """NaN for an activity that has none."""
        if self.cells["amount"] == "":
            raise ValueError("`amount` is blank; name the column of tonnes or metres")
        column = self.selector.column(as_text(self.cells["amount"]))
        amount, unit = self.amounts.numbers(column), self.amounts.unit(column)
        self.amounts.multiplied.add(column)
        text = as_text(self.cells.get("unit", ""))
        if (wanted := measure(text)) is None and text:
            raise ValueError(f"{quoted(text)} is not a unit that Orepass knows; use t, kg, g, oz, lb, m or m3")
        if self.cells.get("grade", "") != "":
            if unit is None:
                raise ValueError(f"{quoted(self.cells['amount'])} has no unit; give its header one, such as (t)")
            if {"ton", "tons"} & set(tokens(self.amounts.table.headers[column])):
                self.rules.warn(self.index, None, "tons are read as tonnes; for short tons, 9% less, write (st)")
            grade, share = self._grade()
            amount, unit = amount * unit.to(TONNE) * grade * share, TONNE
            wanted = wanted or (OUNCE if share < _RICHEST_PRECIOUS_GRADE else TONNE)
        for name in ("recovery", "payable"):
            amount = amount * self._share(name, chosen & (amount > 0))
        return amount * (unit.to(wanted) if unit and wanted else 1.0), wanted or unit

    def _grade(self) -> tuple[Floats, float]:
        column, columns = self.selector.column(as_text(self.cells["grade"])), self.amounts.columns
        header, cells = columns.table.headers[column], columns.table.text(column)
        in_percent = {text.endswith("%") for text in cells if text.strip("0") and not is_nothing(text)}
        if len(in_percent) > 1 and grade_share(header) != 0.01:
            raise ValueError(f"only some cells of {quoted(header)} are percentages")
        share = 0.01 if True in in_percent else grade_share(as_text(self.cells.get("grade_unit", "")) or header)
        if share is None:
            raise ValueError(f"the unit of {quoted(header)} is unknown; give g/t, ppm, oz/t or % under `grade unit`")

        def read(cell: Cell) -> float:
            if is_nothing(cell):
                return math.nan
            grade = columns.amount(cell.removesuffix("%").strip() if isinstance(cell, str) else cell, column)
            if not 0 <= grade * share <= 1:
                raise ValueError(f"{quoted(cell)} is not a grade; leave it blank where there is none")
            return grade

        return np.array(columns.convert(column, read, math.nan), float), share

    def _share(self, name: str, wanting: Flags) -> Floats | float:
        """A number, a column of the activities, or an assumption."""
        cell, context = self.cells.get(name, ""), self.rules.context
        if cell == "":
            if self.cells.get("grade") and find_column(self.amounts.table, name, context) is not None:
                self.rules.warn(self.index, None, f"the {name} is 100%; to use the column, name it under `{name}`")
            return 1.0
        if isinstance(cell, str) and cell[0].isalpha():
            if (column := find_column(self.amounts.table, cell, context)) is not None:
                columns = self.amounts.columns
                shares = np.array(columns.convert(column, lambda cell: _as_share(cell, columns, column), 1.0), float)
                if len(blank := np.flatnonzero(np.isnan(shares) & wanting)):
                    cause = f"is blank for {len(blank):,} activities, which so have no {quoted(self.cells['quantity'])}"
                    columns.warn(int(blank[0]), column, cause)
                return shares
            if (assumption := context.assumption(cell)) is None:
                raise ValueError(f"the {name} {quoted(cell)} is no number, column of the activities or assumption")
            cell = assumption.value
        return _as_share(cell, self.rules, self.rules.table.fields[name])


def _as_share(cell: Cell, columns: Columns, column: int) -> float:
    """0.93, 93 and 93% are one share. A blank recovers nothing."""
    if cell == "":
        return math.nan
    is_percent = isinstance(cell, str) and cell.endswith("%")
    number = columns.number(as_text(cell).removesuffix("%").strip() if is_percent else cell, column)
    if not 0 <= number <= 100:
        raise ValueError(f"{quoted(cell)} is not a share from 0 to 100%")
    return number / 100 if is_percent or number > 1 else number

"""Rows of the quantities table that make a new column: ore from tonnes, and metal from tonnes, grade and recovery."""

import math
import re
from dataclasses import replace

import numpy as np

from orepass.arrays import Flags, Floats
from storage.readers import limits
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.figures import read_figure, shares
from storage.readers.cells.headings import header_unit
from storage.readers.cells.table import as_text, columns_titled
from storage.readers.cells.unit_words import SHORT_TON, TON, TONNE
from storage.readers.cells.units import Unit, named_unit, read_unit
from storage.readers.cells.vocabulary import key
from storage.readers.findings import quoted
from storage.readers.tables.amounts import Amounts
from storage.readers.tables.selection import Selector, find_column
from storage.readers.tables.statements import statements_in

_RICHEST_PRECIOUS_GRADE = 1e-4
"""Grades in finer units than this give ounces; the others give tonnes."""


def derive_quantities(amounts: Amounts, context: Context) -> None:
    """Add a column to the activities for each quantity."""
    table, activities = context.tables.get("quantities"), amounts.table
    if table is None:
        return
    limits.CELLS.check(table.file, activities.height * table.height)
    rules, selector = Columns(table, context), Selector(context)
    names, statements = table.text(table.fields["quantity"]), statements_in(rules.quietly())
    making = [index for index, statement in enumerate(statements) if statement.amount]
    for spelling in dict.fromkeys(key(names[index]) for index in making):
        indices = [index for index in making if key(names[index]) == spelling]
        name = names[indices[0]]
        if not name or columns_titled(activities.headers, name):
            cause = f"{activities.file} already has {quoted(name)}; choose another name, or leave `amount` blank"
            rules.fault(indices[0], table.fields["quantity"], cause if name else "is blank")
            continue
        total, grades = np.full(activities.height, math.nan), set[int]()
        is_said = name.endswith((")", "]")) or named_unit(re.split(r"[\s_]+", name)[-1])
        unit = header_unit(name) if is_said and header_unit(name).above.names else None
        for index in indices:
            chosen, row = selector.chosen(rules, index, "kind", "where"), _Row(rules, index, amounts)
            try:
                amount, unit = row.amount(chosen, unit)
                if twice := np.count_nonzero(chosen & ~np.isnan(total + amount)):
                    raise ValueError(f"an earlier row already gives {quoted(name)} for {twice:,} of these activities")
                total = np.where(chosen & ~np.isnan(amount), amount, total)
                if grade := as_text(row.cells.get("grade", "")):
                    grades.add(selector.column(grade))
            except ValueError as error:
                rules.fault(index, None, str(error))
        column = activities.add(name, ["" if math.isnan(amount) else amount for amount in total.tolist()])
        first, covers = statements[indices[0]], [statements[index].covers for index in indices]
        activities.units[column], activities.roles[column] = unit or Unit(), first.role or "other"
        amounts.derived[column] = replace(
            first,
            basis=first.basis or "total",
            role=first.role or ("metal" if grades else None),
            covers=" or ".join(filter(None, covers)) if all(covers) else None,
        )
        amounts.totals.add(column)
        if len(grades) == 1:
            amounts.grades[column] = grades.pop()
        size = f"{np.nansum(total):,.0f} {str(unit or '') or 'in all'}"
        context.findings.note(table.file, f"{name} is {size}, in {np.count_nonzero(np.abs(total) > 0):,} activities")


class _Row:
    """Whatever is wrong with it is a `ValueError`."""

    def __init__(self, rules: Columns, index: int, amounts: Amounts) -> None:
        self.rules, self.index, self.amounts = rules, index, amounts
        self.cells = {name: rules.table.columns[column][index] for name, column in rules.table.fields.items()}
        self.selector = Selector(rules.context)

    def amount(self, chosen: Flags, unit: Unit | None) -> tuple[Floats, Unit]:
        """NaN for an activity that has none. It is in `unit`, if its name or an earlier row has settled that."""
        column = self.selector.column(as_text(self.cells["amount"]))
        self.amounts.multiplied.add(column)
        stated = read_unit(text) if (text := as_text(self.cells.get("unit", ""))) else None
        if stated and (stated.kind in ("unknown", "") or stated.per):
            raise ValueError(
                f"{quoted(text)} is not a unit of an amount that Orepass knows; use t, kg, g, oz, lb, m or m3"
            )
        if unit and stated and unit.above.names:
            stated.to(unit)  # which refuses another dimension
        if self.cells.get("grade", "") == "":
            unit = unit or stated or self.amounts.unit(column)
            amount = self.amounts.converted(column, unit)
        else:
            amount, unit = self._metal(column, unit or stated)
        for name in ("recovery", "payable"):
            amount = amount * self._share(name, chosen & (amount > 0))
        return amount, unit

    def _metal(self, column: int, wanted: Unit | None) -> tuple[Floats, Unit]:
        """Grades are of dry rock."""
        rock, (grade, grade_unit) = self.amounts.unit(column), self._grade(column)
        if not rock.above.names:
            raise ValueError(f"{quoted(self.cells['amount'])} has no unit; give its header one, such as (t)")
        names = rock.above.names[0], *grade_unit.below.names
        if names[0] == TON and SHORT_TON not in names and names[1:] != (TON,):
            self.rules.warn(self.index, None, "tons are read as tonnes; for short tons, 9% less, write (st)")
        elif {SHORT_TON, TONNE} <= set(names) and grade_unit.above.names == ("troy_ounce",):
            cause = f"the grade is in {grade_unit} and the rock in {rock}, and 1 t is taken as 1.102 st"
            self.rules.warn(self.index, None, f"{cause}; if both are of one ton, give them one unit")
        dry = read_unit("dmt") if rock.drying(read_unit("dmt")) else rock
        is_precious = grade_unit.kind == "grade" and grade_unit.to(Unit()) < _RICHEST_PRECIOUS_GRADE
        wanted = wanted or read_unit("oz" if is_precious else "t")
        return self.amounts.converted(column, dry) * grade * dry.times(grade_unit).to(wanted), wanted

    def _grade(self, rock: int) -> tuple[Floats, Unit]:
        column, table = self.selector.column(as_text(self.cells["grade"])), self.amounts.table
        if text := as_text(self.cells.get("grade_unit", "")):
            table.units[column] = read_unit(text)
            table.units_in_cells.discard(column)
        unit = self.amounts.unit(column)
        if unit.kind not in ("grade", "share", "ratio"):
            header = quoted(table.headers[column])
            raise ValueError(f"the unit of {header} is unknown; give g/t, ppm, oz/t, opt or % under `grade unit`")
        if unit.kind != "ratio":
            table.roles.setdefault(column, "grade")
        self.amounts.weights.setdefault(column, rock)
        grade = self.amounts.numbers(column)
        for index in np.flatnonzero(grade * unit.to(Unit()) > 1).tolist() if unit.kind != "ratio" else ():
            cause = f"{quoted(table.columns[column][index])} is not a grade; leave it blank where there is none"
            self.amounts.columns.fault(index, column, cause)
        return grade, unit

    def _share(self, name: str, wanting: Flags) -> Floats | float:
        """A number, a column of the activities, or an assumption. 0.93, 93 and 93% are one share."""
        cell, context = self.cells.get(name, ""), self.rules.context
        if cell == "":
            if self.cells.get("grade") and find_column(self.amounts.table, name, context) is not None:
                self.rules.warn(self.index, None, f"the {name} is 100%; to use the column, name it under `{name}`")
            return 1.0
        if isinstance(cell, str) and cell[0].isalpha():
            if (column := find_column(self.amounts.table, cell, context)) is not None:
                found = shares(self.amounts.columns, column)
                if len(blank := np.flatnonzero(np.isnan(found) & wanting)):
                    cause = f"is blank for {len(blank):,} activities, which so have no {quoted(self.cells['quantity'])}"
                    self.amounts.columns.warn(int(blank[0]), column, cause)
                return found
            if (assumption := context.assumption(cell)) is None:
                raise ValueError(f"the {name} {quoted(cell)} is no number, column of the activities or assumption")
            cell = assumption.value
        number, unit = read_figure(self.rules, cell, self.rules.table.fields[name])
        if not 0 <= number <= 100 or not (unit.is_blank or unit.kind == "share"):
            raise ValueError(f"{quoted(cell)} is not a share from 0 to 100%")
        return number / 100 if unit.kind == "share" or number > 1 else number

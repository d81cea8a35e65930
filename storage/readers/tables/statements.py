"""Rows of the quantities table that say what a column means, and so overrule what its header suggests."""

from dataclasses import dataclass, replace

from orepass.arrays import Flags
from storage.quantities import MATERIALS, ROLES
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.table import columns_titled
from storage.readers.cells.units import read_unit
from storage.readers.cells.vocabulary import QUANTITY_BASES, is_nothing
from storage.readers.findings import quoted
from storage.readers.tables.selection import Selector

_OF_A_DERIVATION = ("grade", "grade_unit", "recovery", "payable")


@dataclass(frozen=True)
class Statement:
    """What a design says of a column. None leaves a cell of its row to be worked out."""

    row: int | None = None
    """Its index in the quantities table."""
    basis: str | None = None
    weight: str | None = None
    role: str | None = None
    material: str | None = None
    amount: str | None = None
    covers: str | None = None
    covered: Flags | None = None
    """The activities that `covers` names."""


def statements_in(rules: Columns) -> list[Statement]:
    """One for each row, less what it says of the activities."""
    table = rules.table

    def text(name: str) -> list[str]:
        cells = table.text(table.fields[name]) if name in table.fields else [""] * table.height
        return ["" if is_nothing(cell) else cell for cell in cells]

    bases = rules.choices("basis", QUANTITY_BASES, "total, rate, held, mean or label")
    roles = rules.choices("role", {name: name for name in ROLES}, f"one of {', '.join(ROLES)}")
    materials = rules.choices("material", {name: name for name in (*MATERIALS, "mixed")}, "ore, waste, fill or mixed")
    covers = (";".join(filter(None, cells)) or None for cells in zip(text("kind"), text("where"), strict=True))
    rows = zip(bases, text("weight"), roles, materials, text("amount"), covers, strict=True)
    return [
        Statement(index, basis or ("mean" if weight else None), weight or None, role, material, amount or None, where)
        for index, (basis, weight, role, material, amount, where) in enumerate(rows)
    ]


def read_statements(context: Context) -> dict[int, Statement]:
    """By column of the activities, whose units and roles it sets. A row with an `amount` makes a new column instead."""
    table, activities = context.tables.get("quantities"), context.tables["activities"]
    if table is None:
        return {}
    rules, selector, found = Columns(table, context), Selector(context), dict[int, Statement]()
    for index, statement in enumerate(statements_in(rules)):
        if statement.amount:
            continue
        cells = {name: table.text(column)[index] for name, column in table.fields.items()}
        try:
            column = _column(cells["quantity"], selector, context)
            if column in found:
                raise ValueError(f"row {table.rows[found[column].row or 0]} is about {quoted(cells['quantity'])} too")
            if any(cells.get(name) for name in _OF_A_DERIVATION):
                raise ValueError("`amount` is blank; name the column of tonnes or metres")
            is_money = column in activities.money_columns
            if column in activities.fields.values() and (not is_money or statement.basis or statement.covers):
                raise ValueError(f"{quoted(cells['quantity'])} has a meaning of its own; only money takes a `unit`")
        except ValueError as error:
            rules.fault(index, table.fields["quantity"], str(error))
            continue
        found[column] = statement
        if not is_nothing(cells.get("unit", "")):
            activities.units[column] = read_unit(cells["unit"], is_money)
            activities.units_in_cells.discard(column)
        if statement.role or statement.basis not in (None, "mean"):
            activities.roles[column] = statement.role or "other"
    return {
        column: replace(each, covered=selector.chosen(rules, each.row or 0, "kind", "where")) if each.covers else each
        for column, each in found.items()
    }


def _column(title: str, selector: Selector, context: Context) -> int:
    """A resource may go by another name than its column."""
    if not title:
        raise ValueError("is blank")
    if found := columns_titled(list(selector.table.uses or {}), title):
        return list((selector.table.uses or {}).values())[found[0]]
    try:
        return selector.column(title)
    except ValueError as error:
        advice = (
            "to work out a new column, or a part such as the ore, name the column that it comes from under `amount`"
        )
        raise ValueError(f"{error}; {advice}") from None

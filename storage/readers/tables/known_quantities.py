"""What reading the tables showed of each of the activities' columns, for the table of quantities."""

import numpy as np

from orepass.arrays import Floats
from storage.readers.cells.columns import Columns
from storage.readers.tables.named_columns import NamedColumns
from storage.readers.tables.quantity_table import Known
from storage.readers.tables.resources import Resource
from storage.readers.tables.statements import Statement


def known_quantities(named: NamedColumns, resources: list[Resource], duration: Floats) -> dict[str, Known]:
    """`duration` is in periods, before rounding."""
    amounts, context = named.amounts, named.amounts.columns.context
    statements, bases = amounts.statements | amounts.derived, {each.name: each.basis for each in resources}
    name_of = {column: name for name, column in named.place.items() if column is not None}

    def quantity(statement: Statement, field: str, text: str | None) -> str | None:
        """The design's name for the quantity in a cell of the statement's row."""
        try:
            return text and named.quantity(text)
        except ValueError as error:
            rules = Columns(context.tables["quantities"], context)
            rules.fault(statement.row or 0, rules.table.fields[field], str(error))
            return None

    for place, statement in statements.items():
        quantity(statement, "weight", statement.weight)
        if place in name_of and statement.basis != "label":
            quantity(statement, "quantity", name_of[place])  # which makes it numeric
    known = {}
    for name in dict.fromkeys((*bases, *named.attributes.columns)):
        if (column := named.place[name]) is None:
            known[name] = Known(basis=bases[name])
            continue
        if not named.series(name).dtype.is_numeric():
            continue
        statement, unit, figures = statements.get(column, Statement()), amounts.unit(column), None
        role = statement.role or {"grade": "grade", "money": "money"}.get(amounts.table.roles.get(column, ""))
        basis = bases.get(name) or statement.basis or {"grade": "mean", "money": "total"}.get(role or "")
        if not basis and (likely := amounts.basis(column)) in ("rate", "held", None):
            basis = "total" if column in amounts.multiplied else likely
        if name not in bases and basis == "rate":
            figures = amounts.numbers(column) * context.times_in(unit.per or "period", "period") * duration
        elif name not in bases and statement.covered is not None:
            figures = np.array(amounts.numbers(column))
        known[name] = Known(
            unit=unit,
            basis=basis,
            weight=quantity(statement, "weight", statement.weight),
            multiplies=name_of.get(amounts.weights.get(column, -1)),
            role=role,
            material=statement.material,
            amount=quantity(statement, "amount", statement.amount),
            covers=statement.covers,
            figures=figures,
        )
    return known

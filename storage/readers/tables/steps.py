"""Amounts that hold from a period until the next row: capacities and prices."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from orepass.arrays import Floats
from storage.readers.cells.columns import Columns
from storage.readers.cells.vocabulary import key
from storage.readers.findings import quoted

_UNTIL = {key(word) for word in ("to", "to period", "to date", "until", "end", "end date", "end period", "hasta")}


class Steps(NamedTuple):
    amounts: dict[int, float]
    """By the period from which each holds."""
    first_row: int
    late: bool
    """Whether the first begins after the horizon does."""


def read_steps(
    columns: Columns, indices: Iterable[int], names: Sequence[str], begins: Floats, amounts: Sequence[float], what: str
) -> dict[str, Steps]:
    """The steps of each name in these rows. Rows that have a fault are left out."""
    table = columns.table
    unread = {fault.row for fault in columns.findings.faults if fault.file == table.file}
    _refuse_end_column(columns, what)
    given: dict[str, dict[float, int]] = defaultdict(dict)
    for index in indices:
        if table.rows[index] not in unread:
            first = given[names[index]].setdefault(0.0 if math.isnan(begins[index]) else float(begins[index]), index)
            if amounts[first] != amounts[index] and not math.isnan(amounts[first] + amounts[index]):
                cause = f"already has another {what} from the same period, in row {table.rows[first]}"
                columns.fault(index, None, f"{quoted(names[index])} {cause}")
    return {
        name: Steps(_by_period({begin: amounts[row] for begin, row in rows.items()}), rows[min(rows)], min(rows) > 0)
        for name, rows in given.items()
    }


def _by_period(steps: dict[float, float]) -> dict[int, float]:
    """Whole-period steps. A period in which the amount changes gets its share of each side."""
    result: dict[int, float] = {}
    before, lowest = 0.0, min(0.0, *steps.values())
    for begin, amount in sorted(steps.items()):
        period, into = int(max(begin, 0.0)) + 1, max(begin, 0.0) % 1
        if into:
            result[period] = max(result.get(period, before) + (amount - before) * (1 - into), lowest)
        result[period + bool(into)] = before = amount
    return result


def _refuse_end_column(columns: Columns, what: str) -> None:
    table = columns.table
    for column in table.spare_columns():
        if key(table.headers[column]) in _UNTIL and any(table.text(column)):
            owner = "resource" if table.role == "resources" else "quantity"
            cause = f"a {what} holds until the {owner}'s next row: remove this column, and add a row for each change"
            columns.findings.fault(table.file, cause, table.header_row, table.headers[column])

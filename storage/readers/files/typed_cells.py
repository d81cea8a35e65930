"""Cells from containers that store types."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal

from storage.readers.cells.table import Cell
from storage.readers.files.text import tidy

_EXACT_IN_A_FLOAT = 2**53


def as_cell(value: object) -> Cell:
    """Numbers stay numbers; all else becomes text that can be read only one way."""
    match value:
        case float():
            return value if value == value else "NaN"
        case None:
            return ""
        case str():
            return tidy(value).strip()
        case bool():
            return "true" if value else "false"
        case int():
            return float(value) if abs(value) < _EXACT_IN_A_FLOAT else str(value)
        case Decimal():
            return float(value)
        case datetime():
            return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
        case date():
            return value.isoformat()
        case timedelta():
            return f"{value / timedelta(days=1):.12f} edays"
        case list():
            return ";".join(map(str, value))
    return str(value)

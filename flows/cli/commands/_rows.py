"""Print rows as a table, CSV or JSON."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Any

from typer import Option

Row = Sequence[Any]


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


FormatOption = Annotated[Format, Option("--format", help="How to print the rows.")]


def print_rows(names: Sequence[str], rows: Iterable[Row], form: Format = Format.table) -> None:
    {Format.table: _print_table, Format.csv: _print_csv, Format.json: _print_json}[form](names, rows)


def as_json(value: Any) -> str:
    return json.dumps(_plain(value), ensure_ascii=False)


def printable(text: str) -> str:
    """Users' text, with line breaks and terminal codes spelt out."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _print_table(names: Sequence[str], rows: Iterable[Row]) -> None:
    values = list(rows)
    columns = []
    for index, name in enumerate(names):
        column = [row[index] for row in values]
        cells = [printable(name), *map(printable, _cells(column))]
        width = max(map(len, cells))
        justify = str.rjust if any(isinstance(value, int | float | Decimal) for value in column) else str.ljust
        columns.append([justify(cell, width) for cell in (cells[0], "-" * width, *cells[1:])])
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())


def _cells(column: list[Any]) -> list[str]:
    """Floats share their decimals: enough for six digits of the largest, and at least two, unless all are whole."""
    numbers = [abs(value) for value in column if isinstance(value, float) and math.isfinite(value)]
    decimals = 0
    if not all(number.is_integer() for number in numbers):
        needed = max(2, 5 - math.floor(math.log10(max(numbers))))
        decimals = next((few for few in range(1, needed) if all(round(n, few) == n for n in numbers)), needed)
    return [f"{value:.{decimals}f}" if isinstance(value, float) else _text(value) for value in column]


def _print_csv(names: Sequence[str], rows: Iterable[Row]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(map(_text, row) for row in rows)


def _print_json(names: Sequence[str], rows: Iterable[Row]) -> None:
    keys: list[str] = []
    for name in names:
        while name in keys:
            name += "_1"
        keys.append(name)
    print("[", end="")
    for index, row in enumerate(rows):
        print(",\n " if index else "", as_json(dict(zip(keys, row, strict=True))), sep="", end="")
    print("]")


def _text(value: Any) -> str:
    if value is None:
        return ""
    return as_json(value) if isinstance(value, bool | list | tuple | dict) else str(value)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    return value.isoformat() if hasattr(value, "isoformat") else str(value)

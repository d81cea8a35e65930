"""A design's table of quantities, for `orepass validate`."""

from typing import Any

from storage.design import Design

_COLUMNS = ("quantity", "unit", "basis", "weight", "role", "material", "amount", "activities", "covers")


def quantities_summary(design: Design) -> list[dict[str, Any]]:
    rows = (row._asdict() | {"activities": design.quantities.count(row.quantity)} for row in design.quantities)
    return [{name: row[name] for name in _COLUMNS} for row in rows]


def quantities_in_rows(design: Design) -> list[str]:
    """Aligned under a header, without the columns that are blank throughout."""
    rows = quantities_summary(design)
    columns = [[name, *("" if row[name] is None else str(row[name]) for row in rows)] for name in _COLUMNS]
    columns = [[cell.ljust(max(map(len, cells))) for cell in cells] for cells in columns if any(cells[1:])]
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]

"""Parquet tables."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from storage.errors import InputError
from storage.readers import limits
from storage.readers.cells.table import ColumnMap, Table, make_table
from storage.readers.files.text import read_bytes
from storage.readers.files.typed_cells import as_cell
from storage.readers.findings import Findings


def read_parquet(path: Path, role: str, mapping: ColumnMap, findings: Findings) -> Table:
    data = pa.BufferOutputStream()  # Arrow's own memory: one of its threads freeing Python's at exit aborts the process
    data.write(read_bytes(path))
    try:
        file = pq.ParquetFile(data.getvalue())
        about = file.metadata
        (limits.ACTIVITIES if role == "activities" else limits.ROWS).check(path.name, about.num_rows)
        limits.CELLS.check(path.name, about.num_rows * about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        limits.UNPACKED_BYTES.check(path.name, sum(group.total_byte_size for group in groups))
        stored = file.read(use_threads=False)
        stored.validate(full=True)
        columns = [[as_cell(value) for value in _exact(column).to_pylist()] for column in stored.columns]
        grid = [tuple(map(as_cell, stored.column_names)), *zip(*columns, strict=True)]
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise InputError.at(path.name, f"not a readable Parquet file, or half copied ({error})") from None
    # Programs write Parquet, and they write a decimal point, as in a comma-delimited file.
    return make_table(path.name, role, grid, mapping, findings, delimiter=",")


def _exact(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Widened directly, a 32-bit 0.1 would be 0.10000000149, and three would not fit a capacity of 0.3."""
    return column.cast(pa.string()).cast(pa.float64()) if column.type == pa.float32() else column

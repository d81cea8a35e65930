"""Read a run's folder."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from storage.conditions import in_one_spelling
from storage.labels import NAME, titled, with_names
from storage.results import schema
from storage.results.arrow_layout import arrow_schema
from storage.scenario import Calendar
from storage.workspace import WorkspaceError

_POLARS_TYPES = {schema.TEXT: pl.String(), schema.WHOLE: pl.Int64(), schema.NUMBER: pl.Float64()}


class StoredRun:
    """The tables in a run's folder. Nothing outside the folder is needed.

    What an older format lacks is empty or null, unless its other columns give it.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = Path(folder)
        self.info: dict[str, Any] = self._read("runs").to_pylist(maps_as_pydicts="strict")[0]
        """The row of `runs`."""

    @property
    def calendar(self) -> Calendar:
        return Calendar(**{name: self.info[name] for name in Calendar.model_fields if self.info[name] is not None})

    @property
    def period_name(self) -> str:
        return self.calendar.period_name

    @property
    def has_superseded_progress(self) -> bool:
        """Before format 3, work under way was taken to have done as much in each period past as in each to come."""
        return self.info["format_version"] < 3 and "under_way" in self.activities["status"]

    def year_name(self, year: int) -> str:
        """Of a `financial_year`."""
        return (
            f"Year {year}"
            if not self.info["start_date"]
            else f"FY{year}"
            if self.calendar.year_start_month > 1
            else str(year)
        )

    @cached_property
    def units(self) -> dict[str, str]:
        """Of the sums or the mean of each quantity that has one."""
        return dict(self.table("physicals_by_month").select("quantity", "unit").drop_nulls().unique().rows())

    def labels(self, titles: tuple[str, ...]) -> pl.Series:
        """The attribute that has one of these titles, as text in one spelling. All null if there is none."""
        name = titled(self.info["attribute_types"], titles)
        if name is None:
            return self.activities["kind"].clear(len(self.activities))
        return in_one_spelling(self.attributes[name]).cast(pl.String)

    @cached_property
    def titles(self) -> dict[str, str]:
        """By id: what to call each activity in a message."""
        ids = self.activities["activity_id"].to_list()
        return dict(zip(ids, with_names(ids, self.labels(NAME)), strict=True))

    def table(self, name: str) -> pl.DataFrame:
        """A table without the run's key, and without its maps: `attributes` and `resource_use` give those."""
        columns = schema.TABLES[name].columns[len(schema.RUN_KEY) :]
        table = pl.DataFrame(self._read(name, [column.name for column in columns if not column.type.startswith("MAP")]))
        if "financial_year" in table.columns:
            quarter = (pl.col("month") + 2) // 3
            return table.with_columns(pl.coalesce("financial_year", "year"), pl.coalesce("financial_quarter", quarter))
        return table.with_columns(pl.coalesce("full_value", "value")) if name == "activities" else table

    def best(self, name: str) -> pl.DataFrame:
        """The rows of a table that belong to the best schedule."""
        return self.table(name).filter("is_best")

    @cached_property
    def activities(self) -> pl.DataFrame:
        return self.table("activities")

    @cached_property
    def attributes(self) -> pl.DataFrame:
        """A typed column per attribute, in the rows of `activities`. None: no columns and no rows."""
        types = self.info["attribute_types"]
        return pl.DataFrame([column.cast(_POLARS_TYPES[types[column.name]]) for column in self._unpack("attributes")])

    @cached_property
    def resource_use(self) -> pl.DataFrame:
        """A column per resource, in the rows of `activities`. None: no columns and no rows."""
        return pl.DataFrame(self._unpack("resource_use"))

    @cached_property
    def paces(self) -> pl.DataFrame:
        """Of the best schedule: `activity_id`, `period` and `pace`, for each period in which slowed work goes on."""
        periods = pl.int_ranges("from_period", pl.col("to_period") + 1)
        return (
            self.best("paces").select("activity_id", period=periods, pace="pace").explode("period", empty_as_null=False)
        )

    def totals(self, only_actual: bool = False) -> pl.DataFrame:
        """A column per summed quantity, in the rows of `activities`: what the schedule has of it."""
        if self.info["format_version"] >= 3:
            return pl.DataFrame(self._unpack("actual_totals" if only_actual else "totals"))
        done = (self.activities["status"] == "finished") if only_actual else self.activities["scheduled"]
        return pl.DataFrame([column * self.activities["duration"] * done for column in self.resource_use])

    def _unpack(self, name: str) -> list[pl.Series]:
        """Every row's map has the same keys in the same order."""
        maps = self._read("activities", [name])[name].combine_chunks()
        keys = maps[0].values.field(0).to_pylist() if len(maps) else []
        values = pl.Series(maps.items)
        return [values.gather_every(len(keys), offset).alias(key) for offset, key in enumerate(keys)]

    def _read(self, name: str, columns: list[str] | None = None) -> pa.Table:
        table = schema.TABLES[name]
        if name in schema.ADDED_TABLES and self.info["format_version"] < schema.ADDED_TABLES[name]:
            return arrow_schema(table).empty_table().select(columns or table.names)
        return read_table(self.folder / f"{name}.parquet", table, columns or table.names)


def read_table(path: Path, described: schema.Table, wanted: list[str]) -> pa.Table:
    """Columns that the file's format lacks are null."""
    layout = arrow_schema(described)
    try:
        # Not a Python file: an Arrow thread that lets go of one while the interpreter exits aborts the process.
        with pa.OSFile(os.fsencode(path)) as stream:
            file = pq.ParquetFile(stream)
            version = int((file.metadata.metadata or {}).get(schema.FORMAT_KEY.encode(), 0))
            if version == 0:
                raise WorkspaceError(f"{path} was not written by Orepass.")
            if version > schema.FORMAT_VERSION:
                raise WorkspaceError(
                    f"{path} has format {version}, written by a newer Orepass; "
                    f"this one reads up to format {schema.FORMAT_VERSION}. Upgrade Orepass."
                )
            lacking = set(schema.ADDED_COLUMNS.get(path.stem, ())) - set(file.schema_arrow.names)
            table = file.read([column for column in wanted if column not in lacking])
    except (OSError, pa.ArrowInvalid) as error:
        code = getattr(error, "errno", None)
        raise WorkspaceError(f"Cannot read {path}: {os.strerror(code) if code else error}") from error
    for column in lacking:
        table = table.append_column(layout.field(column), pa.nulls(len(table), layout.field(column).type))
    return table.select(wanted)


def read_schedule(run_folder: Path) -> dict[str, int]:
    """The finish period of each activity in a run's best schedule. Work done before period 1 finishes in period 0."""
    scheduled = StoredRun(run_folder).activities.filter("scheduled")
    return dict(zip(scheduled["activity_id"], scheduled["finish_period"].clip(0), strict=True))

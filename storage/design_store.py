"""Ingested designs, one DuckDB file each: written once, then only read."""

import uuid
from dataclasses import dataclass, replace
from pathlib import Path

import duckdb
import polars as pl

from orepass.settings import Settings
from storage.design import LATER_COLUMNS, RULE_TABLES, Design
from storage.errors import InputError
from storage.readers.tables.quantity_table import with_quantities_of_earlier_format
from storage.scenario import Scenario
from storage.workspace import replace_patiently

FORMAT_VERSION = 4
"""Format 1 lacks the tables of rules, and opens as a design with none. Formats 1 and 2 lack the table of quantities.
It is then worked out from the headers, with every column that a rule sums as the total that it was read as.
Formats 1 to 3 lack the charges, destinations, stocks and overheads, and `LATER_COLUMNS`."""
_OLDEST_CLIENT = "v1.0.0"
_ORDERED_TABLES = ("activities", "links", "resources", "progress", "quantity_table")
_WIDE_TABLES = ("use", "attributes", "figures")
_ALWAYS_STORED = ("activities", "links", "resources", "progress", "use", "attributes")

# Each query finds rows that no design may hold.
_INTEGRITY_CHECKS = {
    "an id is repeated": "FROM activities GROUP BY id HAVING count(*) > 1",
    "a duration is negative": "FROM activities WHERE duration < 0",
    "a link has an unknown predecessor": "FROM links ANTI JOIN activities ON predecessor = id",
    "a link has an unknown successor": "FROM links ANTI JOIN activities ON successor = id",
    "a link has an unknown type": "FROM links WHERE type NOT IN ('FS', 'SS', 'FF', 'SF')",
    "a capacity is negative": "FROM resources WHERE capacity < 0",
    "a resource has two capacities at once": "FROM resources GROUP BY resource, from_period HAVING count(*) > 1",
    "progress names an unknown activity": "FROM progress ANTI JOIN activities USING (id)",
    "an actual figure is of work that has not started": "FROM actuals ANTI JOIN progress USING (id)",
    "a target's min is above its max": 'FROM targets WHERE "min" > "max"',
    "an activity has an unknown calendar": "FROM activity_calendars ANTI JOIN time_off USING (calendar)",
    "a lag has an unknown calendar": "FROM link_rules WHERE lag_calendar NOT IN (SELECT calendar FROM time_off) "
    "AND lag_calendar IS NOT NULL",
    "an unknown activity is kept apart": 'FROM (SELECT unnest(["first", "second"]) AS id FROM apart) '
    "ANTI JOIN activities USING (id)",
    "an expansion has an unknown activity": "FROM expansions ANTI JOIN activities ON activity = id",
    "an expansion has an unknown resource": "FROM expansions ANTI JOIN resources USING (resource)",
    "a min_pace is not from 0 to 1": "FROM activities WHERE min_pace NOT BETWEEN 0 AND 1",
    "a price is at an unknown destination": 'FROM (SELECT "at" FROM prices UNION SELECT "at" FROM charges) '
    'ANTI JOIN destinations ON "at" = destination WHERE "at" IS NOT NULL',
    "a stock is on no stockpile": "FROM stocks JOIN destinations USING (destination) WHERE feeds IS NULL",
}


@dataclass(frozen=True)
class StoredDesign:
    """A design's file, and what is no part of its content: sources with equal content share one file."""

    path: Path
    fingerprint: str
    name: str
    source: str
    settings: Settings
    warnings: tuple[str, ...]


def save_design(design: Design, workspace: Path) -> StoredDesign:
    """Store `design` as WORKSPACE/designs/<fingerprint>.duckdb, unless a sound copy is there."""
    path = Path(workspace).resolve() / "designs" / f"{design.fingerprint}.duckdb"
    if not _is_sound(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            _write(design, draft)
            replace_patiently(draft, path)
        except PermissionError:
            # Windows will not replace a file that another run has just stored and opened.
            if not _is_sound(path):
                raise
        finally:
            draft.unlink(missing_ok=True)
            draft.with_name(f"{draft.name}.wal").unlink(missing_ok=True)
    return StoredDesign(path, design.fingerprint, design.name, design.source, design.settings, design.warnings)


def load_design(stored: StoredDesign | Path) -> Design:
    """The design as it was saved. From a bare path it is named after the file and has default settings."""
    path = stored.path if isinstance(stored, StoredDesign) else Path(stored)
    try:
        design = _read(path)
    except (duckdb.Error, ValueError) as error:
        raise InputError.at(path, f"this stored design is missing or damaged; run its source again ({error})") from None
    if not isinstance(stored, StoredDesign):
        return design
    scenario = design.scenario.model_copy(update={"settings": stored.settings})
    return replace(design, name=stored.name, source=stored.source, scenario=scenario, warnings=stored.warnings)


def _is_sound(path: Path) -> bool:
    try:
        return path.exists() and _read(path).fingerprint == path.stem
    except (duckdb.Error, ValueError):
        return False


def _attach(database: duckdb.DuckDBPyConnection, path: Path, options: str) -> None:
    quoted = str(path).replace("'", "''")
    database.execute(f"ATTACH '{quoted}' AS stored ({options}); USE stored")


def _write(design: Design, path: Path) -> None:
    with duckdb.connect() as database:
        _attach(database, path, f"TYPE duckdb, STORAGE_VERSION '{_OLDEST_CLIENT}'")
        tables = {name: getattr(design, name).with_row_index("position") for name in _ORDERED_TABLES + RULE_TABLES}
        for name in _WIDE_TABLES:
            # Users' column names are data: SQL would fold their case, and they may clash with ours.
            frame = getattr(design, name)
            numbered = [column.alias(f"c{number}") for number, column in enumerate(frame)]
            tables[name] = pl.DataFrame([pl.int_range(frame.height, eager=True).alias("position"), *numbered])
        for name, frame in tables.items():
            database.register("incoming", frame.to_arrow())
            database.execute(f'CREATE TABLE "{name}" AS FROM incoming')
        database.execute(
            "CREATE TABLE design AS SELECT ?::INTEGER AS format_version, ? AS fingerprint, ? AS scenario, "
            + ", ".join(f"?::VARCHAR[] AS {name}_columns" for name in _WIDE_TABLES),
            [
                FORMAT_VERSION,
                design.fingerprint,
                design.terms,
                *(getattr(design, name).columns for name in _WIDE_TABLES),
            ],
        )
        for cause, query in _INTEGRITY_CHECKS.items():
            if database.execute(f"SELECT 1 {query} LIMIT 1").fetchall():
                raise InputError.at(design.source, cause)
        database.execute("CHECKPOINT stored")


def _read(path: Path) -> Design:
    with duckdb.connect() as database:
        _attach(database, path, "TYPE duckdb, READ_ONLY")
        (about,) = database.sql("FROM design").pl().to_dicts()
        if about["format_version"] > FORMAT_VERSION:
            raise InputError.at(
                path,
                f"stored by a newer Orepass (format {about['format_version']}, "
                f"this one reads up to {FORMAT_VERSION}); upgrade Orepass or use another workspace",
            )
        present = {name for (name,) in database.sql("SHOW TABLES").fetchall()}
        names = [
            name
            for name in (*_ORDERED_TABLES, *_WIDE_TABLES, *RULE_TABLES)
            if name in present or name in _ALWAYS_STORED
        ]
        tables = {name: database.sql(f'FROM "{name}" ORDER BY position').pl() for name in names}
    for name, frame in tables.items():
        columns = frame.get_columns()[1:]
        if name in _WIDE_TABLES:
            columns = [column.alias(title) for column, title in zip(columns, about[f"{name}_columns"], strict=True)]
        lacking = (each for each in LATER_COLUMNS.get(name, {}).items() if each[0] not in frame.columns)
        tables[name] = pl.DataFrame(
            [*columns, *(pl.Series(title, dtype=kind).clear(frame.height) for title, kind in lacking)]
        )
    scenario = Scenario.model_validate_json(about["scenario"])
    design = Design(name=path.stem, source=str(path), scenario=scenario, warnings=(), notes=(), **tables)
    return design if about["format_version"] >= 3 else with_quantities_of_earlier_format(design)

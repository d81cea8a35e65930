"""The catalog: a DuckDB file of views over every run in a workspace.

It holds no data. Its views read `results/*/` when they are queried, so even a catalog that could not be replaced shows
new runs. Only a new attribute has to wait for a column of its own, and a table that no run had for its rows.
"""

import glob
import hashlib
import logging
import re
import secrets
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import duckdb

from storage.results import risk_schema, schema
from storage.results.views import VIEWS
from storage.workspace import Workspace, WorkspaceError, replace_patiently

_REVISION = 2  # of how the views are built: an older catalog is replaced
_MOST_ATTRIBUTE_COLUMNS = 200
_TWO_CATALOGS = "To use two Orepass catalogs at once, open an in-memory database and ATTACH both."
# Nothing is downloaded behind the user's back.
_CONFIG: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}

_log = logging.getLogger(__name__)


def refresh_catalog(workspace: Path) -> bool:
    """Replace the workspace's catalog, and say whether that worked. Never raises: the catalog is disposable."""
    try:
        _replace_catalog(Workspace.open(workspace))
    except (OSError, UnicodeError, duckdb.Error, WorkspaceError) as error:
        _log.info("The catalog was not replaced: %s", error)
        return False
    return True


def connect(workspace: Path) -> duckdb.DuckDBPyConnection:
    """A connection with up-to-date views, even where the catalog is missing, stale, locked or cannot be written."""
    opened = Workspace.open(workspace)
    connection = _open_if_current(opened)
    if connection is None and refresh_catalog(opened.root):
        connection = _open_if_current(opened)
    if connection is None:
        connection = duckdb.connect(config=_CONFIG)
        try:
            _create_views(connection, opened, _folder(opened), "true")
        except duckdb.Error as error:
            connection.close()
            raise WorkspaceError(f"Cannot read the runs in {opened.results}: {error}") from error
    connection.execute(f"SET file_search_path = {_text(str(opened.root))}")
    return connection


def _open_if_current(workspace: Workspace) -> duckdb.DuckDBPyConnection | None:
    with suppress(duckdb.Error):
        connection = duckdb.connect(workspace.catalog, read_only=True, config=_CONFIG)
        with suppress(duckdb.Error):
            if connection.sql("SELECT orepass_signature()").fetchall() == [(_signature(workspace),)]:
                return connection
        connection.close()
    return None


def _signature(workspace: Workspace) -> str:
    layouts = schema.TABLES, VIEWS, risk_schema.RISK_TABLES
    content = _REVISION, str(workspace.root), workspace.run_ids(), _has_risk(workspace), layouts
    return hashlib.sha256(repr(content).encode()).hexdigest()


def _has_risk(workspace: Workspace) -> bool:
    return any(workspace.results.glob(f"*/{risk_schema.FOLDER}/*/risk_runs.parquet"))


def _replace_catalog(workspace: Workspace) -> None:
    if not workspace.run_ids():
        raise WorkspaceError("there are no runs yet")
    workspace.staging.mkdir(exist_ok=True)
    built = workspace.staging / f"catalog-{secrets.token_hex(4)}.duckdb"
    try:
        with duckdb.connect(built, config={**_CONFIG, "storage_compatibility_version": "v1.0.0"}) as connection:
            # One transaction is one write to disk. Runs that land meanwhile leave the signature stale, never wrong.
            connection.begin()
            connection.execute(f"CREATE MACRO orepass_signature() AS '{_signature(workspace)}'")
            connection.execute(f"CREATE MACRO orepass_format_version() AS {schema.FORMAT_VERSION}")
            _create_views(connection, workspace, *_own_folder(workspace))
            connection.commit()
        replace_patiently(built, workspace.catalog)
    finally:
        for leftover in (built, built.with_name(built.name + ".wal")):
            leftover.unlink(missing_ok=True)


def _own_folder(workspace: Workspace) -> tuple[str, str]:
    """SQL for the catalog's folder as a glob, wherever the workspace has been moved, and a condition for trusting it.

    A view cannot name its database's folder, but DuckDB's temporary directory is by default the path of the database
    that was opened first, plus `.tmp`. Where that is no catalog, the folder in which this one was made has to do.
    """
    setting, ending = "current_setting('temp_directory')", f"{workspace.catalog.name}.tmp"
    opened_directly = f"regexp_matches({setting}, '(^|[/\\\\]){ending}$')"
    folder = f"regexp_replace(left({setting}, -{len(ending)}), '([*?[])', '[\\1]', 'g')"
    unambiguous = f"""(
        SELECT CASE WHEN count(*) > 1 AND {opened_directly} THEN error({_text(_TWO_CATALOGS)}) ELSE true END
        FROM duckdb_databases() WHERE path LIKE '%{workspace.catalog.name}')"""
    return f"CASE WHEN {opened_directly} THEN {folder} ELSE {_folder(workspace)} END", unambiguous


def _folder(workspace: Workspace) -> str:
    return _text(glob.escape(workspace.root.as_posix()) + "/")


def _create_views(connection: duckdb.DuckDBPyConnection, workspace: Workspace, folder: str, guard: str) -> None:
    definitions: dict[str, str] = {}

    def create(name: str, sql: str, description: str) -> None:
        # Each view carries those it reads: once attached, DuckDB 1.0 and 1.1 look for them in the wrong database.
        used = [other for other in definitions if re.search(rf"(?:FROM|JOIN|,)\s+{other}\b", sql)]
        if carried := ", ".join(f"{other} AS NOT MATERIALIZED ({definitions[other]})" for other in used):
            sql = f"WITH {carried} SELECT * FROM ({sql})"
        definitions[name] = sql
        connection.execute(f"CREATE VIEW {name} AS {sql}; COMMENT ON VIEW {name} IS {_text(description)}")

    formats = {_format_of(workspace.results / run_id) for run_id in workspace.run_ids()}
    for name, table in schema.TABLES.items():
        columns = [_identifier(column) for column in table.names]
        if name == "activities":
            columns += _attribute_columns(connection)
        if max(formats, default=0) < schema.ADDED_TABLES.get(name, 1):
            rows = _no_rows(table)
        else:
            # `runs` gains a column with each new setting, within a format too.
            rows = _files(
                name, folder, name == "runs" or (name in schema.ADDED_COLUMNS and min(formats) < schema.FORMAT_VERSION)
            )
        create(name, f"SELECT {', '.join(columns)} FROM {rows} WHERE {guard}", f"One row per {table.row}.")
    for name, view in VIEWS.items():
        create(name, view.sql, view.description)
    has_risk = _has_risk(workspace)
    for name, table in risk_schema.RISK_TABLES.items():
        rows = _files(f"{risk_schema.FOLDER}/*/{name}", folder, False) if has_risk else _no_rows(table)
        latest = "risk_id IN (SELECT risk_id FROM risk_runs WHERE is_latest)"
        if name == "risk_runs":
            latest = "risk_id = max(risk_id) OVER (PARTITION BY run_id)"
        columns = [*map(_identifier, table.names), f"{latest} AS {risk_schema.IS_LATEST.name}"]
        create(name, f"SELECT {', '.join(columns)} FROM {rows} WHERE {guard}", f"One row per {table.row}.")


def _format_of(run_folder: Path) -> int:
    """By the tables that it has, which spares opening a file of each run."""
    telling = {since: name for name, since in schema.ADDED_TABLES.items()}
    return max((since for since, name in telling.items() if (run_folder / f"{name}.parquet").exists()), default=1)


def _files(table: str, folder: str, some_lack_columns: bool) -> str:
    """Matching columns by name opens every file for every query, so it is done only where it is needed."""
    source = f"({folder}) || 'results/*/{table}.parquet', hive_partitioning = false"
    if not some_lack_columns:
        return f"read_parquet({source})"
    # The part with no rows supplies the columns that no run has yet.
    every_column = _no_rows(schema.TABLES[table])
    return f"(FROM {every_column} UNION ALL BY NAME FROM read_parquet({source}, union_by_name = true))"


def _no_rows(table: schema.Table) -> str:
    nulls = (f"NULL::{column.type} AS {_identifier(column.name)}" for column in table.columns)
    return f"(SELECT {', '.join(nulls)} LIMIT 0)"


def _attribute_columns(connection: duckdb.DuckDBPyConnection) -> Iterator[str]:
    """A column for each attribute of any run whose name is free. It is a number only if it is one in every run."""
    found = connection.sql(
        """SELECT entry.key, entry.value FROM (SELECT unnest(map_entries(attribute_types)) AS entry, run_id FROM runs)
           GROUP BY ALL ORDER BY max(run_id) DESC, 1, 2"""
    ).fetchall()
    taken = {*schema.TABLES["activities"].names, *VIEWS["left_out"].columns}
    variants = defaultdict(list)
    for name, sql_type in found:
        if name and name.lower() not in taken and "\0" not in name:
            variants[name.lower()].append((name, sql_type))
    for spellings in list(variants.values())[:_MOST_ATTRIBUTE_COLUMNS]:
        names, types = zip(*spellings, strict=True)
        widest = next((sql_type for sql_type in (schema.TEXT, schema.NUMBER) if sql_type in types), schema.WHOLE)
        # What `attributes[name]` returns differs between DuckDB's releases.
        values = (
            f"map_values(attributes)[list_position(map_keys(attributes), {_text(name)})]"
            for name in dict.fromkeys(names)
        )
        yield f"TRY_CAST(coalesce({', '.join(values)}) AS {widest}) AS {_identifier(names[0])}"


def _text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'

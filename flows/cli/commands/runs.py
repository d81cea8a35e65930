"""`orepass runs`."""

import sys
from typing import Annotated

from typer import Option

from flows.cli.commands._rows import Format, FormatOption, print_rows
from flows.cli.options import JsonOption, WorkspaceOption
from storage.workspace import DEFAULT_WORKSPACE, WorkspaceError

_LISTING = """
    SELECT run_id, mine, scenario, date_trunc('second', created_at) AS created_at, npv, upper_bound, gap, seconds,
           interrupted
    FROM runs ORDER BY runs.created_at DESC, run_id DESC"""
_SHOWN_IN_A_TABLE = 50


def runs(
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    mine: Annotated[str | None, Option(metavar="NAME", help="List only this mine's runs.")] = None,
    limit: Annotated[
        int | None, Option(min=1, metavar="N", help=f"List the newest N. A table shows {_SHOWN_IN_A_TABLE} by default.")
    ] = None,
    form: FormatOption = Format.table,
    as_json: JsonOption = False,
) -> None:
    """List the runs in a workspace, newest first."""
    import duckdb

    from storage.results.catalog import connect

    with connect(workspace) as connection:
        try:
            listing = connection.sql(_LISTING)
            names, rows = listing.columns, [row for row in listing.fetchall() if mine in (None, row[1])]
        except duckdb.Error as error:
            raise WorkspaceError(f"Cannot read the runs in {workspace}: {error}") from error
    if as_json or form != Format.table:
        print_rows(names, rows[:limit], Format.json if as_json else form)
        return
    shown = [
        (*key, round(npv, 2), round(bound, 2), gap if gap is None else f"{gap:8.2%}", round(seconds), stopped or None)
        for *key, npv, bound, gap, seconds, stopped in rows[: limit or _SHOWN_IN_A_TABLE]
    ]
    print_rows(names, shown)
    if len(rows) > len(shown):
        print(f"... and {len(rows) - len(shown):,} older; --limit shows more.", file=sys.stderr)

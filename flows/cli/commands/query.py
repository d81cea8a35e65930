"""`orepass query`."""

from itertools import chain
from typing import Annotated

from typer import Argument

from flows.cli.commands._rows import Format, FormatOption, print_rows
from flows.cli.options import JsonOption, WorkspaceOption
from flows.failures import UsageError
from storage.workspace import DEFAULT_WORKSPACE

_ROWS_AT_A_TIME = 10_000


def query(
    sql: Annotated[str, Argument(metavar="SQL", help='DuckDB SQL. "SHOW TABLES" lists the tables and views.')],
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    form: FormatOption = Format.table,
    as_json: JsonOption = False,
) -> None:
    """Run SQL over the results of every run."""
    import duckdb

    from storage.results.catalog import connect

    with connect(workspace) as connection:
        try:
            if not connection.extract_statements(sql):
                raise UsageError('The query is empty. Try "SELECT * FROM latest_runs".')
            connection.execute(sql)
            names = [column[0] for column in connection.description or []]
            first = connection.fetchmany(_ROWS_AT_A_TIME)
            rest = chain.from_iterable(iter(lambda: connection.fetchmany(_ROWS_AT_A_TIME), []))
            print_rows(names, chain(first, rest), Format.json if as_json else form)
        except duckdb.Error as error:
            raise UsageError(str(error)) from error

"""`orepass prune`."""

from typing import Annotated

from typer import Option, echo

from flows.cli.commands._rows import print_rows
from flows.cli.options import WorkspaceOption
from storage.workspace import DEFAULT_WORKSPACE, Workspace

_MEGABYTE = 1e6


def prune(
    keep: Annotated[
        int, Option(min=1, metavar="N", help="Keep each mine's newest N runs. A run and its what-ifs count as one.")
    ],
    yes: Annotated[bool, Option("--yes", help="Delete them. Without this, they are only listed.")] = False,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """List or delete old runs. Any run that a kept one started from is spared."""
    from orepass.core.wording import counted
    from storage.retention import find_surplus, remove_surplus, size_of

    opened = Workspace.open(workspace)
    surplus = find_surplus(opened, keep)
    for name in surplus.foreign:
        echo(f"Warning: {name} is a link, or cannot be read as a run, and is left alone.", err=True)
    if surplus.spared:
        echo(f"Spared, as kept runs started from them: {counted(len(surplus.spared), 'older run')}, with any what-ifs.")
    if not surplus.runs:
        echo("There is nothing to delete.")
        return
    sizes = {run: size_of(opened.results / run.run_id) / _MEGABYTE for run in surplus.runs}
    rows = [(run.run_id, run.mine, run.scenario, round(size, 1)) for run, size in sizes.items()]
    print_rows(("run_id", "mine", "scenario", "MB"), rows)
    total = sum(sizes.values()) + sum(map(size_of, surplus.files)) / _MEGABYTE
    what = f"{counted(len(rows), 'run')}, and the designs and pages that no other needs: {total:,.1f} MB"
    if not yes:
        echo(f"With --yes, this would delete {what}.")
        return
    if not remove_surplus(opened, surplus):
        echo("Warning: catalog.duckdb could not be replaced, perhaps because it is open.", err=True)
    echo(f"Deleted {what}.")

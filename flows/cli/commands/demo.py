"""`orepass demo`"""

from pathlib import Path

import typer

import storage
from flows.cli import options
from storage.workspace import DEFAULT_WORKSPACE

DEMO_MINE = Path(storage.__file__).with_name("demo_mine")


def demo(
    context: typer.Context,
    workspace: options.WorkspaceOption = DEFAULT_WORKSPACE,
    as_json: options.JsonOption = False,
    time_limit: options.TimeLimitOption = 15.0,
    fresh: options.FreshOption = False,
) -> None:
    """Schedule a small synthetic mine that comes with Orepass."""
    from flows.cli.batch import run_sources
    from flows.parameters import PlanOptions

    raise typer.Exit(run_sources([str(DEMO_MINE)], workspace, PlanOptions.from_flags(context.params), as_json))

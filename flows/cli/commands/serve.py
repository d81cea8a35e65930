"""`orepass serve`"""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli import options
from flows.defaults import DEFAULT_SETTLE_SECONDS
from storage.workspace import DEFAULT_WORKSPACE


def serve(
    context: typer.Context,
    inbox: Annotated[Path, typer.Argument(help="The folder in which designs land.")] = Path("inbox"),
    workspace: options.WorkspaceOption = DEFAULT_WORKSPACE,
    cron: Annotated[str, typer.Option(metavar="SCHEDULE", help="When to plan, as a cron line.")] = "0 2 * * *",
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Such as America/Santiago; this machine's by default.")
    ] = None,
    settle: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="How long a design must stay untouched to count as copied.")
    ] = DEFAULT_SETTLE_SECONDS,
    name: Annotated[str, typer.Option(help="The deployment's name. Give each inbox its own.")] = "orepass",
    port: Annotated[int, typer.Option(min=1, max=65535, help="Of the local server, without PREFECT_API_URL.")] = 4200,
    no_password: Annotated[
        bool, typer.Option("--no-password", help="Open the local server to every user of this machine.")
    ] = False,
    dask: options.DaskOption = None,
    time_limit: options.TimeLimitOption = None,
    target_gap: options.TargetGapOption = None,
    epsilon: options.EpsilonOption = None,
    method: options.MethodOption = None,
    solver: options.SolverOption = None,
    workers: options.WorkersOption = None,
    resource_mode: options.ResourceModeOption = None,
    start_from: options.StartFromOption = None,
    freeze: options.FreezeOption = None,
    max_npv_loss: options.MaxNpvLossOption = None,
) -> None:
    """Plan the designs in an inbox folder on a schedule, with Prefect's UI to follow them."""
    from flows.parameters import PlanOptions
    from flows.server.serving import serve_inbox

    chosen = PlanOptions.from_flags(context.params)
    serve_inbox(
        inbox,
        workspace,
        chosen,
        cron=cron,
        timezone=timezone,
        settle_seconds=settle,
        name=name,
        port=port,
        with_password=not no_password,
    )

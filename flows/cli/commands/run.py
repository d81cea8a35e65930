"""`orepass run`"""

from typing import Annotated

import typer

from flows.cli import options
from storage.workspace import DEFAULT_WORKSPACE


def run(
    context: typer.Context,
    sources: Annotated[
        list[str], typer.Argument(metavar="SOURCE...", help="Design folders, workbooks or files. Each is one run.")
    ],
    workspace: options.WorkspaceOption = DEFAULT_WORKSPACE,
    as_json: options.JsonOption = False,
    dask: options.DaskOption = None,
    time_limit: options.TimeLimitOption = None,
    target_gap: options.TargetGapOption = None,
    epsilon: options.EpsilonOption = None,
    method: options.MethodOption = None,
    solver: options.SolverOption = None,
    pit_alpha: options.PitAlphaOption = None,
    work_limit: options.WorkLimitOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = None,
    resource_mode: options.ResourceModeOption = None,
    horizon: options.HorizonOption = None,
    discount_rate: options.DiscountRateOption = None,
    status_date: options.StatusDateOption = None,
    scenario: options.ScenarioOption = None,
    start_from: options.StartFromOption = None,
    freeze: options.FreezeOption = None,
    max_npv_loss: options.MaxNpvLossOption = None,
    fresh: options.FreshOption = False,
) -> None:
    """Schedule mine designs, and publish the results in the workspace."""
    from flows.cli.batch import run_sources
    from flows.parameters import PlanOptions

    raise typer.Exit(run_sources(sources, workspace, PlanOptions.from_flags(context.params), as_json))

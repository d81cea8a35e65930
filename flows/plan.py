"""The flow that plans one design: its base case and its what-ifs. `scenario_batch.py` takes them through."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from prefect import flow, get_run_logger
from prefect.exceptions import CancelledRun
from prefect.runtime import flow_run
from prefect.states import Cancelled

from flows.artifacts import post_what_ifs
from flows.cataloguing import cataloguing
from flows.logs import tidy_run_logs
from flows.observer import observing
from flows.parameters import PlanOptions
from flows.scenario_batch import ScenarioBatch
from flows.server.recovery import answering_for_run
from storage.inbox import locate
from storage.outages import patiently
from storage.results.schema import BASE_SCENARIO
from storage.results.start_schedule import find_start
from storage.stages.cache import StageCache
from storage.stages.scratch import open_scratch
from storage.workspace import DEFAULT_WORKSPACE, Workspace, new_run_id
from tasks.ingest import ingest, starting_from
from tasks.publish import compare_what_ifs
from tasks.records import Case, Ingested, RunSummary


def _run_name() -> str:
    return Path(flow_run.parameters["source"]).resolve().name


@flow(name="plan-design", flow_run_name=_run_name, persist_result=False)
def plan_design(
    source: str,
    workspace: str = str(DEFAULT_WORKSPACE),
    options: PlanOptions = PlanOptions(),  # noqa: B008 - never changed, and gives the UI its form
    fingerprint: str | None = None,
    inbox: str | None = None,
) -> list[RunSummary]:
    """Schedule one mine design, and publish a run for each of its scenarios.

    Args:
        source: A design: its name in the inbox, or its path on the machine that runs this flow.
        workspace: The folder that holds the results.
        options: Settings that override the design's scenario.toml.
        fingerprint: Plan the design only if its content has this fingerprint. Usually left empty.
        inbox: The folder in which a source without a full path is looked for first.
    """
    tidy_run_logs()
    try:
        with answering_for_run():
            options.check_start()
            design = locate(source, inbox)
            ingested = ingest(design, Path(workspace), options.overrides(), options.scenarios, fingerprint)
            return _plan_scenarios(ingested, Workspace.at(workspace), options)
    except CancelledRun as cancellation:
        # Prefect makes this the run's state, and raises CancelledRun in our caller.
        return cast(Any, Cancelled(message=str(cancellation)))


def _plan_scenarios(ingested: Ingested, workspace: Workspace, options: PlanOptions) -> list[RunSummary]:
    design = replace(ingested.design)  # a copy, or the UI draws an arrow from `ingest` to every task
    patiently(workspace.results.stat)
    start_from = patiently(lambda: find_start(workspace, options.start_from, design.name))
    design = patiently(lambda: starting_from(design, start_from))
    StageCache(workspace.cache).forget_unused()
    run_ids = _reserve_run_ids(ingested)
    batch_id = run_ids[ingested.scenarios[0]]

    def open_case(scenario: str) -> Case:
        scratch = scratches.enter_context(open_scratch(workspace))
        return Case(run_ids[scenario], batch_id, design, scenario, workspace, scratch, start_from, not options.fresh)

    shares_plans = design.settings.method == "best"  # the paper's schedules stand as they are
    with observing() as observer, cataloguing(workspace, get_run_logger().warning), ExitStack() as scratches:
        batch = ScenarioBatch(ingested.scenarios, open_case, shares_plans, options.dask_address, observer)
        runs = batch.plan()
    if len(runs) > 1 and (page := compare_what_ifs(design.name, workspace, batch_id)):
        observer.show_comparison(page)
        post_what_ifs(design.name, page, workspace)
    batch.raise_failures(runs)
    return runs


def _reserve_run_ids(ingested: Ingested) -> dict[str, str]:
    """The base case gets the id that sorts last, so that `latest` never means a what-if of it."""
    name = ingested.design.name
    what_ifs = {one: new_run_id(f"{name[:20]} {one}") for one in ingested.scenarios if one != BASE_SCENARIO}
    return {**what_ifs, BASE_SCENARIO: new_run_id(name)}

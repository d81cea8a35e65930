"""The flow that plans one design: its base case, and then its what-ifs.

The scenarios share their plans. Each what-if starts from the base case's, and all are published only once each has been
offered the others', so that an easier case is never worth less than a harder one. `scenario_run.py` has their tasks.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

from prefect import flow, get_run_logger
from prefect.exceptions import CancelledRun
from prefect.runtime import flow_run
from prefect.states import Cancelled

from flows.artifacts import post_artifacts
from flows.cataloguing import cataloguing
from flows.failures import InterruptedRunError, ScenariosFailedError
from flows.logs import tidy_run_logs
from flows.monitor import Monitor
from flows.observer import map_concurrently, observing
from flows.parameters import PlanOptions
from flows.scenario_run import Optimised, optimise_scenario, publish_scenario
from flows.server.cluster import concurrent_runs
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
    """A scenario that fails does not stop the others; failures are raised once all have had their turn."""
    design = replace(ingested.design)  # a copy, or the UI draws an arrow from `ingest` to every task
    patiently(workspace.results.stat)
    start_from = patiently(lambda: find_start(workspace, options.start_from, design.name))
    design = patiently(lambda: starting_from(design, start_from))
    StageCache(workspace.cache).forget_unused()
    run_ids = _reserve_run_ids(ingested)
    batch_id = run_ids[ingested.scenarios[0]]

    shares_plans = design.settings.method == "best"  # the paper's schedules stand as they are
    watching: dict[str, ExitStack] = {}
    failed: dict[str, Exception] = {}

    @contextmanager
    def failing_alone(scenario: str) -> Iterator[None]:
        try:
            yield
        except CancelledRun:
            raise
        except Exception as error:
            failed[scenario] = error

    def optimise(scenario: str, base: Optimised | None = None) -> Optimised | None:
        with failing_alone(scenario), ExitStack() as stack:
            if observer.stopping and scenario != ingested.scenarios[0]:
                raise InterruptedRunError
            scratch, reuse = until_the_end.enter_context(open_scratch(workspace)), not options.fresh
            case = Case(run_ids[scenario], batch_id, design, scenario, workspace, scratch, start_from, reuse)
            run = optimise_scenario(case, stack.enter_context(Monitor(case, observer)), options.dask_address, base)
            if len(ingested.scenarios) > 1:
                run.monitor.begin("waiting for the other scenarios")
            watching[scenario] = until_the_end.enter_context(stack.pop_all())
            return run
        return None

    runs = []
    with observing() as observer, cataloguing(workspace, get_run_logger().warning), ExitStack() as until_the_end:
        base, what_ifs = optimise(ingested.scenarios[0]), ingested.scenarios[1:]
        at_once = concurrent_runs(options.dask_address) if len(what_ifs) > 1 else 1
        from_base = partial(optimise, base=base if shares_plans else None)
        optimised = [run for run in (base, *map_concurrently(from_base, what_ifs, at_once)) if run]
        for run in optimised:
            with failing_alone(run.case.scenario):
                with watching[run.case.scenario]:
                    summary = publish_scenario(run, [each for each in optimised if each is not run and shares_plans])
                observer.show_published(summary)
                post_artifacts(summary)
                runs.append(summary)
    if len(runs) > 1 and (page := compare_what_ifs(design.name, workspace, batch_id)):
        observer.show_comparison(page)
    failures = {scenario: failed[scenario] for scenario in ingested.scenarios if scenario in failed}
    if failures:
        first = next(iter(failures.values()))
        if len(ingested.scenarios) == 1:
            raise first
        raise ScenariosFailedError(failures, runs) from first
    return runs


def _reserve_run_ids(ingested: Ingested) -> dict[str, str]:
    """The base case gets the id that sorts last, so that `latest` never means a what-if of it."""
    name = ingested.design.name
    what_ifs = {one: new_run_id(f"{name[:20]} {one}") for one in ingested.scenarios if one != BASE_SCENARIO}
    return {**what_ifs, BASE_SCENARIO: new_run_id(name)}

"""The flow that plans one design: its base case and its what-ifs, each over every ε.

ingest -> formulate -> prune -> nested pits -+-> solve ε1 -> reconstruct -+-> refine -> verify -> publish
                                             +-> solve ε2 -> reconstruct -+

Under `best` each ε starts from the coarser one. On a cluster `refine` is a task for each machine.
A re-plan that is held to an earlier run has `freeze` or `repair` before `prune`, and `steady` after `verify`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

from prefect import flow, get_run_logger
from prefect.exceptions import CancelledRun
from prefect.futures import PrefectWrappedFuture
from prefect.runtime import flow_run
from prefect.states import Cancelled

from flows.artifacts import post_artifacts
from flows.cataloguing import cataloguing
from flows.crew import Crew
from flows.failures import InterruptedRunError, ScenariosFailedError
from flows.logs import tidy_run_logs
from flows.monitor import Monitor
from flows.observer import Observer, map_concurrently, observing
from flows.parameters import PlanOptions
from flows.server.cluster import Compute, compute_for, concurrent_runs
from flows.server.recovery import answering_for_run
from orepass.aggregate.ladder import Rung, climb
from orepass.core.time_limit import TimeLimit
from orepass.errors import SolverUnavailableError
from storage.inbox import locate
from storage.outages import patiently
from storage.results.schema import BASE_SCENARIO
from storage.results.start_schedule import find_start
from storage.stages.cache import StageCache
from storage.stages.records import load_record
from storage.stages.scratch import open_scratch
from storage.workspace import DEFAULT_WORKSPACE, Workspace, new_run_id
from tasks import optimise, refine, steady
from tasks.ingest import formulate, ingest, starting_from
from tasks.publish import compare_what_ifs, publish, verify
from tasks.records import Case, Ingested, RunSummary, Stage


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

    def attempt(scenario: str) -> RunSummary | Exception:
        if observer.stopping and scenario != ingested.scenarios[0]:
            return InterruptedRunError()
        try:
            with open_scratch(workspace) as scratch:
                case = Case(
                    run_ids[scenario], batch_id, design, scenario, workspace, scratch, start_from, not options.fresh
                )
                return _plan_case(case, options.dask_address, observer)
        except CancelledRun:
            raise
        except Exception as error:
            return error

    with observing() as observer, cataloguing(workspace, get_run_logger().warning):
        at_once = concurrent_runs(options.dask_address) if len(ingested.scenarios) > 1 else 1
        outcomes = list(map_concurrently(attempt, ingested.scenarios, at_once))
    runs = [outcome for outcome in outcomes if isinstance(outcome, RunSummary)]
    if len(runs) > 1 and (page := compare_what_ifs(design.name, workspace, batch_id)):
        observer.show_comparison(page)
    by_scenario = dict(zip(ingested.scenarios, outcomes, strict=True))
    failures = {name: outcome for name, outcome in by_scenario.items() if isinstance(outcome, Exception)}
    if failures:
        first = next(iter(failures.values()))
        if len(outcomes) == 1:
            raise first
        raise ScenariosFailedError(failures, runs) from first
    return runs


def _reserve_run_ids(ingested: Ingested) -> dict[str, str]:
    """The base case gets the id that sorts last, so that `latest` never means a what-if of it."""
    name = ingested.design.name
    what_ifs = {one: new_run_id(f"{name[:20]} {one}") for one in ingested.scenarios if one != BASE_SCENARIO}
    return {**what_ifs, BASE_SCENARIO: new_run_id(name)}


def _plan_case(case: Case, dask_address: str | None, observer: Observer) -> RunSummary:
    with compute_for(case, dask_address) as compute, Monitor(case, observer) as monitor:
        for warning in compute.warnings:
            get_run_logger().warning("%s", warning)
        whole, planned = formulate(case)
        problem, start, kept, limit = whole, planned, None, TimeLimit(case.settings, compute.slots)
        if case.settings.freeze_period is not None:
            monitor.begin("freezing")
            kept, problem, start = steady.freeze(case, whole, planned, limit)
            limit = limit.after(replace(kept, work=0.0))
        elif case.settings.max_npv_loss is not None:
            start = steady.repair(case, whole, planned)

        monitor.begin("finding what can pay")
        pruned = compute.run(optimise.prune, case=case, problem=problem)
        filtered = compute.run(optimise.filter_pits, case=case, problem=problem, pruned=pruned)
        limit = replace(limit, slots=compute.slots).after(pruned, filtered)

        monitor.begin("drafting schedules")
        solves, limit = _fan_out(case, compute, problem, filtered, limit)

        monitor.begin("improving")
        if dask_address:
            crew = Crew(case, compute, problem, filtered, start)
            refined = refine.run_rounds(case, problem, filtered, solves, start, limit, crew)
        else:
            refined = compute.run(
                refine.refine, case=case, problem=problem, filtered=filtered, solves=solves, start=start, limit=limit
            )

        monitor.begin("publishing")
        verified = verify(case, problem, filtered, solves, refined, limit.after(refined).seconds)
        if case.settings.max_npv_loss is not None:
            verified = steady.steady(case, problem, verified, planned, limit)
        summary = publish(case, whole, verified, planned, kept, any(stage.reused for stage in (*solves, refined)))
        monitor.finish(summary.npv, summary.upper_bound)
    summary = replace(summary, warnings=(*summary.warnings, *compute.warnings))
    observer.show_published(summary)
    post_artifacts(summary)
    return summary


def _fan_out(
    case: Case, compute: Compute, problem: Stage, filtered: Stage, limit: TimeLimit
) -> tuple[list[Stage], TimeLimit]:
    """A solve and its reconstruction per ε: side by side for the paper, else each from the coarser one."""
    kept = patiently(lambda: load_record(filtered.path)).kept

    def begin(rung: Rung, coarser: list[Stage]) -> Callable[[], Stage]:
        inputs = {"case": case, "problem": problem, "filtered": filtered, "epsilon": rung.epsilon}
        return partial(end, rung.epsilon, compute.submit(optimise.solve, **inputs, rung=rung, coarser=coarser[:]))

    def end(epsilon: float, solving: PrefectWrappedFuture[Stage, Any]) -> Stage:
        try:
            # Quick, so it runs here instead of queueing behind the solves.
            return optimise.reconstruct(case, problem, filtered, epsilon, compute.result(solving))
        except SolverUnavailableError:
            raise
        except Exception as error:
            get_run_logger().warning("ε=%g is lost: %s", epsilon, error)
            return optimise.record_lost_solve(case, epsilon, error)

    if case.settings.method == "best":
        return climb(int(kept.sum()), limit, lambda rung, coarser: begin(rung, coarser)())
    shares = limit.per_epsilon(len(kept)), limit.unspent.per_epsilon(len(kept))
    under_way = [begin(Rung(epsilon, *shares), []) for epsilon in dict.fromkeys(case.settings.epsilon)]
    solves = [finish() for finish in under_way]
    return solves, limit.after_fan_out(solves, len(kept))

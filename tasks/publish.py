"""Verify a run's schedules, and publish them all at once."""

import secrets
from dataclasses import replace
from pathlib import Path

import numpy as np
from prefect import get_run_logger
from prefect.runtime import flow_run

from orepass import pipeline
from orepass.planning.replan import shortened
from orepass.problem import LEFT_OUT
from orepass.result import Removal, Result, Solve
from storage.report import write_report, write_what_if_report
from storage.results import RunInfo, StoredRun, write_results
from storage.results.outcomes import (
    after_tax,
    bottleneck,
    choices_in_brief,
    dropped_in_brief,
    first_ore,
    life_in_brief,
    targets_in_brief,
)
from storage.results.ranked_warnings import plan_warnings
from storage.results.start_schedule import freeze_exceptions
from storage.results.steadiness import steadiness_in_brief
from storage.stages.records import load_record
from storage.workspace import Workspace
from tasks.ingest import design_of
from tasks.policy import stage_task
from tasks.records import Case, RunSummary, SolveRow, Stage
from tasks.resume import hand_over
from tasks.wording import standing

_FUNNEL = {
    "able to finish in time": (Removal.BEYOND_HORIZON, Removal.MISSES_DEADLINE),
    "fitting the resources": (Removal.NEVER_FITS,),
    "with all their predecessors": (Removal.PREDECESSOR_REMOVED,),
    "within the hard targets": (Removal.BREAKS_TARGET,),
    "with the work that must follow": (Removal.SUCCESSOR_REMOVED,),
    "able to pay": (Removal.NEVER_PAYS,),
    "inside the nested pit": (Removal.OUTSIDE_PIT,),
}


@stage_task("verify {case.label}")
def verify(case: Case, problem: Stage, filtered: Stage, solves: list[Stage], refined: Stage, seconds: float) -> Stage:
    """Check every schedule against the whole input, and pick the best."""
    result = pipeline.conclude(
        load_record(problem.path),
        load_record(filtered.path),
        [load_record(stage.path) for stage in solves],
        load_record(refined.path),
        seconds,
        refined.interrupted,
    )
    get_run_logger().info("%s", standing(result.npv, result.upper_bound))
    return hand_over(case, result)


@stage_task("publish {case.label}")
def publish(case: Case, problem: Stage, verified: Stage, start: Stage, kept: Stage | None, reused: bool) -> RunSummary:
    """`problem` is the design's own, without what the freeze has `kept`."""
    result: Result = load_record(verified.path)
    whole, design, freeze = load_record(problem.path), design_of(case), None
    if kept and case.start_from:
        freeze = load_record(kept.path)
        warnings = freeze_exceptions(case.start_from, design, whole, result.timing, freeze.last_period)
        freeze = replace(freeze, warnings=tuple(warnings))
    result = pipeline.started_from(replace(result, freeze=freeze), load_record(start.path))
    info = RunInfo(
        run_id=case.run_id,
        mine=case.design.name,
        source=case.design.source,
        settings=case.settings,
        scenario=case.scenario,
        batch_id=case.batch_id,
        started_from=case.start_from.name if case.start_from else None,
        flow_run_id=flow_run.id,
    )
    built = case.scratch.folder / secrets.token_hex(2)
    built.mkdir()  # without its parents, which are missing only while a share is out
    write_results(built, info, design, whole, result)
    stored = StoredRun(built)
    lines = [
        ("First ore", first_ore(stored)),
        *life_in_brief(stored),
        ("After tax", after_tax(stored)),
        ("Bottleneck", bottleneck(stored)),
        ("Targets", targets_in_brief(stored)),
    ]
    lines += [*choices_in_brief(stored), ("Left out", dropped_in_brief(stored))]
    lines += steadiness_in_brief(stored)
    outcomes = tuple((heading, line) for heading, line in lines if line)
    report, troubles = None, []
    try:
        report = write_report(built).name
    except Exception as error:
        troubles.append(f"The report failed ({type(error).__name__}: {error}); `orepass report` tries again.")
    folder = case.workspace.publish(built, case.run_id)
    logger = get_run_logger()
    for trouble in troubles:
        logger.warning("%s", trouble)
    logger.info("Published run %s.", case.run_id)
    summary = replace(
        _summarise(case, result, folder, reused),
        penalties=stored.info["penalties"],
        outcomes=outcomes,
        advice=tuple(plan_warnings(stored)),
    )
    return replace(summary, report=folder / report if report else None, warnings=(*summary.warnings, *troubles))


@stage_task("compare what-ifs {mine}")
def compare_what_ifs(mine: str, workspace: Workspace, batch_id: str) -> Path | None:
    try:
        return write_what_if_report(workspace.root, batch_id)
    except Exception as error:
        get_run_logger().warning("The runs are published, but their comparison failed: %s", error)
        return None


def _summarise(case: Case, result: Result, folder: Path, reused: bool) -> RunSummary:
    removal = result.preprocessing.removal
    funnel = [("in the design", len(removal))]
    for step, causes in _FUNNEL.items():
        funnel.append((step, funnel[-1][1] - int(np.isin(removal, causes).sum())))
    failures = [
        f"A draft schedule ({one.solve_id}) failed: {one.message}" for one in result.solves if one.status == "failed"
    ]
    return RunSummary(
        run_id=case.run_id,
        batch_id=case.batch_id,
        label=case.label,
        scenario=case.scenario,
        folder=folder,
        report=None,
        npv=float(result.npv),
        upper_bound=float(result.upper_bound),
        gap=result.gap,
        seconds=result.seconds,
        interrupted=result.interrupted,
        reused=reused,
        activities=len(removal),
        scheduled=int(np.count_nonzero(result.finish != LEFT_OUT)),
        funnel=tuple(funnel),
        solves=tuple(map(_row, result.solves)),
        warnings=(*case.design.warnings, *shortened(list(result.freeze.warnings if result.freeze else ())), *failures),
        frozen=result.freeze is not None,
        resumed_seconds=result.resumed_seconds,
        machines=result.machines,
    )


def _row(solve: Solve) -> SolveRow:
    return SolveRow(
        method=solve.method,
        epsilon=solve.epsilon,
        solver=solve.solver,
        status=solve.status,
        npv=solve.npv,
        model_gap=solve.model_gap,
        gamma=solve.gamma,
        gamma_guaranteed=solve.gamma_guaranteed,
        seconds=solve.build_seconds + solve.solve_seconds + solve.reconstruct_seconds,
    )

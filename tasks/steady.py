"""The tasks that hold a re-plan to the run it starts from: before the search, and after it."""

from dataclasses import replace

from prefect import get_run_logger

from orepass import pipeline
from orepass.core.time_limit import TimeLimit
from orepass.planning.replan import shortened
from orepass.planning.steady.freeze import under_freeze
from orepass.planning.steady.nearest import laid_out, warm_up
from storage.stages.records import load_record
from tasks.policy import stage_task
from tasks.records import Case, Stage
from tasks.resume import hand_over, run_stage


@stage_task("freeze {case.label}")
def freeze(case: Case, problem: Stage, start: Stage, limit: TimeLimit) -> tuple[Stage, Stage, Stage]:
    """What is kept, the problem that keeps it, and a schedule of that problem to start from."""
    warm_up()
    whole = load_record(problem.path)
    stage = run_stage(
        case,
        ("freeze", problem.key, start.key, case.settings.model_dump_json()),
        lambda budget: pipeline.freeze(whole, load_record(start.path), case.settings, budget),
        allowance=limit.for_steadying,
    )
    kept = load_record(stage.path)
    for warning in shortened(list(kept.warnings)):
        get_run_logger().warning("%s", warning)
    return stage, hand_over(case, under_freeze(whole, kept)), hand_over(case, kept.timing)


@stage_task("repair {case.label}")
def repair(case: Case, problem: Stage, start: Stage) -> Stage:
    """The earlier plan, made feasible if that is easy, so that the search has a schedule near it."""
    planned = load_record(start.path)
    return hand_over(case, laid_out(load_record(problem.path), planned, planned))


@stage_task("steady {case.label}")
def steady(case: Case, problem: Stage, verified: Stage, start: Stage, limit: TimeLimit) -> Stage:
    """The verified result, with a best schedule that moves less."""
    warm_up()
    records = load_record(problem.path), load_record(verified.path), load_record(start.path)
    stage = run_stage(
        case,
        ("steady", problem.key, verified.key, start.key),
        lambda budget: pipeline.steady(*records, case.settings, budget),
        allowance=limit.for_steadying,
        good_for=lambda _: None,  # its record holds this run's timings
    )
    return hand_over(case, replace(load_record(stage.path), interrupted=records[1].interrupted or stage.interrupted))

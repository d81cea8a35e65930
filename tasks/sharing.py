"""The tasks by which the scenarios of one call share their plans."""

from prefect import get_run_logger

from orepass import pipeline
from storage.stages.records import load_record
from tasks.policy import stage_task
from tasks.records import Case, Stage
from tasks.resume import hand_over


@stage_task("take the base case's plan {case.label}")
def plan_of(case: Case, verified: Stage) -> Stage:
    timing = load_record(verified.path).timing
    return hand_over(case, timing if len(timing.paces.pace) + len(timing.flows.amount) else timing.finish)


@stage_task("share {case.label}")
def share(case: Case, problem: Stage, verified: Stage, others: dict[str, Stage]) -> Stage:
    """The verified result, with the best of its own plan and those of the other scenarios."""
    own = load_record(verified.path)
    plans = {scenario: load_record(stage.path).timing for scenario, stage in others.items()}
    result = pipeline.with_best_of(load_record(problem.path), own, plans)
    if result is not own:
        get_run_logger().info("Took %s, which is worth %s more.", result.best.message, f"{result.npv - own.npv:,.0f}")
    return hand_over(case, result)

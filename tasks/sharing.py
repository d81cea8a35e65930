"""The tasks by which the scenarios of one call share their plans."""

from dataclasses import replace

from prefect import get_run_logger

from orepass import sharing
from orepass.core.budget import Budget
from orepass.planning.steady.nearest import warm_up
from orepass.result import Result
from storage.stages.records import load_record
from tasks.policy import stage_task
from tasks.records import Case, Stage
from tasks.resume import hand_over, run_stage


@stage_task("take the base case's plan {case.label}")
def plan_of(case: Case, verified: Stage) -> Stage:
    return hand_over(case, load_record(verified.path).timing)


@stage_task("share {case.label}")
def share(case: Case, problem: Stage, verified: Stage, others: dict[str, Stage]) -> Stage:
    """The verified result, with the best of its own plan and those of the other scenarios."""
    whole, own = load_record(problem.path), load_record(verified.path)
    plans = {scenario: load_record(stage.path).timing for scenario, stage in others.items()}
    with case.scratch.stop_signal() as stop:
        plans = sharing.rerouted(whole, plans, Budget(sharing.for_rerouting(case.settings), case.repeatable, stop))
    return _taken(case, verified, own, sharing.with_best_of(whole, own, plans))


@stage_task("move toward the base case's plan {case.label}")
def follow(case: Case, problem: Stage, verified: Stage, base: Stage) -> Stage:
    """The verified result, with a best schedule that differs less from the base case's."""
    warm_up()
    whole, own, plan = load_record(problem.path), load_record(verified.path), load_record(base.path).timing
    stage = run_stage(
        case,
        ("follow", problem.key, verified.key, base.key),
        lambda budget: sharing.toward_base(whole, own, plan, case.settings, budget),
        allowance=sharing.for_following(case.settings),
        good_for=lambda _: None,  # its record holds this run's timings
    )
    return hand_over(case, replace(load_record(stage.path), interrupted=own.interrupted or stage.interrupted))


@stage_task("rank {case.label}")
def rank(case: Case, problem: Stage, verified: Stage, others: dict[str, Stage], base: str) -> Stage:
    """The verified result, or one with the plan of the base case or a harder one that has come out above it."""
    own, results = load_record(verified.path), {scenario: load_record(stage.path) for scenario, stage in others.items()}
    return _taken(case, verified, own, sharing.no_worse_than_harder(load_record(problem.path), own, results, base))


def _taken(case: Case, verified: Stage, own: Result, result: Result) -> Stage:
    if result is own:
        return verified
    get_run_logger().info("Took %s, which is worth %s more.", result.best.message, f"{result.npv - own.npv:,.0f}")
    return hand_over(case, result)

"""The engine's stages before refine, as tasks."""

from dataclasses import replace

from prefect import get_run_logger

from orepass import pipeline
from orepass.aggregate.ladder import Rung
from orepass.core.budget import Budget
from orepass.result import Progress, Solve
from storage.stages.records import load_record
from tasks.policy import stage_task
from tasks.records import Case, Stage
from tasks.resume import FOREVER, hand_over, run_stage
from tasks.wording import money, percent

_LIMITS = {"time_limit", "work_limit"}


@stage_task("prune {case.label}")
def prune(case: Case, problem: Stage) -> Stage:
    stage = run_stage(case, ("prune", problem.key), lambda _: pipeline.prune(load_record(problem.path)))
    get_run_logger().info("Pruning keeps %s activities.", f"{load_record(stage.path).kept.sum():,}")
    return stage


@stage_task("nested pits {case.label}")
def filter_pits(case: Case, problem: Stage, pruned: Stage) -> Stage:
    stage = run_stage(
        case,
        ("pits", problem.key, pruned.key, case.settings.method, case.settings.pit_alpha),
        lambda _: pipeline.filter_pits(load_record(problem.path), load_record(pruned.path), case.settings),
    )
    get_run_logger().info("The nested-pit filter keeps %s.", f"{load_record(stage.path).kept.sum():,}")
    return stage


@stage_task("solve {case.label} ε={epsilon:g}")
def solve(case: Case, problem: Stage, filtered: Stage, epsilon: float, rung: Rung, coarser: list[Stage]) -> Stage:
    # The finer ε are left out of the key, so that one more of them leaves this one's work usable.
    settings = case.settings.model_dump_json(exclude={"epsilon", "workers", *_LIMITS}), case.settings.names_epsilon
    # Under `best` the paced LP may have been cut short even so.
    lasting = {"optimal": FOREVER if case.settings.method == "paper" else rung.nominal}

    def compute(budget: Budget) -> object:
        whole, preprocessing, *earlier = (load_record(stage.path) for stage in (problem, filtered, *coarser))
        return pipeline.solve_aggregated(whole, preprocessing, epsilon, case.settings, budget, earlier)

    return run_stage(
        case,
        ("solve", [stage.key for stage in (problem, filtered, *coarser)], epsilon, settings, case.repeatable),
        compute,
        allowance=rung.allowance,
        nominal=rung.nominal,
        good_for=lambda made: (lasting | {"failed": None, "interrupted": None}).get(made.status, rung.nominal),
    )


@stage_task("reconstruct {case.label} ε={epsilon:g}")
def reconstruct(case: Case, problem: Stage, filtered: Stage, epsilon: float, aggregated: Stage) -> Stage:
    """The stage returned carries the time of the solve too."""
    stage = run_stage(
        case,
        ("reconstruct", problem.key, filtered.key, aggregated.key),
        lambda budget: pipeline.reconstruct(
            load_record(problem.path),
            load_record(filtered.path),
            load_record(aggregated.path),
            case.settings,
            budget.stop,
        ),
        good_for=lambda _: None,  # quicker to repeat than to look up
    )
    made: Solve = load_record(stage.path)
    facts = f"{made.status}, NPV {money(made.npv)}, model gap {percent(made.model_gap)}"
    note = f" ({made.message})" if made.message else ""
    get_run_logger().info("ε=%g by %s: %s%s.", epsilon, made.solver or made.method, facts, note)
    post_best(case, Progress(0.0, made.solve_id, made.npv, made.true_bound))
    return replace(stage, seconds=aggregated.seconds + stage.seconds, work=aggregated.work, reused=aggregated.reused)


def record_lost_solve(case: Case, epsilon: float, error: BaseException) -> Stage:
    """The record of a solve whose task died, as when it keeps killing its workers."""
    message = f"{type(error).__name__}: {error}"
    return hand_over(case, Solve(f"epsilon-{epsilon:g}", "mip", "failed", epsilon=epsilon, message=message))


def post_best(case: Case, progress: Progress) -> Progress:
    """Show the best NPV and bound of any stage so far."""
    points = [progress, case.scratch.latest_progress() or progress]
    npv = max((point.npv for point in points if point.npv is not None), default=None)
    bound = min((point.upper_bound for point in points if point.upper_bound is not None), default=None)
    best = progress._replace(npv=npv, upper_bound=bound)
    if npv is not None or bound is not None:
        case.scratch.post_progress(best)
    return best

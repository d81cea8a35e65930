"""The tasks of one scenario, over every ε.

formulate -> prune -> nested pits -+-> solve ε1 -> reconstruct -+-> refine -> verify -> [share] -> publish
                                   +-> solve ε2 -> reconstruct -+

Under `best` each ε starts from the coarser one. On a cluster `refine` is a task for each machine.
A re-plan that is held to an earlier run has `freeze` or `repair` before `prune`, and `steady` before `publish`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from prefect import get_run_logger
from prefect.futures import PrefectWrappedFuture

from flows.crew import Crew
from flows.monitor import Monitor
from flows.server.cluster import Compute, compute_for
from orepass.aggregate.ladder import Rung, climb
from orepass.core.time_limit import TimeLimit
from orepass.errors import SolverUnavailableError
from storage.outages import patiently
from storage.stages.records import load_record
from tasks import optimise, refine, sharing, steady
from tasks.ingest import formulate
from tasks.publish import publish, verify
from tasks.records import Case, RunSummary, Stage


@dataclass(frozen=True)
class Optimised:
    """A scenario with its best schedule, not yet published."""

    case: Case
    monitor: Monitor
    whole: Stage
    """The design's own problem. `problem` has any freeze too."""
    problem: Stage
    planned: Stage
    kept: Stage | None
    verified: Stage
    limit: TimeLimit
    reused: bool
    warnings: tuple[str, ...]


def optimise_scenario(case: Case, monitor: Monitor, dask_address: str | None, base: Optimised | None) -> Optimised:
    """A what-if starts from the plan of the `base` case, unless it is to start from an earlier run."""
    with compute_for(case, dask_address) as compute:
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
        elif base and not case.start_from:
            start = sharing.plan_of(case, base.verified)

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
    reused = any(stage.reused for stage in (*solves, refined))
    return Optimised(case, monitor, whole, problem, planned, kept, verified, limit, reused, compute.warnings)


def publish_scenario(run: Optimised, others: list[Optimised]) -> RunSummary:
    """With the plan of one of the `others`, if that is feasible here and worth more."""
    case, verified = run.case, run.verified
    run.monitor.begin("publishing")
    if others:
        verified = sharing.share(case, run.problem, verified, {each.case.scenario: each.verified for each in others})
    if case.settings.max_npv_loss is not None:
        verified = steady.steady(case, run.problem, verified, run.planned, run.limit)
    summary = publish(case, run.whole, verified, run.planned, run.kept, run.reused)
    run.monitor.finish(summary.npv, summary.upper_bound)
    return replace(summary, warnings=(*summary.warnings, *run.warnings))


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

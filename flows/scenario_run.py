"""One scenario's stages as Prefect tasks. Their order is in `orepass/stage_order.py`.

`formulate` comes before them and `publish` after. A draft is two tasks, `solve` and `reconstruct`, and on a cluster
`refine` is a task for each machine.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from prefect import get_run_logger
from prefect.futures import PrefectWrappedFuture

from flows.crew import Crew
from flows.monitor import Monitor
from flows.server.cluster import Compute, compute_for
from orepass import stage_order
from orepass.aggregate.ladder import Rung
from orepass.arrays import Flags
from orepass.core.time_limit import TimeLimit
from orepass.errors import SolverUnavailableError
from orepass.result import Preprocessing
from orepass.sharing import for_following
from storage.outages import patiently
from storage.stages.records import load_record
from tasks import optimise, refine, sharing, steady
from tasks.ingest import formulate
from tasks.publish import publish, verify
from tasks.records import Case, RunSummary, Stage


@dataclass(frozen=True)
class AsTasks:
    """The engine's `Stages`."""

    case: Case
    monitor: Monitor
    compute: Compute
    on_cluster: bool

    def freeze(self, problem: Stage, planned: Stage, limit: TimeLimit) -> tuple[Stage, Stage, Stage]:
        self.monitor.begin("freezing")
        return steady.freeze(self.case, problem, planned, limit)

    def repair(self, problem: Stage, planned: Stage) -> Stage:
        return steady.repair(self.case, problem, planned)

    def prune(self, problem: Stage) -> Stage:
        self.monitor.begin("finding what can pay")
        return self.compute.run(optimise.prune, case=self.case, problem=problem)

    def filter_pits(self, problem: Stage, pruned: Stage) -> Stage:
        return self.compute.run(optimise.filter_pits, case=self.case, problem=problem, pruned=pruned)

    def kept(self, filtered: Stage) -> Flags:
        preprocessing: Preprocessing = patiently(lambda: load_record(filtered.path))
        return preprocessing.kept

    def draft(self, problem: Stage, filtered: Stage, rungs: Sequence[Rung], coarser: list[Stage]) -> list[Stage]:
        def reconstruct(epsilon: float, solving: PrefectWrappedFuture[Stage, Any]) -> Stage:
            try:
                # Quick, so it runs here instead of queueing behind the solves.
                return optimise.reconstruct(self.case, problem, filtered, epsilon, self.compute.result(solving))
            except SolverUnavailableError:
                raise
            except Exception as error:
                get_run_logger().warning("ε=%g is lost: %s", epsilon, error)
                return optimise.record_lost_solve(self.case, epsilon, error)

        self.monitor.begin("drafting schedules")
        inputs = {"case": self.case, "problem": problem, "filtered": filtered, "coarser": coarser}
        solving = [self.compute.submit(optimise.solve, **inputs, epsilon=rung.epsilon, rung=rung) for rung in rungs]
        return [reconstruct(rung.epsilon, future) for rung, future in zip(rungs, solving, strict=True)]

    def refine(
        self, problem: Stage, filtered: Stage, drafts: list[Stage], start: Stage, limit: TimeLimit, reserved: float
    ) -> Stage:
        self.monitor.begin("improving")
        if self.on_cluster:
            crew = Crew(self.case, self.compute, problem, filtered, start)
            return refine.run_rounds(self.case, problem, filtered, drafts, start, limit, reserved, crew)
        inputs = {"case": self.case, "problem": problem, "filtered": filtered, "solves": drafts, "start": start}
        return self.compute.run(refine.refine, **inputs, limit=limit, reserved=reserved)

    def conclude(self, problem: Stage, filtered: Stage, drafts: list[Stage], refined: Stage, seconds: float) -> Stage:
        self.monitor.begin("publishing")
        return verify(self.case, problem, filtered, drafts, refined, seconds)

    def steady(self, problem: Stage, result: Stage, planned: Stage, limit: TimeLimit) -> Stage:
        return steady.steady(self.case, problem, result, planned, limit)


@dataclass
class ScenarioRun:
    """A scenario with its best schedule so far, not yet published."""

    stages: AsTasks
    whole: Stage
    """The design's own problem, without any freeze."""
    searched: stage_order.Searched[Stage]
    follows_base: bool

    @classmethod
    def optimise(
        cls, case: Case, monitor: Monitor, dask_address: str | None, base: "ScenarioRun | None"
    ) -> "ScenarioRun":
        """A what-if starts from the plan of the `base` case, unless it is to start from an earlier run."""
        with compute_for(case, dask_address) as compute:
            for warning in compute.warnings:
                get_run_logger().warning("%s", warning)
            stages, limit = AsTasks(case, monitor, compute, bool(dask_address)), TimeLimit(case.settings, compute.slots)
            whole, planned = formulate(case)
            start = sharing.plan_of(case, base.result) if base and not case.start_from else None
            # With `max_npv_loss` it is the earlier run that a plan stays close to.
            follows_base = base is not None and case.settings.max_npv_loss is None
            reserved = for_following(case.settings) if follows_base else 0.0
            return cls(stages, whole, stage_order.search(stages, whole, planned, limit, start, reserved), follows_base)

    @property
    def case(self) -> Case:
        return self.stages.case

    @property
    def result(self) -> Stage:
        return self.searched.result

    def take_best_of(self, others: dict[str, Stage]) -> None:
        """`others` are results, by scenario."""
        self._revise("comparing plans", sharing.share, others)

    def follow(self, base: Stage) -> None:
        if self.follows_base:
            self._revise("moving toward the base case's plan", sharing.follow, base)

    def rank(self, others: dict[str, Stage], base: str) -> None:
        self._revise("comparing plans", sharing.rank, others, base)

    def finalise(self) -> None:
        self.stages.monitor.begin("publishing")
        self.searched = replace(self.searched, result=stage_order.final_result(self.stages, self.searched))

    def publish(self) -> RunSummary:
        stages, searched = self.stages, self.searched
        reused = any(stage.reused for stage in searched.searches)
        summary = publish(self.case, self.whole, self.result, searched.planned, searched.frozen, reused)
        stages.monitor.finish(summary.npv, summary.upper_bound)
        return replace(summary, warnings=(*summary.warnings, *stages.compute.warnings))

    def _revise(self, doing: str, task: Callable[..., Stage], *inputs: object) -> None:
        self.stages.monitor.begin(doing)
        self.searched = replace(self.searched, result=task(self.case, self.searched.problem, self.result, *inputs))

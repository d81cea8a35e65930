"""The order of a solve's stages, and what each may spend. The library and the Prefect flow both run it.

    [freeze | repair] -> prune -> filter_pits -> draft, per ε -> refine -> conclude -> [steady]

A stage's outcome is a *record*: an object in the library, and a file in the flow. Only its cost is read here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

from orepass.aggregate.ladder import Rung, climb
from orepass.arrays import Flags
from orepass.core.time_limit import Spending, TimeLimit

Record = TypeVar("Record", bound=Spending)


class Stages(Protocol[Record]):
    def freeze(self, problem: Record, planned: Record, limit: TimeLimit) -> tuple[Record, Record, Record]:
        """What is kept of the earlier plan, the problem that keeps it, and a schedule of that to start from."""

    def repair(self, problem: Record, planned: Record) -> Record:
        """The earlier plan, made feasible if that is easy."""

    def prune(self, problem: Record) -> Record: ...

    def filter_pits(self, problem: Record, pruned: Record) -> Record: ...

    def kept(self, filtered: Record) -> Flags:
        """The activities that the filter has left."""

    def draft(self, problem: Record, filtered: Record, rungs: Sequence[Rung], coarser: list[Record]) -> list[Record]:
        """For each rung, side by side: an aggregated solve, and the schedule reconstructed from it."""

    def refine(
        self, problem: Record, filtered: Record, drafts: list[Record], start: Record, limit: TimeLimit, reserved: float
    ) -> Record:
        """It leaves `reserved` of the limit unspent."""

    def conclude(
        self, problem: Record, filtered: Record, drafts: list[Record], refined: Record, seconds: float
    ) -> Record: ...

    def steady(self, problem: Record, result: Record, planned: Record, limit: TimeLimit) -> Record: ...


@dataclass(frozen=True)
class Searched(Generic[Record]):
    """A solve up to its verified result. Scenarios share their plans at this point."""

    problem: Record
    """With any freeze."""
    planned: Record
    frozen: Record | None
    searches: tuple[Record, ...]
    """The drafts, and the refinement."""
    result: Record
    limit: TimeLimit


def search(
    stages: Stages[Record],
    problem: Record,
    planned: Record,
    limit: TimeLimit,
    start: Record | None = None,
    reserved: float = 0.0,
) -> Searched[Record]:
    """`planned` is the earlier plan, or a record of none. The search sets out from it, or from a `start`."""
    start, frozen = start or planned, None
    if limit.settings.freeze_period is not None:
        frozen, problem, start = stages.freeze(problem, planned, limit)
        limit = replace(limit.after(frozen), work=limit.work)
    elif limit.settings.max_npv_loss is not None:
        start = stages.repair(problem, planned)
    pruned = stages.prune(problem)
    filtered = stages.filter_pits(problem, pruned)
    drafts, limit = draft(stages, problem, filtered, limit.after(pruned, filtered))
    refined = stages.refine(problem, filtered, drafts, start, limit, reserved)
    result = stages.conclude(problem, filtered, drafts, refined, limit.after(refined).seconds)
    return Searched(problem, planned, frozen, (*drafts, refined), result, limit)


def draft(
    stages: Stages[Record], problem: Record, filtered: Record, limit: TimeLimit
) -> tuple[list[Record], TimeLimit]:
    """A draft per ε: side by side for the paper, else each from the coarser ones. And what is left of the limit."""
    kept, settings = stages.kept(filtered), limit.settings
    if settings.method == "best":
        return climb(
            int(kept.sum()), limit, lambda rung, coarser: stages.draft(problem, filtered, [rung], coarser[:])[0]
        )
    shares = limit.per_epsilon(len(kept)), limit.unspent.per_epsilon(len(kept))
    drafts = stages.draft(
        problem, filtered, [Rung(epsilon, *shares) for epsilon in dict.fromkeys(settings.epsilon)], []
    )
    return drafts, limit.after_fan_out(drafts, len(kept))


def final_result(stages: Stages[Record], searched: Searched[Record]) -> Record:
    if searched.limit.settings.max_npv_loss is None:
        return searched.result
    return stages.steady(searched.problem, searched.result, searched.planned, searched.limit)

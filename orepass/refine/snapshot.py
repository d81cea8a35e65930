"""What one round of the refine stage hands to the next, to another machine, or to a run that resumes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from orepass.arrays import Floats, Ints
from orepass.result import OperatorUse, Progress, ShadowPrice
from orepass.rules.timing import Timing


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Schedules are of the whole input."""

    left: float
    """Of the stage's allowance."""
    seconds: float
    """Since the run began."""
    rounds: int = 0
    timing: Timing | None = None
    npv: float = -math.inf
    nearest_miss: Timing | None = None
    bound: float = math.inf
    proving: bool = False
    proved: bool = False
    """Whether the proof has run its course, so that nobody need take it up again."""
    solved: bool = False
    closed: bool = False
    """Whether the searcher that proves has nothing left to gain."""
    shadow_prices: list[ShadowPrice] = field(default_factory=list)
    target_prices: list[Floats] = field(default_factory=list)
    progress: list[Progress] = field(default_factory=list)
    machines: int = 1
    best_lp: tuple[bytes, Any] | None = None
    """The search's own notes, after a hash of the tightened input that they are about."""
    operators: dict[tuple[int, int], list[OperatorUse]] = field(default_factory=dict)
    """By round and machine."""

    @property
    def finish(self) -> Ints | None:
        return None if self.timing is None else self.timing.finish

    def within(self, gap: float) -> bool:
        return self.finish is not None and self.bound - self.npv <= gap * abs(self.npv)


def merged(snapshots: Sequence[Snapshot]) -> Snapshot:
    """The best of each. Ties go to the first, so it makes no difference which were merged beforehand."""
    priced = max(snapshots, key=lambda each: (bool(each.shadow_prices or each.target_prices), each.proved, -each.bound))
    return replace(
        max(snapshots, key=lambda each: each.npv),
        left=min(each.left for each in snapshots),
        seconds=max(each.seconds for each in snapshots),
        rounds=max(each.rounds for each in snapshots),
        nearest_miss=next((each.nearest_miss for each in snapshots if each.nearest_miss is not None), None),
        bound=min(each.bound for each in snapshots),
        proving=False,
        proved=any(each.proved for each in snapshots),
        solved=any(each.solved for each in snapshots),
        closed=any(each.closed for each in snapshots),
        shadow_prices=priced.shadow_prices,
        target_prices=priced.target_prices,
        progress=gains(sorted((step for each in snapshots for step in each.progress), key=lambda step: step.seconds)),
        machines=max(each.machines for each in snapshots),
        operators={
            key: uses for each in sorted(snapshots, key=lambda each: -each.left) for key, uses in each.operators.items()
        },
    )


def gains(steps: Iterable[Progress]) -> list[Progress]:
    """The steps that raise the NPV or lower the bound, each with the best of both so far."""
    npv, bound, kept = -math.inf, math.inf, []
    for step in steps:
        before = npv, bound
        npv = npv if step.npv is None else max(npv, step.npv)
        bound = bound if step.upper_bound is None else min(bound, step.upper_bound)
        if (npv, bound) != before:
            finite = (each if math.isfinite(each) else None for each in (npv, max(bound, npv)))
            kept.append(Progress(step.seconds, step.stage, *finite))
    return kept

"""Replay a plan many times, and keep what each replay gives."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from orepass.arrays import Flags, Floats, Ints
from orepass.problem import LEFT_OUT
from orepass.risk.breaches import Rules
from orepass.risk.replay import Replay, Replayer
from orepass.risk.spreads import Spreads, drawn


class Score(NamedTuple):
    npv: Floats
    """With all up to `outputs`: per replay."""
    npv_of_dates: Floats
    penalties: Floats
    price: Floats
    """The factor of the first metal."""
    common_time: Floats
    common_grade: Floats
    first_ore: Floats
    """Infinite where there is none."""
    breached: Flags
    """Whether a hard rule was broken."""
    outputs: Floats
    """[replay, total]"""
    broken: dict[str, Floats]
    """The chance of breaking each of `Rules.subjects`."""
    missed: Floats
    """The chance of missing each cell of the targets."""
    lost: Floats
    """Per activity: the chance that it is not done within the horizon."""
    delay: Floats
    """Per activity: how much later than planned it finishes, on average, when it is done."""


def score(
    rules: Rules, replayer: Replayer, spreads: Spreads, seed: int, replays: Iterable[int], sums: csr_array
) -> Score:
    """`replays` numbers them, and `sums[total, cell]` adds up the outputs' cells."""
    plan, problem = replayer.plan, replayer.plan.problem
    is_hard = {"target": np.array([target.penalty is None for target in problem.targets], bool)}
    broken = {kind: np.zeros(len(subject)) for kind, (subject, _) in rules.subjects.items()}
    missed, (times_done, delay), rows = np.zeros(replayer.targets.first_cell[-1]), np.zeros((2, problem.size)), []
    for number in replays:
        conditions = drawn(spreads, problem.duration, seed, number, plan.metals)
        replay, breached = replayer.replay(conditions), False
        for kind, flags in rules.broken(replay).items():
            broken[kind] += flags
            breached |= bool(np.any(flags & is_hard.get(kind, True)))
        done = replay.finish != LEFT_OUT
        missed += replay.missed
        times_done += done
        delay += (replay.finish - plan.finish) * done
        money = replay.npv, replay.npv_of_dates, replay.penalties
        luck = conditions.price[0], conditions.common_time, conditions.common_grade
        rows.append((*money, *luck, first_ore(plan.ore, replay), breached, sums @ replay.outputs))
    return Score._make(
        (
            *map(np.array, zip(*rows, strict=True)),
            {kind: times / len(rows) for kind, times in broken.items()},
            missed / len(rows),
            1 - times_done / len(rows),
            delay / np.where(times_done > 0, times_done, np.nan),
        )
    )


def first_ore(ore: Flags, replay: Replay) -> float:
    starts: Ints = replay.start[ore & (replay.finish != LEFT_OUT)]
    return float(starts.min()) if len(starts) else np.inf

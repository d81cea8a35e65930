"""The threads that improve the schedule."""

import numpy as np

from orepass.budget import Budget
from orepass.refine.chance import new_stream
from orepass.refine.draft import Draft
from orepass.refine.incumbent import Incumbent
from orepass.refine.proof import round_lp
from orepass.refine.relaxation import Relaxation, derated
from orepass.refine.rolling import Tuning, polish, roll
from orepass.refine.rounding import Fractional

WASTE = 0.3


def search(incumbent: Incumbent, seed: tuple[int, int], budget: Budget) -> None:
    problem, instance = incumbent.problem, incumbent.instance
    rng, stream = np.random.default_rng(seed), new_stream(*seed)
    with budget.portion(0.25) as part:
        fractional = _guiding_lp(incumbent, part)
    round_lp(incumbent, fractional, budget)
    guide = fractional.guide()
    window = int(np.clip(np.count_nonzero(guide.share) / guide.busy_periods * 7 * problem.duration.mean(), 100, 500))
    for share in (0.1, 0.3, 0.9, 1.0):
        if budget.exhausted or incumbent.settled:
            return
        with budget.portion(0.8 * share) as part:
            incumbent.offer(roll(Draft(problem, instance), guide, Tuning(window), stream, part), "search")
        with budget.portion(share if share == 1 else 0.2 * share) as part:
            start = incumbent.nearest_miss if incumbent.finish is None else incumbent.finish
            heat = rng.uniform(1, 10) * problem.discount_rate * float(np.abs(problem.value).mean())
            incumbent.offer(polish(Draft(problem, instance), start, 300, heat + 1e-12, stream, part), "search")


def _guiding_lp(incumbent: Incumbent, budget: Budget) -> Fractional:
    relaxation = Relaxation(derated(incumbent.problem, WASTE), incumbent.instance, 0.5 * budget.remaining)
    for _ in range(3):
        if not relaxation.solve(budget, 1e-3) or not relaxation.sharpen(0.7 * budget.remaining):
            break
    assert relaxation.fractional is not None
    return relaxation.fractional

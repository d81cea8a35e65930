"""Feasible schedules of small random problems with the rules of how a mine is run."""

from dataclasses import replace
from functools import cache

import numpy as np

from orepass.completion.routes import route
from orepass.core.budget import Budget
from orepass.core.graph import sort_topologically
from orepass.planning.steady.paced_layout import paced_layout
from orepass.problem import LEFT_OUT
from orepass.rules.timing import Paces, Timing
from orepass.verify import violations
from tests.operations_oracle import random_operations, random_work

SEEDS = 150


def some_budget():
    return Budget(0.02, repeatable=True)


def random_timing(rng, problem, left_out=0.2):
    """Each activity is right by itself, or nearly. No material is routed."""
    spans, paces = random_work(rng, problem, left_out)
    entries = np.reshape([(at, *entry) for at, own in enumerate(paces) for entry in own.items()], (-1, 3)).T
    finish = np.array([span[1] if span else LEFT_OUT for span in spans])
    return Timing(finish, Paces.of(entries[0].astype(int), entries[1].astype(int), entries[2]))


@cache
def operated_plans():
    """Pairs of a problem and a schedule of two activities or more, which the verifier accepts."""
    found = []
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        problem = random_operations(rng, horizon=9, commitments=seed % 5 == 0)
        if len(sort_topologically(problem.size, problem.predecessor, problem.successor)) < problem.size:
            # In a ring of alternatives, an activity could stand in for its own predecessor.
            problem = replace(problem, order_only=None)
        for _ in range(3):
            timing = paced_layout(problem, random_timing(rng, problem), some_budget())
            timing = timing and route(problem, timing, some_budget())
            if timing and timing.scheduled.sum() > 1 and not violations(problem, timing):
                found.append((problem, timing))
                break
    return found

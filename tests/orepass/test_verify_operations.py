from dataclasses import replace

import numpy as np
import pytest

from orepass.rules.pairs import NOTHING_APART
from orepass.rules.timing import NO_SOURCE, Flows
from orepass.verify import violations
from tests import day_by_day
from tests.operations_oracle import OPERATIONS, random_operations, random_work, with_a_past
from tests.rule_oracle import RULES


def random_flows(rng, problem, spans, paces):
    """Parcels are split among the places that take them, and stockpiles give up a share of what they hold."""
    site, rows, parcels = problem.destinations, [], day_by_day.parcels(problem, spans, paces)
    held = site.opening[:, 0].copy()
    for period in range(site.from_period, problem.horizon + 1):
        for pile in np.flatnonzero((held > 1e-3) & site.is_stockpile & (rng.random(len(held)) < 0.5)):
            amount = held[pile] * rng.choice([0.3, 0.6, 1, 1.2], p=[0.4, 0.3, 0.25, 0.05])
            rows.append((period, NO_SOURCE, pile, rng.choice(np.flatnonzero(site.feeds[pile])), amount))
            held[pile] -= amount
        for activity in (activity for activity, when in parcels if when == period):
            places = np.flatnonzero(site.takes[activity] | (rng.random() < 0.02))
            for place, share in zip(places, rng.dirichlet(np.ones(len(places))), strict=True):
                amount = parcels[activity, period] * share * (1 if rng.random() < 0.99 else 0.5)
                rows.append((period, activity, NO_SOURCE, place, amount))
                held[place] += amount
    *numbers, amount = np.reshape(rows, (-1, 5)).T
    return Flows(*(column.astype(np.int64) for column in numbers), amount)


def random_timing(rng, problem):
    spans, paces = random_work(rng, problem, rng.choice([0.1, 0.5]))
    for own in paces:
        if len(own) > 1 and rng.random() < 0.3:
            giver, taker = rng.choice(list(own), 2, replace=False).tolist()
            moved = own[giver] * rng.choice([0.2, 1])
            own[giver], own[taker] = own[giver] - moved, own[taker] + moved * (rng.random() < 0.9)
    timing = day_by_day.timing_of(spans, paces)
    if problem.destinations is None:
        return timing
    working = [{period: pace for period, pace in own.items() if pace} for own in paces]
    return replace(timing, flows=random_flows(rng, problem, [*spans], working))


@pytest.mark.parametrize("rule", OPERATIONS)
def test_the_verifier_and_the_npv_agree_with_a_count_day_by_day(rule):
    rng, verdicts = np.random.default_rng(OPERATIONS.index(rule)), []
    for _ in range(30):
        rules = [rule, "pace", *rng.choice(OPERATIONS, 2), *rng.choice(RULES, 2)]
        problem = random_operations(rng, size=4, horizon=6, commitments=rng.random() < 0.2, rules=rules)
        if rng.random() < 0.6:  # or few timings would be feasible
            problem = replace(problem, capacity=problem.capacity * 4 + problem.use.max())
        if rule not in ("order_only", "max_wait"):
            problem = problem.with_links(np.zeros(len(problem.delay), bool), apart=NOTHING_APART)
        problem = with_a_past(rng, problem) if rng.random() < 0.3 else problem
        for _ in range(8):
            timing = random_timing(rng, problem)
            expected, broken = day_by_day.npv(problem, timing), violations(problem, timing)
            assert bool(broken) == (expected is None), broken
            assert broken or problem.npv(timing) == pytest.approx(expected, abs=1e-6)
            verdicts.append(not broken)
    assert 15 <= sum(verdicts) <= len(verdicts) - 15

from dataclasses import replace

import numpy as np

from orepass import Settings, solve
from orepass.core.budget import Budget
from orepass.preprocess.diamonds import with_diamonds
from orepass.problem import LEFT_OUT
from orepass.rules.pairs import Expansions
from tests.oracles import make_problem
from tests.rule_oracle import best_npv, every_schedule


def new_links(problem):
    linked, old = with_diamonds(problem, Budget(9)), len(problem.delay)
    return np.c_[linked.predecessor, linked.successor, linked.delay][old:].tolist()


def test_two_crews_take_two_periods_for_any_three_drives_of_a_heading():
    links = [(drive, drive + 1, 0) for drive in range(4)]
    problem = make_problem([1] * 5, [-1] * 5, links, use=[1] * 5, capacity=[2], horizon=9)
    assert new_links(problem) == [[0, 2, 1], [1, 3, 1], [2, 4, 1]]
    assert new_links(replace(problem, cumulative=[True])) == new_links(replace(problem, min_pace=[0.5] * 5)) == []


def test_one_crew_drives_both_branches_before_they_join():
    links = [(0, 1), (0, 2), (1, 3), (2, 3)]
    assert new_links(make_problem([1, 2, 2, 1], [1] * 4, links, use=[1] * 4, capacity=[1], horizon=9)) == [[0, 3, 5]]


def random_network(rng, size=5, horizon=7):
    """With overlaps, milestones, and at times a peak in the capacity, an expansion or alternative links."""
    pairs = [(before, after) for after in range(size) for before in range(after) if rng.random() < 0.6]
    links = [(*pair, rng.choice([-1, 0, 0, 0, 1])) for pair in pairs]
    duration, use = rng.choice([0, 1, 1, 1, 1, 2], size), rng.uniform(0.4, 1, size)
    problem = make_problem(
        duration, rng.uniform(-2, 9, size), links, use=use, capacity=[1.1], horizon=horizon, rate=0.2
    )
    extras = [
        {},
        {"capacity": problem.capacity * rng.choice([1, 1, 1, 1.6], horizon)},
        {"expansions": Expansions(np.array([0]), np.array([0]), np.array([0.5]))},
        {"any_of": rng.integers(-1, 1, len(links))},
    ]
    return replace(problem, **extras[rng.integers(len(extras))])


def test_every_schedule_keeps_the_new_links():
    found = 0
    for seed in range(150):
        problem = random_network(np.random.default_rng(seed))
        for before, after, delay in new_links(problem):
            finish = every_schedule(problem)[0]
            finish = finish[finish[:, after] != LEFT_OUT]
            assert np.all((finish[:, before] != LEFT_OUT) & (finish[:, after] >= finish[:, before] + delay)), seed
            found += 1
    assert found > 100


def test_a_solve_with_them_finds_the_optimum_and_proves_no_less():
    problems = (random_network(np.random.default_rng(seed)) for seed in range(20))
    for problem in (linked := list(filter(new_links, problems))):
        result, optimum = solve(problem, Settings(work_limit=1, workers=1, epsilon=(), target_gap=0)), best_npv(problem)
        assert optimum - 1e-6 <= result.npv <= optimum + 1e-6 and result.upper_bound >= optimum - 1e-9
    assert len(linked) >= 5

"""Whole solves under the rules of how a mine is run, against the exact model and cases worked by hand."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from orepass import NoScheduleError, Settings, solve
from orepass.bound.exact_operations import solve_operations
from orepass.core.budget import Budget
from orepass.rules.overheads import Overhead
from orepass.verify import violations
from storage import read_design
from tests.operations_oracle import OPERATIONS, random_operations
from tests.oracles import make_problem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # a schedule or bound that is set aside
WORKED = sorted((Path(__file__).parents[2] / "fixtures" / "worked").iterdir())


@pytest.fixture
def searched(monkeypatch):
    """Solves without the exact model, so that the search and the proof are on their own."""
    monkeypatch.setattr("orepass.refine.proof.MOST_EXACT_VARIABLES", -1)
    return lambda problem, work=0.3, **more: solve(problem, Settings(work_limit=work, target_gap=0, workers=1, **more))


@pytest.mark.parametrize("folder", WORKED, ids=lambda folder: folder.name)
def test_a_worked_case_reaches_its_optimum(folder):
    expected = float(re.match(r"NPV ([\d.]+)\. ", (folder / "EXPECTED.txt").read_text())[1])
    result = solve(read_design(folder).problem(), Settings(work_limit=1, workers=1, epsilon=()))
    assert result.npv == pytest.approx(expected, abs=1e-5)
    assert result.upper_bound == pytest.approx(488.354621 if folder.name == "pile-mixes" else expected, rel=2e-4)


@pytest.mark.parametrize("seed", range(72))
def test_the_proof_alone_stays_above_the_exact_model_s_schedule(seed, searched):
    rng = np.random.default_rng(seed)
    rules = None if seed % 3 else ("pace", "prices", "calendars", OPERATIONS[seed // 3 % len(OPERATIONS)])
    problem = random_operations(rng, commitments=seed % 4 == 0, rules=rules)
    exact = solve_operations(problem, Settings(target_gap=0), Budget(60))
    try:
        result = searched(problem, 0.05, epsilon=(1.0,) * (seed % 2))
    except NoScheduleError as error:
        assert exact.timing is None or not error.proved
        return
    assert not violations(problem, result.timing) and all(each.status != "failed" for each in result.solves)
    assert result.npv <= exact.bound + 1e-6 * (1 + abs(result.npv))
    assert exact.timing is None or problem.npv(exact.timing) <= result.upper_bound + 1e-6 * (1 + abs(result.npv))


def test_the_bound_knows_that_slowed_work_can_skip_a_bad_spell(searched):
    """The price is good only in the first and last period. No mixture of full-pace runs works in just those two."""
    price = [[10.0, *[0.0] * 198, 10.0]]
    problem = make_problem([2], [0], horizon=200, rate=0, sales=[[2]], price=price, spread_cash=True, min_pace=[0])
    assert searched(problem).upper_bound == pytest.approx(20)
    assert searched(replace(problem, min_pace=None)).upper_bound == pytest.approx(10)


def test_two_stopes_share_a_hoist(searched):
    problem = make_problem([15] * 10, [9] * 10, use=[1200] * 10, capacity=[2250], horizon=365, rate=2e-4)
    result = searched(replace(problem, min_pace=np.full(10, 0.25), spread_cash=True))
    assert 80 <= result.finish.max() <= 95 and searched(problem).finish.max() == 150


def retreat(stopes, poor):
    """Each stope follows the one before it, and those further back are richer. A crew could mine four at once."""
    value = np.where(np.isin(np.arange(stopes), poor), -50.0, 10 + np.arange(stopes))
    links = [(each, each + 1) for each in range(stopes - 1)]
    ordered = {"order_only": np.ones(stopes - 1, bool), "to_start": np.ones(stopes - 1, bool)}
    return make_problem([5] * stopes, value, links, use=[1] * stopes, capacity=[4], horizon=6 * stopes, **ordered)


def test_the_search_leaves_pillars_and_keeps_the_order(searched):
    result = searched(retreat(20, poor=[3, 4, 11]))
    assert np.flatnonzero(result.finish < 0).tolist() == [3, 4, 11]
    assert result.finish[result.finish >= 0].tolist() == list(range(5, 90, 5))


def test_the_order_counts_in_the_bound(searched):
    problem = retreat(20, poor=[])
    unordered = searched(problem.with_links(np.zeros(19, bool))).npv
    assert searched(problem, 2).upper_bound < 0.95 * unordered


def test_a_thin_tail_is_not_mined_and_the_bound_pays_for_the_site(searched):
    value = [100.0] * 20 + [8.0] * 20
    problem = make_problem([2] * 40, value, use=[1] * 40, capacity=[1], horizon=100, rate=1e-3)
    site = Overhead(name="site", member=np.arange(40), cost=5.0, closing_cost=30.0, whole_site=True)
    result = searched(replace(problem, overheads=(site,)), 1)
    assert (result.finish >= 0).tolist() == [True] * 20 + [False] * 20 and result.finish.max() == 40
    assert result.gap < 0.01


@pytest.mark.parametrize("penalty", [0.0, 50.0])
def test_a_heading_does_not_wait_for_the_stope_that_it_leads_to(penalty, searched):
    """The first drive must end early, and the others would rather be late."""
    links, waits = [(0, 1), (1, 2), (2, 3), (3, 4)], {"max_wait": [2, 2, 2, 99], "wait_penalty": [penalty] * 4}
    dates = {"deadline": [3, 60, 60, 60, 60], "earliest_start": [1, 1, 1, 1, 50], "to_start": [True] * 4}
    result = searched(make_problem([3] * 5, [-20] * 4 + [900], links, horizon=60, **waits, **dates))
    assert result.finish.tolist() == [3, 8, 13, 18, 52]

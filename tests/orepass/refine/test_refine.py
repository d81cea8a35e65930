"""Whole solves against enumeration."""

from dataclasses import replace

import numpy as np
import pytest

from orepass import NoScheduleError, Settings, solve
from orepass.rules.pairs import Expansions
from orepass.rules.targets import Target
from orepass.verify import violations
from storage import read_design
from tests.oracles import enumerate_optimum, make_problem, small_mine
from tests.rule_oracle import every_schedule, random_rules


@pytest.mark.filterwarnings("error::RuntimeWarning")  # a schedule or bound that is set aside
@pytest.mark.parametrize("seed", range(80))
def test_solve_brackets_the_optimum_and_the_exact_model_closes_on_it(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    problem = random_rules(rng, commitments=seed % 3 == 0, rules=None if seed % 5 else ())
    schedules, npvs = every_schedule(problem)
    for exact in (True, False):
        if not exact:
            monkeypatch.setattr("orepass.refine.proof.MOST_EXACT_VARIABLES", -1)
        options = {"epsilon": (1.0,) * (seed % 2), "pit_alpha": "off" if seed % 4 == 1 else "auto"}
        try:
            result = solve(problem, Settings(work_limit=5 if exact else 0.06, target_gap=0, workers=1, **options))
        except NoScheduleError as error:
            assert len(npvs) == 0 or not (exact or error.proved)
            continue
        (row,) = np.flatnonzero(np.all(schedules == result.finish, axis=1))
        assert result.npv == pytest.approx(npvs[row], abs=1e-9)
        assert npvs.max() <= result.upper_bound + 1e-9
        if exact:
            assert result.npv == pytest.approx(npvs.max(), abs=1e-6) == pytest.approx(result.upper_bound, abs=1e-3)


@pytest.mark.parametrize("seed", range(40))
def test_the_verifier_accepts_exactly_the_enumerated_schedules(seed):
    rng = np.random.default_rng(seed)
    problem = random_rules(rng, commitments=seed % 3 == 0)
    feasible = {tuple(finish) for finish in every_schedule(problem)[0].tolist()}
    for finish in list(feasible)[:: max(1, len(feasible) // 8)]:
        assert not violations(problem, np.array(finish))
        for activity in rng.integers(problem.size, size=4):
            changed = (*finish[:activity], int(rng.integers(-1, problem.horizon + 1)), *finish[activity + 1 :])
            assert (not violations(problem, np.array(changed))) == (changed in feasible)


def feed(**limits):
    return Target(name="feed", member=[1, 2], amount=[200, 300], edges=[0, 5, 10], **limits)


def test_a_hard_target_that_cannot_be_met_is_named_with_its_window_and_a_way_out():
    with pytest.raises(NoScheduleError) as raised:
        solve(small_mine(targets=(feed(lower=260),)), Settings(work_limit=1))
    assert raised.value.proved
    assert "The target feed is missed from period" in raised.value.message
    assert "against a minimum of 260" in raised.value.message and "`penalty`" in raised.value.message


def test_a_penalty_caps_a_target_s_shadow_price():
    result = solve(small_mine(targets=(feed(lower=[0, 900], penalty=0.01),)), Settings(work_limit=1))
    assert result.target_prices[0] == pytest.approx(np.array([[0, 0.01 / 1.1**10]]))


def test_the_paper_s_method_refuses_rules():
    with pytest.raises(ValueError, match="does not take targets"):
        solve(small_mine(targets=(feed(upper=400),)), Settings(method="paper"))


@pytest.fixture(scope="module")
def mine(plain_demo):
    return read_design(plain_demo).problem()


@pytest.mark.parametrize("cumulative", [False, True])
def test_a_work_limit_repeats_exactly_and_beats_a_plain_list(mine, cumulative):
    mine = replace(mine, cumulative=np.full(len(mine.capacity), cumulative))
    first, second = (solve(mine, Settings(work_limit=0.7, workers=2, seed=3)) for _ in range(2))
    plain = solve(mine, Settings(time_limit=0))

    assert (first.finish.tolist(), first.upper_bound) == (second.finish.tolist(), second.upper_bound)
    assert plain.npv < first.npv <= first.upper_bound < plain.upper_bound
    assert [entry.npv for entry in first.progress] == sorted(
        (entry.npv for entry in first.progress), key=lambda npv: npv or 0
    )


def test_commitments_that_only_the_lp_can_refute_are_proved_impossible(monkeypatch):
    monkeypatch.setattr("orepass.refine.proof.MOST_EXACT_VARIABLES", -1)
    problem = make_problem([1] * 5, [1] * 5, use=[3] * 5, capacity=[5], horizon=4, mandatory=[True] * 5)
    with pytest.raises(NoScheduleError) as raised:
        solve(problem, Settings(work_limit=1, epsilon=(), workers=1))
    assert raised.value.proved


def test_a_closed_gap_ends_a_work_limit_on_every_thread():
    problem = make_problem([2, 3, 2, 1], [5, 9, 4, 2], use=[2, 3, 2, 1], capacity=[4], horizon=6, rate=0.1)
    first, second = (solve(problem, Settings(work_limit=1e6, epsilon=(), workers=3)) for _ in range(2))

    assert first.npv == pytest.approx(enumerate_optimum(problem))
    assert (first.finish.tolist(), first.upper_bound) == (second.finish.tolist(), second.upper_bound)
    assert first.progress[-1].npv == pytest.approx(first.npv)


def test_steep_discounting_does_not_pass_for_rounding():
    problem = make_problem(
        [2, 1, 1], [10, 9, 9], use=[1, 1, 1], capacity=[1], horizon=62, rate=0.5, earliest_start=[61] * 3
    )
    result = solve(problem, Settings(work_limit=2, epsilon=(), workers=1))

    assert result.npv == pytest.approx(enumerate_optimum(problem), abs=0, rel=1e-9)


def test_a_commitment_that_fits_only_after_an_expansion_is_met_without_the_exact_model(monkeypatch):
    monkeypatch.setattr("orepass.refine.proof.MOST_EXACT_VARIABLES", -1)
    raise_adds = Expansions(np.array([1]), np.array([0]), np.array([10.0]))
    problem = make_problem(
        [30, 10, 5],
        [-5, -5, 1],
        [(0, 1)],
        use=[0, 0, 11],
        capacity=[10],
        horizon=90,
        mandatory=[0, 0, 1],
        expansions=raise_adds,
    )
    assert solve(problem, Settings(work_limit=0.1, epsilon=(), workers=1)).finish.min() > 0

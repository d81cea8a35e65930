"""The search's operators, one at a time."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from orepass import Problem, Settings, solve
from orepass.core.budget import Budget
from orepass.preprocess.instance import prepare
from orepass.problem import LEFT_OUT
from orepass.rules.pairs import Expansions
from orepass.rules.timing import Timing
from orepass.search import adaptive, rolling
from orepass.search.choices import Choices
from orepass.search.derated_lp import derated_lp
from orepass.search.incumbent import Incumbent, LpTrial
from orepass.search.lp_variation import BOLDER_ACCESS, Change, Variations
from orepass.search.neighbourhoods import Neighbourhoods
from orepass.search.operators.annealing import ListAnnealing, TailAnnealing
from orepass.search.operators.base import Parameters
from orepass.search.operators.fix_and_optimise import CpSatNeighbourhoods, FixAndOptimise
from orepass.search.partial import list_schedule
from orepass.search.random_stream import new_stream
from orepass.search.searcher import Searcher
from orepass.search.suitability import is_coarse
from orepass.search.tardiness import TardinessSearch
from orepass.verify import violations
from tests.oracles import crowded, make_problem
from tests.rule_oracle import every_schedule, schedulable


def incumbent_of(instance):
    return Incumbent(Choices(instance), 0.0, lambda *_: None)


def searcher_of(incumbent):
    return Searcher(incumbent, (0, 0), "highs", 9.0)


def random_plan(problem, seed):
    network = Choices(prepare(problem)).network_of(np.full(problem.size, LEFT_OUT))
    return list_schedule(network, np.random.default_rng(seed).random(problem.size)).finish


@pytest.mark.parametrize("seed", range(4))
def test_the_tardiness_search_meets_commitments_taken_from_a_plan(seed):
    problem = crowded(seed, 70, 200)
    plan = random_plan(problem, seed)
    problem = replace(crowded(seed, 70, int(plan.max())), mandatory=np.ones(70, bool))
    problem = replace(problem, deadline=np.minimum(plan + problem.horizon // 2, problem.horizon))
    search = TardinessSearch(problem, Timing(np.full(70, LEFT_OUT)))

    finish = search.run(np.random.default_rng(0), new_stream(0), Budget(2, repeatable=True))

    assert not violations(problem, finish)


def test_a_pass_can_build_an_expansion_that_its_lp_declines():
    """Three tasks must be done, and without the expansion only two fit."""
    problem = Problem(
        duration=np.array([10, 10, 10, 1]),
        value=np.array([5.0, 5, 5, -9]),
        use=np.array([[2.0], [2], [2], [0]]),
        capacity=np.full((1, 25), 3.0),
        **dict.fromkeys(("predecessor", "successor", "delay"), np.zeros(0, int)),
        mandatory=np.array([True, True, True, False]),
        expansions=Expansions(np.array([3]), np.array([0]), np.array([1.0])),
        discount_rate=0.01,
    )
    incumbent, budget = incumbent_of(prepare(problem)), Budget(5, repeatable=True)
    lp = derated_lp(incumbent.instance, budget)
    declined = lp.solution._replace(activity=np.arange(3), finish=np.array([10, 17, 25]), share=np.ones(3))
    incumbent.best_lp = LpTrial(lp._replace(solution=declined))
    searcher, trial = searcher_of(incumbent), incumbent.best_lp
    assert searcher.roll_all(trial, 0.05, budget) == -np.inf < searcher.roll_all(trial, 0.05, budget, build_all=True)


def test_the_tardiness_search_gives_nothing_where_the_work_cannot_fit():
    problem = make_problem([2] * 5, [1] * 5, use=[1] * 5, capacity=[1], horizon=9, mandatory=[True] * 5)
    search = TardinessSearch(problem, Timing(np.full(5, LEFT_OUT)))
    assert search.run(np.random.default_rng(0), new_stream(0), Budget(0.02, repeatable=True)) is None


def test_the_lp_of_a_tail_keeps_the_head_and_starts_nothing_before_now():
    instance, now = prepare(crowded(0, 60, 60)), 20
    problem, plan = instance.problem, random_plan(instance.problem, 0)
    head = np.where((plan != LEFT_OUT) & (problem.start(plan) <= now), plan, LEFT_OUT)

    lp = derated_lp(instance, Budget(1, repeatable=True)).after(plan, head, now, Budget(9, repeatable=True)).solution

    fixed = head[lp.activity] != LEFT_OUT
    assert sorted(lp.activity[fixed]) == np.flatnonzero(head != LEFT_OUT).tolist()
    assert np.array_equal(lp.finish[fixed], head[lp.activity[fixed]])
    assert (lp.finish - problem.duration[lp.activity])[~fixed].min() >= now


def test_a_pass_that_is_stopped_half_way_keeps_its_gains(monkeypatch):
    instance, budget = prepare(crowded(1, 400, 500)), Budget(9, repeatable=True)
    incumbent, advance, windows = incumbent_of(instance), rolling._advance, []
    incumbent.best_lp = LpTrial(derated_lp(instance, Budget(0.3, repeatable=True)))
    before = incumbent.offer(random_plan(instance.problem, 0), "list")

    def stop_at_the_fourth(*arguments):
        windows.append(advance(*arguments))
        if len(windows) == 4:
            budget.stop.set()
        return windows[-1]

    monkeypatch.setattr(rolling, "_advance", stop_at_the_fourth)
    searcher_of(incumbent).roll_all(incumbent.best_lp, 0.3, budget)

    assert len(windows) == 4
    assert incumbent.npv > before and not violations(instance.problem, incumbent.timing.finish)


def test_list_annealing_reorders_the_first_periods_of_a_long_schedule():
    instance = prepare(crowded(3, 400, 150, longest=1))
    incumbent = incumbent_of(instance)
    incumbent.best_lp = LpTrial(derated_lp(instance, Budget(0.1, repeatable=True)))
    listed = incumbent.offer(random_plan(instance.problem, 0), "list")
    head = (incumbent.timing.finish != LEFT_OUT) & (incumbent.timing.finish <= 5)

    ListAnnealing(searcher_of(incumbent)).run(Budget(4, repeatable=True))

    assert incumbent.npv > 1.05 * listed and not violations(instance.problem, incumbent.timing.finish)
    assert np.any(incumbent.timing.finish[head] > 5)


def test_tail_annealing_improves_the_best_schedule():
    instance = prepare(crowded(3, 60, 60))
    incumbent, plan = incumbent_of(instance), random_plan(instance.problem, 0)
    incumbent.best_lp = LpTrial(derated_lp(instance, Budget(0.1, repeatable=True)))
    tidied = incumbent.offer(plan, "list")

    TailAnnealing(searcher_of(incumbent)).run(Budget(9, repeatable=True))

    assert incumbent.npv > 1.01 * tidied and not violations(instance.problem, incumbent.timing.finish)


@pytest.mark.parametrize("solver", ["highs", "cp-sat"])
@pytest.mark.parametrize("seed", range(24))
def test_fix_and_optimise_finds_the_best_schedule_that_differs_in_the_free_variables_alone(seed, solver):
    instance, rng = schedulable(seed)
    schedules, npvs = every_schedule(instance.problem)
    near = Neighbourhoods(instance, solver, rng)
    solutions = np.array([near.model.solution(each) for each in schedules])
    for start in rng.permutation(len(schedules))[:2]:
        free = rng.random(solutions.shape[1]) < 0.7
        within = np.all(solutions[:, ~free] == solutions[start, ~free], axis=1)

        finish = near.resolved(schedules[start], np.flatnonzero(free), Budget(60))

        assert not violations(instance.problem, finish)
        assert instance.problem.npv(finish) == pytest.approx(npvs[within].max(), abs=1e-4)


@pytest.mark.parametrize(("operator", "solver"), [(FixAndOptimise, "auto"), (CpSatNeighbourhoods, "cp-sat")])
def test_a_search_of_coarse_periods_calls_a_solver_and_repeats_exactly(monkeypatch, operator, solver):
    monkeypatch.setattr(adaptive, "OPERATORS", (operator,))
    problem, resolved, calls = crowded(2, 110, 12, longest=1), Neighbourhoods.resolved, []
    assert is_coarse(prepare(problem))
    monkeypatch.setattr("orepass.refine.proof.MOST_EXACT_VARIABLES", -1)
    monkeypatch.setattr(Neighbourhoods, "resolved", lambda own, *rest: calls.append(own.solver) or resolved(own, *rest))

    first, second = (solve(problem, Settings(work_limit=0.3, target_gap=0, workers=1, epsilon=())) for _ in range(2))

    assert set(calls) == {solver} and np.array_equal(first.finish, second.finish)


def changes_tried(slivers):
    """What is tried, given the slivers that each LP in turn has among 1,000 activities."""
    variations, decided = Variations(np.random.default_rng(0)), prepare(crowded(0, 30, 30))
    guides = (SimpleNamespace(slivers=lambda _, count=count: np.ones(count), decided=decided) for count in slivers)
    return [variations.choose(LpTrial(priorities), 1000) for priorities in guides]


def test_part_of_a_zone_is_ruled_out_only_once_bolder_access_has_failed_to_make_it_whole():
    assert changes_tried([200, 190]) == [BOLDER_ACCESS, Change(dive=True)]
    mended = changes_tried([200] + [10] * 30)
    assert mended[0] == BOLDER_ACCESS
    assert Change(dive=True) not in mended
    assert len(set(changes_tried([200] * 30)[2:])) > 3


@pytest.mark.parametrize("settings", [{"weight": 0}, {"weight": 1, "reserve": -1}, {"weight": 1, "wieght": 2}])
def test_parameters_check_themselves(settings):
    with pytest.raises(ValueError, match=list(settings)[-1]):
        Parameters(**settings)

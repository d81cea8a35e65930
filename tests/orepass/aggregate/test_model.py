"""The models against the paper's formulas written out, and against every feasible schedule."""

import math
from fractions import Fraction
from itertools import islice

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from orepass.aggregate import model as build
from orepass.aggregate import precedences
from orepass.aggregate.model import build_model
from orepass.aggregate.timeline import geometric_ends, printed_timeline, tightened_timeline
from orepass.core.budget import Budget
from orepass.core.graph import required
from orepass.mip.program import Options
from orepass.mip.solve import solve_program
from orepass.preprocess.windows import finish_windows
from tests.oracles import feasible_schedules, make_problem, random_problem, small_mine
from tests.rule_oracle import every_schedule, schedulable


def built(problem, timeline, **options):
    return build_model(problem, timeline, Budget(1e6, repeatable=True), **options)


def longest_paths(problem):
    """{activity: {ancestor: Δ}}"""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(problem.size))
    graph.add_weighted_edges_from(zip(problem.successor, problem.predecessor, -problem.delay, strict=True))
    return {
        activity: {ancestor: -length for ancestor, length in lengths.items() if ancestor != activity}
        for activity, lengths in nx.all_pairs_bellman_ford_path_length(graph)
    }


def interval_of(ends, time):
    return next((interval for interval, end in enumerate(ends) if time <= end), len(ends) - 1)


def optimum_of_the_at_form(problem, epsilon):
    """The paper's model (4), with a row for every ancestor."""
    tau = geometric_ends(problem.horizon, epsilon).tolist()
    shape, growth = (problem.size, len(tau)), 1 + problem.discount_rate
    cash, allowed, rows, limits = np.zeros(shape), np.ones(shape), [], []

    def new_row(limit):
        rows.append(np.zeros(shape))
        limits.append(limit)
        return rows[-1]

    for j, ancestors in longest_paths(problem).items():
        value, duration = problem.value[j], problem.duration[j]
        begins = [min(duration, 1), *tau[:-1]]
        cash[j] = value / growth ** np.array(begins if value > 0 else tau)
        allowed[j, : interval_of(tau, duration)] = 0
        new_row(1)[j] = 1
        for k, delta in ancestors.items():
            for t, end in enumerate(tau):
                row = new_row(0)
                row[j, : t + 1] = 1
                if end >= delta:
                    row[k, : interval_of(tau, end - delta) + 1] = -1
    for k, capacity in enumerate(problem.capacity):
        for t, end in enumerate(tau):
            begin = 0 if problem.cumulative[k] or t == 0 else tau[t - 1]
            row = new_row(capacity[math.ceil(begin) : math.ceil(end)].sum())
            for j, u in np.ndindex(shape):
                worked = max(0, problem.duration[j] - max(0, tau[u] - end))
                if problem.cumulative[k]:
                    row[j, u] = problem.use[j, k] * worked
                elif u >= t:
                    row[j, u] = problem.use[j, k] * min(worked, end - begin)
    constraints = LinearConstraint(np.reshape(rows, (len(rows), -1)), ub=limits)
    options = {"mip_rel_gap": 0}
    return -milp(
        -cash.ravel(), constraints=constraints, integrality=1, bounds=(0, allowed.ravel()), options=options
    ).fun


def test_a_horizon_at_an_exact_power_gets_no_extra_interval():
    assert geometric_ends(125, 4.0).tolist() == [1, 5, 25, 125]
    assert geometric_ends(126, 4.0).tolist() == [1, 5, 25, 125, 625]
    assert geometric_ends(1, 0.5).tolist() == [1]
    assert len(geometric_ends(1800, 0.1)) == 80


def test_tightened_ends_are_whole_distinct_and_within_the_horizon():
    assert tightened_timeline(small_mine(), 0.5).ends.tolist() == [0, 1, 2, 3, 5, 7, 10]


@pytest.mark.parametrize("seed", range(24))
def test_the_reduced_by_form_equals_the_papers_at_form(seed):
    problem, epsilon = random_problem(np.random.default_rng(seed), size=7, horizon=12), (1.0, 0.5, 0.3)[seed % 3]
    model = built(problem, printed_timeline(problem, epsilon))
    answer = solve_program(model.program(), "highs", Budget(60), Options(gap=0))
    assert answer.solution @ model.objective == pytest.approx(optimum_of_the_at_form(problem, epsilon), abs=1e-5)
    assert model.curve(answer.solution)[1][-1] == pytest.approx(answer.solution @ model.objective)


def an_ulp_towards(limit):
    def make_timeline(problem, epsilon):
        timeline = printed_timeline(problem, epsilon)
        return timeline._replace(ends=np.where(timeline.ends % 1, np.nextafter(timeline.ends, limit), timeline.ends))

    return make_timeline


@pytest.mark.parametrize(
    "make_timeline", [printed_timeline, an_ulp_towards(0), an_ulp_towards(np.inf), tightened_timeline]
)
@pytest.mark.parametrize("seed", range(12))
def test_the_kept_arcs_imply_the_full_closure_and_no_more(seed, make_timeline):
    problem = random_problem(np.random.default_rng(seed), size=16, horizon=40, commitments=seed % 2 == 1)
    model = built(problem, make_timeline(problem, 0.6))
    timeline, ancestors = model.timeline, longest_paths(problem)
    node = {pair: index for index, pair in enumerate(zip(model.activity, model.interval, strict=True))}
    full = nx.DiGraph()
    for (activity, interval), index in node.items():
        if (activity, interval + 1) in node:
            full.add_edge(index, node[activity, interval + 1])
        for ancestor, delta in ancestors[activity].items():
            due = Fraction(min(timeline.ends[interval], timeline.latest[activity])) - int(delta)
            full.add_edge(index, node[ancestor, min(interval_of(timeline.ends.tolist(), due), timeline.last[ancestor])])
    kept = nx.DiGraph(zip(model.tail, model.head, strict=True))
    assert set(nx.transitive_closure_dag(kept).edges) == set(nx.transitive_closure_dag(full).edges)


def test_three_links_cannot_share_an_interval_that_holds_only_two():
    problem = make_problem([3, 3, 3], [1, 1, 1], [(0, 1), (1, 2)], horizon=16)
    model = built(problem, tightened_timeline(problem, 0.5))  # the last intervals are 8..11 and 12..16
    arcs = {
        (model.activity[a], model.interval[a], model.activity[b], model.interval[b])
        for a, b in zip(model.tail, model.head, strict=True)
    }
    last = len(model.timeline.ends) - 1
    assert {(2, last, 1, last), (1, last, 0, last), (2, last, 0, last - 1)} <= arcs


@pytest.mark.parametrize("seed", range(40))
def test_a_model_of_any_rules_admits_every_feasible_schedule_at_no_less_than_its_value(seed):
    problem = schedulable(seed)[0].problem
    schedules, npvs = every_schedule(problem)
    for epsilon in (0.4, 2.0):
        model = built(problem, tightened_timeline(problem, epsilon))
        program = model.program()
        for finish, npv in list(zip(schedules, npvs, strict=True))[:: 1 + len(npvs) // 40]:
            solution = model.solution(finish)
            over, hard = np.maximum(program.rows @ solution - program.limit, 0), np.isinf(program.penalty)
            assert np.all(over[hard] <= 1e-9) and solution[program.forced].all()
            assert program.objective @ solution - over[~hard] @ program.penalty[~hard] >= npv - 1e-9


@pytest.mark.parametrize("seed", range(45))
def test_valid_models_admit_every_feasible_schedule_at_no_less_than_its_value(seed):
    mode = ("cumulative", "renewable", "mixed")[seed % 3]
    problem = random_problem(np.random.default_rng(seed), size=4, horizon=9, commitments=seed % 2 == 1, mode=mode)
    schedules = np.array(list(islice(feasible_schedules(problem), 0, None, 3))).reshape(-1, problem.size)
    earliest, latest = finish_windows(problem)
    if np.any(required(problem) & (earliest > latest)):
        assert len(schedules) == 0
        return
    models = [built(problem, tightened_timeline(problem, epsilon)) for epsilon in (0.4, 2.0)]
    models.append(built(problem, tightened_timeline(problem, 1.0), reach=1))
    if mode == "cumulative":
        models += [built(problem, printed_timeline(problem, epsilon)) for epsilon in (0.3, 1.0)]
    for model in models:
        program = model.program()
        for finish in schedules:
            solution = model.solution(finish)
            assert np.all(program.rows @ solution <= program.limit + 1e-9)
            assert solution[program.forced].all()
            assert program.objective @ solution >= problem.npv(finish) - 1e-9


@pytest.mark.parametrize(("module", "limit"), [(build, "MAX_ENTRIES"), (precedences, "MAX_ARCS")])
def test_a_model_too_large_for_memory_is_not_built(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 10)
    assert built(small_mine(), tightened_timeline(small_mine(), 0.1)) is None


def test_work_that_goes_on_over_another_calendar_s_weekend_is_not_charged_to_its_weekdays():
    working = [[True] * 16, [period % 7 not in (6, 0) for period in range(1, 17)]]
    problem = make_problem(
        [1] * 16, [1] * 16, use=[1] * 16, capacity=[1], horizon=16, working=working, calendar=[1, 1] + [0] * 14
    )
    model = built(problem, tightened_timeline(problem, 1.0))
    assert np.all(model.rows @ model.solution(np.arange(1, 17)) <= model.limit + 1e-9)

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from orepass.core.graph import required
from orepass.errors import NoScheduleError
from orepass.preprocess import redundant_links as links_module
from orepass.preprocess.prune import filter_pits, prune, reduced
from orepass.preprocess.redundant_links import redundant_links
from orepass.result import Removal
from orepass.settings import Settings
from tests.oracles import enumerate_optimum, make_problem, random_problem, small_mine


def reasons(preprocessing):
    return [Removal(code).name for code in preprocessing.removal]


def filtered(problem, alpha="auto"):
    return filter_pits(problem, prune(problem), Settings(pit_alpha=alpha))


def test_what_does_not_pay_is_removed_unless_it_is_required():
    assert reasons(prune(small_mine())) == ["KEPT"] * 3 + ["NEVER_PAYS"] * 2
    assert reasons(prune(small_mine(mandatory=[0, 0, 0, 1, 0]))) == ["KEPT"] * 5


def test_each_removal_has_its_reason():
    problem = make_problem(
        duration=[4, 4, 1, 1, 2, 1, 1],
        value=[1] * 7,
        links=[(0, 1), (2, 3), (4, 5)],
        use=[1, 1, 3, 1, 1, 1, 1],
        capacity=[2],
        horizon=6,
        deadline=[6, 6, 6, 6, 1, 6, 6],
    )
    assert reasons(prune(problem)) == [
        "KEPT",
        "BEYOND_HORIZON",
        "NEVER_FITS",
        "PREDECESSOR_REMOVED",
        "MISSES_DEADLINE",
        "PREDECESSOR_REMOVED",
        "KEPT",
    ]


@pytest.mark.parametrize(("use", "reason"), [(3, "KEPT"), (3.1, "NEVER_FITS")])
def test_a_cumulative_resource_is_judged_by_its_stock(use, reason):
    problem = make_problem([2], [1], use=[use], capacity=[1], horizon=6, cumulative=[True])
    assert reasons(prune(problem)) == [reason]


@pytest.mark.parametrize("delay", [-3, -30])
def test_a_loss_can_pay_when_a_negative_lag_puts_its_cost_last(delay):
    problem = make_problem([1, 1], [-10, 9], [(0, 1, delay)], horizon=31, rate=0.5)
    assert enumerate_optimum(problem) > 0
    assert prune(problem).kept.all()


@pytest.mark.parametrize("seed", range(60))
def test_pruning_keeps_the_optimum_and_filters_keep_what_is_required(seed):
    problem = random_problem(np.random.default_rng(seed), horizon=7, commitments=seed % 2 == 1)
    optimum = enumerate_optimum(problem)
    try:
        preprocessing = filtered(problem, 0.3)
    except NoScheduleError:
        assert optimum is None
        return
    assert enumerate_optimum(reduced(problem, preprocessing, preprocessing.candidates)) == pytest.approx(optimum)
    for keep in (preprocessing.kept, preprocessing.candidates, filtered(problem).kept):
        assert keep[required(problem)].all()
        assert keep[problem.predecessor[keep[problem.successor]]].all()


def longest_delays(problem, links):
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(
        zip(problem.predecessor[links], problem.successor[links], -problem.delay[links], strict=True)
    )
    return dict(nx.all_pairs_bellman_ford_path_length(graph))


@pytest.mark.parametrize("seed", range(15))
def test_exactly_the_implied_links_are_redundant(seed):
    problem = random_problem(np.random.default_rng(seed), size=10)
    needed = ~redundant_links(problem)
    everything = longest_delays(problem, np.ones_like(needed))
    assert longest_delays(problem, needed) == everything
    for link in np.flatnonzero(needed):
        assert longest_delays(problem, needed & (np.arange(len(needed)) != link)) != everything


def test_a_search_cut_short_drops_only_implied_links(monkeypatch):
    shortcuts = [(j, j + gap, gap) for gap in (2, 61) for j in range(0, 80 - gap, 4)]
    problem = make_problem([1] * 80, [1] * 80, [(j, j + 1) for j in range(79)] + shortcuts, horizon=200)
    thorough = redundant_links(problem)
    monkeypatch.setattr(links_module, "SEARCH_STEPS", 0)
    hasty = redundant_links(problem)
    assert 0 < hasty.sum() < thorough.sum()
    assert longest_delays(problem, ~hasty) == longest_delays(problem, np.ones_like(hasty))


def three_stopes(**changes):
    """Each behind its own drive. They pay from α = 0.2, 0.5 and 0.8, and the horizon has room for two."""
    arguments = {"use": [1] * 6, "capacity": [1], "horizon": 4} | changes
    return make_problem([1] * 6, [-2, 10, -5, 10, -8, 10], [(0, 1), (2, 3), (4, 5)], **arguments)


def test_the_search_finds_the_largest_alpha_whose_pit_fits():
    preprocessing = filtered(three_stopes())
    assert preprocessing.pit_alpha == pytest.approx(0.8, abs=1e-4)
    assert reasons(preprocessing) == ["KEPT"] * 4 + ["OUTSIDE_PIT"] * 2
    assert preprocessing.candidates.all()
    assert filtered(three_stopes(horizon=6)).pit_alpha == 1


def test_a_fixed_alpha_takes_the_smallest_pit_among_ties():
    assert filtered(three_stopes(), 0.5).kept.tolist() == [True] * 2 + [False] * 4


def test_the_filter_can_be_switched_off_again():
    problem = three_stopes()
    preprocessing = filter_pits(problem, filtered(problem), Settings(pit_alpha="off"))
    assert preprocessing.pit_alpha is None
    assert preprocessing.kept.all()


def test_required_work_takes_room_in_the_pit():
    assert filtered(three_stopes(mandatory=[0, 0, 0, 0, 0, 1])).kept.tolist() == [1, 1, 0, 0, 1, 1]


def test_the_search_does_not_empty_a_mine_whose_only_pit_is_too_large():
    assert filtered(replace(three_stopes(), value=np.ones(6))).kept.all()

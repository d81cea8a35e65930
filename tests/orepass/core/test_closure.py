import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, sparse

from orepass.bound.decomposition import solve_closure_lp
from orepass.core.budget import Budget
from orepass.core.closure import ClosureSolver, maximum_closure, needs_from_arcs


def random_arcs(rng, size):
    return rng.integers(size, size=(2, rng.integers(3 * size)))


def heaviest_by_minimum_cut(weight, tail, head):
    graph = nx.DiGraph(zip(tail.tolist(), head.tolist(), strict=True))
    graph.add_nodes_from(["source", "sink"])
    for node, mass in enumerate(weight.tolist()):
        graph.add_edge(*(("source", node) if mass > 0 else (node, "sink")), capacity=abs(mass))
    return weight[weight > 0].sum() - nx.minimum_cut_value(graph, "source", "sink")


def test_closure_is_the_smallest_of_the_heaviest():
    rng = np.random.default_rng(0)
    for _ in range(300):
        size = rng.integers(1, 9)
        weight, (tail, head) = rng.integers(-3, 4, size), random_arcs(rng, size)
        sets = np.array(list(itertools.product([False, True], repeat=size)))
        closed = sets[(sets[:, tail] <= sets[:, head]).all(axis=1)]
        expected = max(closed, key=lambda chosen: (weight @ chosen, -chosen.sum()))
        assert maximum_closure(weight.astype(float), tail, head).tolist() == expected.tolist()


def test_warm_starts_agree_with_a_minimum_cut():
    rng = np.random.default_rng(1)
    for _ in range(15):
        tail, head = np.sort(random_arcs(rng, 150), axis=0)
        solver = ClosureSolver(needs_from_arcs(150, tail, head))
        for _ in range(5):
            weight = rng.integers(-20, 20, 150)
            expected = heaviest_by_minimum_cut(weight, tail, head)
            assert not solver.solve(weight, Budget(0))
            assert solver.strong_mass() >= expected
            assert solver.solve(weight)
            closure = solver.closure()
            assert (closure[tail] <= closure[head]).all()
            assert weight @ closure == solver.strong_mass() == expected


@pytest.mark.parametrize("seed", range(25))
def test_decomposition_agrees_with_the_whole_lp(seed):
    rng = np.random.default_rng(seed)
    size = 60
    objective, (tail, head) = rng.normal(1, 3, size), np.sort(random_arcs(rng, size), axis=0)
    rows = rng.integers(-1, 5, (rng.integers(0, 6), size)).astype(float)
    forced = np.arange(size) == (size - 1 if seed % 2 else size)
    limit = rng.uniform(4, 40, len(rows))
    order = np.eye(size)[tail] - np.eye(size)[head]
    whole = optimize.linprog(
        -objective, np.vstack([rows, order]), np.r_[limit, np.zeros(len(tail))], bounds=np.c_[forced, np.ones(size)]
    )

    lp = solve_closure_lp(objective, tail, head, sparse.csr_array(rows), limit, Budget(60), forced, tolerance=1e-9)

    assert lp.converged
    assert lp.bound == pytest.approx(-whole.fun, abs=1e-6)
    assert objective @ lp.solution == pytest.approx(-whole.fun, abs=1e-6)
    assert (rows @ lp.solution <= limit + 1e-6).all()

"""A Lagrangian bound on one grid, with no parts."""

from orepass.bound.lagrangian import Lagrangian


def lagrangian_bound(instance, chains, rows, price, grid, budget, lots=None):
    lagrangian = Lagrangian(instance, rows, price, lots)
    return lagrangian.supply + lagrangian.best_schedule(chains, grid, budget)[0]

"""Which activities a choice of scope passes over on the way to those that an `order_only` link follows."""

from orepass.arrays import Flags
from orepass.core.graph import all_links, into, spread
from orepass.problem import ALWAYS_NEEDED, Problem


def pillars(problem: Problem, done: Flags, chosen: Flags | bool = False) -> Flags:
    """Were one of them placed later on, it would have to come before work that is `done`. `chosen` is per link."""
    plain, roots = problem.any_of == ALWAYS_NEEDED, done & False
    roots[problem.predecessor[problem.order_only & (plain | chosen) & done[problem.successor]]] = True
    return spread(into(problem.size, all_links(problem)[plain & ~done[problem.predecessor]]), roots & ~done)

"""The links of work under way, once its finish is uncertain."""

from dataclasses import replace

import numpy as np

from orepass.arrays import Ints
from orepass.planning.replan import Replan, longer_by
from orepass.problem import Problem


def with_links_from_starts(replan: Replan) -> Problem:
    """A re-plan hangs each link of started work on its finish. Those that were on its start go back there."""
    problem, as_designed, pinned = replan.problem, replan.whole, replan.facts.pinned
    under_way = pinned & ~replan.facts.finished
    before, after, span = problem.predecessor, problem.successor, problem.deadline - problem.earliest_start + 1
    # Every link from started work to other work is kept, in its order. Of those into started work, only some are.
    leaving = pinned[as_designed.predecessor] & ~pinned[as_designed.successor]
    from_start = under_way[before]
    from_start[pinned[before]] &= as_designed.from_start[leaving]
    to_finish = (as_designed.predecessor * problem.size + as_designed.successor)[~as_designed.to_start]
    to_start = under_way[after] & ~np.isin(before * problem.size + after, to_finish)
    longer: Ints = from_start * span[before] - to_start * span[after]
    return replace(
        problem,
        delay=problem.delay + longer + to_start * problem.duration[after] - from_start * problem.duration[before],
        from_start=problem.from_start | from_start,
        to_start=problem.to_start | to_start,
        max_lag=longer_by(problem.max_lag, longer),
        max_wait=longer_by(problem.max_wait, longer),
    )

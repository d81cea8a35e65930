"""`order_only` links in the bound. They are no arcs, as the predecessor may be left out, so each becomes a series.

By any time, it cannot be both that the successor has finished, and that the predecessor is still to finish too late
for it. Those that stand in for a predecessor that is left out have no rows.
"""

import numpy as np

from orepass.core.graph import all_links
from orepass.core.limits import AT_FINISH, Limits, hard_limits
from orepass.problem import ALWAYS_NEEDED, Problem

WINDOWS = 32  # more slow the LP down by more than they tighten it


def order_rows(problem: Problem) -> list[Limits]:
    links = all_links(problem)[problem.order_only & (problem.any_of == ALWAYS_NEEDED)]
    if len(links) == 0:
        return []
    share, series, ones = np.linspace(0, 1, WINDOWS + 1), np.arange(len(links)), np.ones(len(links))
    closes = np.unique(np.ceil(problem.horizon * (share + share**2) / 2).astype(np.int64))
    limit = np.outer(ones, np.arange(len(closes)) == 1)
    rows = hard_limits(closes, limit, ones > 0, (links["after"].copy(), series, ones, np.full(len(links), AT_FINISH)))
    rows = rows.with_more_draws(links["before"], series, ones, AT_FINISH, -problem.horizon)
    return [
        rows.with_more_draws(links["before"], series, -ones, AT_FINISH, links["delay"].clip(max=problem.horizon + 1))
    ]

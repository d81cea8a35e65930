"""`order_only` links in the bound. They are no arcs, as the predecessor may be left out, so each becomes a series.

In no period can it be both that the successor has finished, and that the predecessor is still to finish too late for
it. A row sums that over a window, which keeps the delay between two that finish within it. Those that stand in for a
predecessor that is left out have no rows.
"""

import numpy as np

from orepass.core.graph import all_links
from orepass.core.limits import AFTERWARDS, Limits, hard_limits
from orepass.problem import ALWAYS_NEEDED, Problem

WINDOWS = 12  # more slow the LP down by more than they tighten it


def order_rows(problem: Problem) -> list[Limits]:
    links = all_links(problem)[problem.order_only & (problem.any_of == ALWAYS_NEEDED)]
    if len(links) == 0:
        return []
    share, series, ones = np.linspace(0, 1, WINDOWS + 1), np.arange(len(links)), np.ones(len(links))
    closes = np.unique(np.ceil(problem.horizon * (share + share**2) / 2).astype(np.int64))
    draws = links["after"].copy(), series, ones, np.full(len(links), AFTERWARDS)
    rows = hard_limits(closes, np.outer(ones, np.diff(closes, prepend=0)), ones < 0, draws)
    rows = rows.with_more_draws(links["before"], series, ones, AFTERWARDS, -problem.horizon)
    return [rows.with_more_draws(links["before"], series, -ones, AFTERWARDS, links["delay"].clip(max=problem.horizon))]

"""Which outline gets the search's time."""

from dataclasses import replace
from itertools import count

import numpy as np

from orepass.core.budget import Budget
from orepass.refine.opening import first_schedules
from orepass.search import site_search
from orepass.search.site_search import make_incumbent
from tests.oracles import make_problem
from tests.small_sites import mill_and_pile


def test_an_outline_does_not_take_the_lead_by_routing_another_s_schedule_again(monkeypatch):
    """The mill is roomy, so every outline has the same best schedule. Each routing is made to find a little more."""
    problem = make_problem([1, 1], [-1, -1], [(0, 1)], horizon=6, rate=0.1)
    problem = replace(problem, destinations=mill_and_pile([[4, 20], [4, 30]], horizon=6, mill=9))
    incumbent, routings = make_incumbent(problem, 0.0, lambda *_: None), count()
    first_schedules(incumbent, [], None)
    keep = incumbent.keep
    monkeypatch.setattr(incumbent, "keep", lambda *arguments: keep(*arguments) + 1e-3 * next(routings))
    improved = []
    monkeypatch.setattr(site_search.SiteIncumbent, "_improve", lambda _, outline, *__: improved.append(outline))

    incumbent.search((0, 0), "highs", Budget(9, repeatable=True), lambda: len(improved) > 0)

    assert len(incumbent._routed) > 1 and np.array_equal(incumbent.timing.finish, [1, 2])
    assert improved == [incumbent.direct]

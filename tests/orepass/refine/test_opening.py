"""What the refine stage has before any search."""

import numpy as np

from orepass.core.budget import Budget
from orepass.refine.opening import first_schedules
from orepass.rules.destinations import Destinations
from orepass.search.site_search import make_incumbent
from orepass.verify import violations
from tests.oracles import make_problem


def test_optional_work_that_no_plant_has_room_for_does_not_cost_the_commitments_their_schedule():
    mill = Destinations(
        names=("mill",),
        takes=[[True], [True]],
        capacity=2,
        feeds=[[False]],
        rehandling=[0],
        content=[[1], [3]],
        opening=[[0]],
        price=np.ones((1, 4)),
        priced_content=[0],
        priced_at=[0],
    )
    problem = make_problem([1, 1], [1, 9], horizon=4, mandatory=[True, False], destinations=mill)
    incumbent = make_incumbent(problem, 0.0, lambda *_: None)

    first_schedules(incumbent, [], None)
    incumbent.complete(Budget(1.0, repeatable=True))

    assert incumbent.timing.scheduled.tolist() == [True, False]
    assert not violations(problem, incumbent.timing)

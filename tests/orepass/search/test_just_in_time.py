from functools import partial

import numpy as np

from orepass.preprocess.instance import prepare
from orepass.problem import LEFT_OUT
from orepass.search.choices import Choices
from orepass.search.just_in_time import just_in_time
from orepass.search.partial import list_schedule
from tests.oracles import make_problem


def test_one_crew_finishes_the_heading_to_the_first_stope_before_it_begins_the_next():
    links = [(0, 1), (1, 2), (3, 4), (4, 5), (2, 5, 6)]
    problem = make_problem([2, 2, 1] * 2, [-1, -1, 50] * 2, links, use=[1, 1, 0] * 2, capacity=[1], horizon=20)
    network = Choices(prepare(problem)).network_of(np.full(problem.size, LEFT_OUT))
    place = partial(list_schedule, network)
    by_turns = place(np.array([0.0, 2, 4, 1, 3, 5]))

    assert by_turns.finish.tolist() == [2, 6, 7, 4, 8, 13]
    assert just_in_time(network, by_turns, place).finish.tolist() == [2, 4, 5, 6, 8, 11]

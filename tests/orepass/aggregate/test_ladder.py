import numpy as np
import pytest

from orepass import Settings, pipeline, stage_order
from orepass.aggregate.ladder import choose_ladder
from orepass.core.time_limit import TimeLimit
from orepass.errors import NoScheduleError
from orepass.verify import violations
from storage import read_design
from tests.rule_oracle import every_schedule, random_rules


def drafts(problem, **options):
    settings = Settings(**options)
    preprocessing = pipeline.filter_pits(problem, pipeline.prune(problem), settings)
    records = pipeline.Made(problem), pipeline.Made(preprocessing)
    made, left = stage_order.draft(pipeline.InProcess(settings), *records, TimeLimit(settings, 1))
    return [each.value for each in made], left


def test_the_ladder_suits_the_size_and_the_time_unless_the_user_names_it():
    assert choose_ladder(300, 5, Settings()) == [1, 0.5, 0.2, 0.1]
    assert choose_ladder(2400, 5, Settings()) == [1, 0.5, 0.2]
    assert choose_ladder(8400, 5, Settings()) == [2, 1, 0.5]
    assert choose_ladder(8400, 0, Settings()) == [4, 2, 1]
    assert choose_ladder(84000, 18, Settings()) == choose_ladder(84000, 0, Settings()) == [1]
    assert choose_ladder(300, 5, Settings(epsilon=(0.5, 1, 0.5))) == [1, 0.5] == list(Settings().epsilon)
    assert choose_ladder(300, 5, Settings(epsilon=())) == []


def test_each_rung_beats_a_plain_list_and_none_falls_behind_the_coarser(plain_demo):
    mine = read_design(plain_demo).problem()
    solves, left = drafts(mine, work_limit=7)
    npvs = [solve.npv for solve in solves]
    assert len(npvs) >= 3 and npvs == sorted(npvs)
    assert npvs[0] > 1.05 * pipeline.solve(mine, Settings(time_limit=0)).npv
    assert left.work <= 0.09 * 7


@pytest.mark.parametrize("seed", range(20))
def test_the_ladder_keeps_every_rule_and_its_bounds_are_true(seed):
    problem = random_rules(np.random.default_rng(300 + seed), commitments=seed % 3 == 0)
    npvs = every_schedule(problem)[1]
    try:
        solves, _ = drafts(problem, work_limit=(1.5, 30)[seed % 2], pit_alpha="off", solver="highs")
    except NoScheduleError:
        assert len(npvs) == 0
        return
    for solve in solves:
        assert solve.status != "failed"
        assert solve.finish is None or not violations(problem, solve.finish)
        assert solve.true_bound is None or solve.true_bound >= npvs.max(initial=-np.inf) - 1e-9
    assert solves[-1].finish is not None or violations(problem, np.full(problem.size, -1))

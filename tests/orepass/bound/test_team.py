"""A proof is the same whoever proves its parts."""

import threading
from dataclasses import replace

import pytest

from orepass import Settings, solve
from orepass.bound import team
from orepass.bound.proofs import Proofs
from orepass.bound.team import Batch, Team, help_prove
from orepass.core.budget import Budget
from orepass.pipeline import prune
from orepass.refine.snapshot import Snapshot, merged
from orepass.refine.turn import Turn, take_turn
from orepass.verify import violations
from storage.stages.board import BoardFolder
from tests.bounds import solved, zones


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr("orepass.bound.parts.LEAST_CHAINS", 10)


@pytest.fixture(scope="module")
def relaxation():
    return solved(zones(4, levels=10))


@pytest.fixture
def provers(monkeypatch):
    """The thread of each part that is proved."""
    threads, prove = [], Batch.prove
    monkeypatch.setattr(Batch, "prove", lambda *given: threads.append(threading.current_thread()) or prove(*given))
    return threads


def bounds(relaxation, *team, budget=None):
    proofs = Proofs(relaxation, *team)
    return [proofs.prove(relaxation, step, budget or Budget(600)) for step in (16, 8)]


def test_more_threads_prove_the_same_in_less_counted_time(relaxation):
    alone, four = Budget(600, repeatable=True), Budget(600, repeatable=True)
    assert bounds(relaxation, Team(4), budget=four) == bounds(relaxation, budget=alone) == bounds(relaxation, Team(3))
    assert alone.work / 4 <= four.work < alone.work / 2


class Withheld(BoardFolder):
    """Others have claimed every part."""

    def claim(self, name, part):
        return False


def test_another_machine_proves_the_parts_that_it_claims(relaxation, provers, monkeypatch, tmp_path):
    expected, stop = bounds(relaxation), threading.Event()
    monkeypatch.setattr(team, "LEAST_PATIENCE_SECONDS", 120)
    provers.clear()
    helper = threading.Thread(target=help_prove, args=(BoardFolder(tmp_path), Budget(600, stop=stop)))
    helper.start()
    try:
        assert bounds(relaxation, Team(1, Withheld(tmp_path))) == expected
    finally:
        stop.set()
        helper.join()
    assert provers == [helper] * 8 and len(list(tmp_path.glob("*.batch"))) == 1


def test_the_parts_of_a_machine_that_is_lost_are_proved_all_the_same(relaxation, tmp_path):
    assert bounds(relaxation, Team(2, Withheld(tmp_path))) == bounds(relaxation)


def test_a_board_that_is_out_of_reach_costs_nothing(relaxation, provers, tmp_path):
    (tmp_path / "file").touch()
    assert bounds(relaxation, Team(1, BoardFolder(tmp_path / "file" / "board"))) == bounds(relaxation)
    assert len(provers) == 16


def test_a_damaged_answer_is_no_answer(tmp_path):
    (tmp_path / "batch-0.answer").write_bytes(b"torn")
    assert BoardFolder(tmp_path).answers("batch") == {}


@pytest.fixture(scope="module")
def mine():
    problem = zones(4, levels=10).problem
    return replace(problem, capacity=1.3 * problem.capacity)


def test_under_a_work_limit_the_helpers_may_be_on_any_machine(mine, provers):
    settings, pruned = Settings(work_limit=0.3, workers=4), prune(mine)

    def outcome(machines):
        turns = [Turn(Snapshot(0.3, 0.0), 0.3, machine, machines) for machine in range(machines)]
        made = merged([take_turn(mine, pruned, settings, each, threading.Event(), None, None, None) for each in turns])
        return made.finish.tolist(), made.bound

    assert outcome(1) == outcome(4) and len(set(provers)) > 2


def test_against_the_clock_the_helpers_end_with_the_run(mine):
    result = solve(mine, Settings(time_limit=1.5, workers=4))
    assert not violations(mine, result.timing) and 0 < result.npv <= result.upper_bound

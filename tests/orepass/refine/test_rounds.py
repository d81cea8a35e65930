import threading
from dataclasses import replace

import pytest

from orepass import Settings, solve
from orepass.core.budget import Budget
from orepass.pipeline import prune, refine
from orepass.refine import parallel, relay, stage
from orepass.refine.snapshot import Snapshot, merged
from orepass.refine.stage import Rounds, round_lengths
from orepass.refine.turn import Turn, take_turn
from orepass.rules.timing import Timing
from orepass.verify import violations
from storage import read_design
from storage.stages.records import load_record, save_record
from tests.oracles import SMALL_MINE_FINISH, SMALL_MINE_NPV, small_mine


@pytest.fixture(scope="module")
def mine(plain_demo):
    return read_design(plain_demo).problem()


@pytest.fixture
def proofs(monkeypatch):
    made, prove = [], parallel.lower_bound_by_lp
    monkeypatch.setattr(parallel, "lower_bound_by_lp", lambda *arguments: made.append(1) or prove(*arguments))
    return made


def test_short_work_limits_are_one_round_and_long_ones_add_up():
    assert round_lengths(2400, 200, Settings()) == [200]
    assert round_lengths(84000, 900, Settings()) == [900]
    night = round_lengths(2400, 28800, Settings())
    assert (len(night), night[0], sum(night)) == (16, 7200, pytest.approx(28800))


def test_a_work_limit_gives_the_same_when_resumed_or_spread_and_proves_once(mine, monkeypatch, proofs, tmp_path):
    monkeypatch.setattr(stage, "round_lengths", lambda *_: [0.1, 0.05])
    settings, pruned, saved = Settings(work_limit=0.15, workers=3), prune(mine), []

    def shipped(record):
        return load_record(save_record(tmp_path / "record", record))

    def on_two_machines(turn, stop):
        turns = [shipped(turn._replace(machine=machine, machines=2)) for machine in range(2)]
        return merged([shipped(take_turn(mine, pruned, settings, each, stop, None, None, None)) for each in turns])

    def outcome(**rounds):
        made = refine(mine, pruned, [], settings, Budget(0.15, repeatable=True), rounds=Rounds(**rounds))
        return made.solves[-1].finish.tolist(), made.upper_bound, made.shadow_prices

    whole = outcome(save=saved.append)
    (checkpoint,) = saved
    assert checkpoint.proved and checkpoint.best_lp is not None and whole[2]
    assert outcome(checkpoint=shipped(checkpoint)) == whole and len(proofs) == 1
    assert outcome(elsewhere=on_two_machines) == whole and len(proofs) == 2


@pytest.mark.parametrize(
    ("changes", "believed"),
    [
        ({}, True),
        ({"timing": Timing.of([2, 4, 5, -1, -1])}, False),
        ({"npv": 99.0}, False),
        ({"timing": Timing.of([1, 1])}, False),
    ],
)
def test_a_checkpoint_counts_only_if_its_schedule_is_what_it_claims(changes, believed):
    problem, bound = small_mine(), SMALL_MINE_NPV + 0.001
    checkpoint = Snapshot(0.0, 7.0, 1, Timing.of(SMALL_MINE_FINISH), SMALL_MINE_NPV, bound=bound, proved=True)
    made = refine(problem, prune(problem), [], Settings(), Budget(0), rounds=Rounds(replace(checkpoint, **changes)))
    assert (made.upper_bound == bound, made.resumed_seconds) == (believed, 7 * believed)
    assert not violations(problem, made.solves[-1].finish)


class Posts:
    """An exchange in which machine 0 posted once, and which ends the turn once `enough` has been posted."""

    board = None

    def __init__(self, first, enough):
        self.posts, self.enough, self.stop = {0: first}, enough, threading.Event()

    def read(self):
        return dict(self.posts)

    def post(self, machine, snapshot):
        self.posts[machine] = snapshot
        if self.enough(snapshot):
            self.stop.set()


@pytest.mark.parametrize("proved", [False, True])
def test_the_proof_falls_to_the_next_machine_unless_it_has_run_its_course(mine, monkeypatch, proofs, proved):
    monkeypatch.setattr(relay, "ROUND_SECONDS", (0.02, 0.02))
    monkeypatch.setattr(relay, "SILENT_SECONDS", 0.0)
    lost = Snapshot(600.0, 0.0, 1, bound=1e9, proving=not proved, proved=proved)
    exchange = Posts(lost, lambda own: own.left < 599.7 and (proved or bool(proofs)))
    turn = Turn(Snapshot(600.0, 0.0), 600.0, machine=1, machines=2)
    take_turn(mine, prune(mine), Settings(workers=1), turn, exchange.stop, None, None, exchange)
    assert len(proofs) == (not proved) and exchange.posts[1].left > 0


def test_a_machine_takes_up_a_better_schedule_while_it_searches(mine, monkeypatch):
    good, rounds = solve(mine, Settings(work_limit=0.1, workers=1, epsilon=())), []
    monkeypatch.setattr(relay, "ROUND_SECONDS", (0.02, 0.02))
    monkeypatch.setattr(parallel, "improve", lambda incumbent, seed, solver, budget: exchange.stop.wait(60))

    def enough(own):
        rounds.append(own.npv)
        exchange.posts[0] = replace(exchange.posts[0], timing=good.timing, npv=good.npv)
        return own.npv > rounds[0]

    exchange = Posts(Snapshot(600.0, 0.0, 1, proved=True), enough)
    turn = Turn(Snapshot(600.0, 0.0), 600.0, machine=1, machines=2)
    outcome = take_turn(mine, prune(mine), Settings(workers=1), turn, exchange.stop, None, None, exchange)
    assert rounds[0] < good.npv <= outcome.npv * (1 + 1e-12) and outcome.progress[-1].stage == "shared"


def test_a_program_is_given_each_round_s_schedule():
    rounds = []
    solve(small_mine(), Settings(epsilon=()), on_round=rounds.append)
    assert rounds[-1].tolist() == SMALL_MINE_FINISH

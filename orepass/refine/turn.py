"""One machine's turn at the refine stage: tighten the input, take in what is known, and set the threads to work."""

import hashlib
import math
import threading
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags
from orepass.bound.relaxation import Relaxation
from orepass.bound.team import Board
from orepass.core.budget import Budget
from orepass.core.graph import required
from orepass.errors import NoScheduleError
from orepass.preprocess.ancestors import wait_for_ancestors
from orepass.preprocess.diamonds import with_diamonds
from orepass.preprocess.instance import prepare
from orepass.preprocess.prune import reduced, reduced_for_proof
from orepass.preprocess.unmet import describe_unmet
from orepass.preprocess.windows import finish_windows
from orepass.problem import LEFT_OUT, Problem, widen
from orepass.refine.opening import first_bounds, first_schedules
from orepass.refine.parallel import Proof, Worker, prove_and_search
from orepass.refine.prices import shadow_prices, target_prices
from orepass.refine.proof import Subject
from orepass.refine.relay import Exchange, Relay
from orepass.refine.snapshot import Snapshot, gains, merged
from orepass.result import OnProgress, Preprocessing, Progress
from orepass.rules.timing import Plan, Timing
from orepass.search.incumbent import Incumbent
from orepass.search.site_search import make_incumbent
from orepass.settings import Settings

CLOSING_SHARE = 0.06  # of the time, at most, for the last paces and flows
MOST_THREADS = 2**10  # on a machine, and machines in a round: no two searchers ever get the same seed


class Turn(NamedTuple):
    known: Snapshot
    allowance: float
    machine: int = 0
    machines: int = 1

    def workers(self, settings: Settings, repeatable: bool) -> list[Worker]:
        """One for each thread. Under a work limit the same ones are dealt out, whatever the machines."""
        first, cores = self.known.rounds * MOST_THREADS**2, settings.cores
        if repeatable:
            ranks = np.array_split(np.arange(cores), self.machines)[self.machine].tolist()
            return [Worker(first + rank, rank) for rank in ranks]
        first += self.machine * MOST_THREADS
        return [Worker(first + thread, self.machine * cores + thread) for thread in range(cores)]


def take_turn(
    problem: Problem,
    preprocessing: Preprocessing,
    settings: Settings,
    turn: Turn,
    stop: threading.Event,
    start: Plan | None,
    on_progress: OnProgress | None,
    exchange: Exchange | None,
) -> Snapshot:
    """Against the clock, the `exchange` is used in every round. Under a work limit a turn is one round."""
    repeatable, at_first = settings.work_limit is not None, turn.known.left
    if repeatable:
        exchange = None
    elif exchange and (posts := exchange.read()):  # the others have begun, or this turn's first worker was lost
        known = merged([turn.known, *posts.values()])
        turn = turn._replace(known=known, allowance=min(turn.allowance, known.left))
    budget = Budget(turn.allowance, repeatable, stop, earlier_seconds=turn.known.seconds)
    board = exchange.board if exchange and turn.machines > 1 else None
    work = _Work(problem, preprocessing, settings, turn, budget, start, on_progress, board)
    relay = exchange and Relay(exchange, work, turn.machine, turn.machines, at_first)
    if not relay and turn.machine == 0 and not turn.known.proved:
        work.proof.due.set()
    with relay or nullcontext():
        searching = settings.method == "best" or work.incumbent.timing is None
        workers = turn.workers(settings, repeatable)
        closing = min(work.incumbent.closing_seconds, CLOSING_SHARE * budget.remaining)
        with budget.lasting(budget.remaining - closing) as part:
            closed = prove_and_search(work.incumbent, settings, part, searching, workers, work.proof)
        with Budget(closing, True, stop).portion() if repeatable else budget.lasting(2 * closing) as part:
            work.incumbent.close(part)
    return work.outcome(closed)


class _Work:
    """The incumbent of the tightened input, and its snapshot in terms of the whole."""

    def __init__(
        self,
        problem: Problem,
        preprocessing: Preprocessing,
        settings: Settings,
        turn: Turn,
        budget: Budget,
        start: Plan | None,
        on_progress: OnProgress | None,
        board: Board | None,
    ) -> None:
        self._problem, self._budget, self._on_progress = problem, budget, on_progress
        self._known = known = replace(turn.known, best_lp=None, machines=turn.machines)
        self._progress, self._lock = list(known.progress), threading.Lock()
        self._key = known.rounds, turn.machine
        self._keep, part, for_proof = _tightened(problem, preprocessing, budget)
        self._basis = hashlib.sha256(self._keep.tobytes() + part.earliest_start.tobytes()).digest()
        # The paper's schedules stand as they are.
        self._improving = settings.method == "best" or known.finish is None
        if known.rounds or not self._improving:
            self._note("list" if self._improving else "paper", known.npv, known.bound)
        self.incumbent = make_incumbent(part, settings.target_gap, self._on_gain)
        instance = prepare(for_proof) if problem.operating_rules else self.incumbent.instance
        self.proof = Proof(
            Subject(problem, self._keep, instance), threading.Event(), threading.Event(), self._on_proof, board
        )
        first_bounds(self.incumbent, instance)
        earlier = [] if known.timing is None else [known.timing.subset(self._keep)]
        first_schedules(self.incumbent, earlier, None if start is None else Timing.of(start).subset(self._keep))
        with budget.portion(0.02) as share:
            self.incumbent.complete(share)
        self.take_up(turn.known, with_lp=True)

    def take_up(self, other: Snapshot, with_lp: bool = False) -> None:
        """Its schedule is verified as any other. Its LP comes with a better schedule."""
        incumbent, better = self.incumbent, other.npv > self.incumbent.npv + 1e-12 * abs(other.npv)
        if better and other.timing is not None:
            incumbent.offer(other.timing.subset(self._keep), "shared")
        if (better or with_lp) and other.best_lp is not None and other.best_lp[0] == self._basis:
            incumbent.best_lp = other.best_lp[1]
        incumbent.prove(other.bound, "bound")
        incumbent.priced |= other.proved
        if other.proved:
            self.proof.ended.set()
        with self._lock:
            if other.proved and not self._known.proved:
                self._known = replace(
                    self._known, proved=True, shadow_prices=other.shadow_prices, target_prices=other.target_prices
                )

    def snapshot(self) -> Snapshot:
        incumbent, budget = self.incumbent, self._budget
        timing, known = incumbent.timing, self._known
        if timing is not None and self._improving:
            npv = incumbent.problem.npv(timing)
            known = replace(known, timing=timing.widened(self._keep), npv=npv) if npv > known.npv else known
        return replace(
            known,
            left=max(0.0, known.left - (budget.amount if budget.repeatable else budget.seconds)),
            seconds=budget.run_seconds,
            rounds=known.rounds + 1,
            nearest_miss=None if timing is not None else incumbent.nearest_miss.widened(self._keep),
            bound=incumbent.bound,
            proving=self.proof.due.is_set() and not known.proved,
            solved=timing is not None and incumbent.solved,
            progress=list(self._progress),
            operators=known.operators | {self._key: incumbent.uses},
            best_lp=None if incumbent.best_lp is None else (self._basis, incumbent.best_lp),
        )

    def outcome(self, closed: bool) -> Snapshot:
        if self.incumbent.npv == 0 and self.incumbent.solved:
            self.incumbent.prove(0.0, "bound")  # what is left is the bound's allowance for rounding
        snapshot = self.snapshot()
        # Forget any gain of a thread that was set aside.
        steps = (step._replace(npv=step.npv and min(step.npv, snapshot.npv)) for step in snapshot.progress)
        return replace(snapshot, closed=closed, proving=False, progress=gains(steps))

    def _on_proof(self, relaxation: Relaxation) -> None:
        prices = shadow_prices(self._problem, relaxation), target_prices(self._problem, relaxation)
        with self._lock:
            self._known = replace(self._known, proved=not self._budget.stop.is_set())
            if any(prices):
                self._known = replace(self._known, shadow_prices=prices[0], target_prices=prices[1])
        self.proof.ended.set()

    def _on_gain(self, incumbent: Incumbent, stage: str) -> None:
        self._note(stage, incumbent.npv if self._improving else -math.inf, incumbent.bound)

    def _note(self, stage: str, npv: float, bound: float) -> None:
        with self._lock:
            last = self._progress[-1:]
            for step in gains([*last, Progress(self._budget.run_seconds, stage, npv, bound)])[len(last) :]:
                self._progress.append(step)
                if self._on_progress:
                    self._on_progress(step)


def _tightened(problem: Problem, preprocessing: Preprocessing, budget: Budget) -> tuple[Flags, Problem, Problem]:
    """The candidates that there is time to reach, each with the earliest start that its ancestors' work allows.

    Returns them, their problem, and that problem with links that hold at any pace.
    """
    keep = preprocessing.candidates
    part = reduced_for_proof(problem, preprocessing, keep)
    with budget.portion(0.02) as share:
        part = with_diamonds(part, share)
    with budget.portion(0.05) as share:
        earliest = wait_for_ancestors(part, share)
    part = replace(part, earliest_start=np.maximum(part.start(earliest), part.earliest_start))
    while True:  # an expansion that goes can take others with it
        earliest, latest = finish_windows(part)
        reachable, needed = earliest <= latest, required(part)
        if reachable.all():
            if not problem.operating_rules:
                return keep, part, part
            return keep, replace(reduced(problem, preprocessing, keep), earliest_start=part.earliest_start), part
        if np.any(needed & ~reachable):
            attempt = widen(np.where(reachable & needed, earliest, LEFT_OUT), keep)
            raise NoScheduleError(describe_unmet(problem, attempt, proved=True), proved=True)
        keep[keep], part = reachable, part.subset(reachable)

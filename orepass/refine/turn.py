"""One machine's turn at the refine stage: tighten the input, take in what is known, and set the threads to work."""

import hashlib
import math
import threading
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.core.graph import required
from orepass.errors import NoScheduleError
from orepass.preprocess.ancestors import wait_for_ancestors
from orepass.preprocess.instance import prepare
from orepass.preprocess.prune import reduced
from orepass.preprocess.unmet import describe_unmet
from orepass.preprocess.windows import finish_windows
from orepass.problem import LEFT_OUT, Problem, widen
from orepass.refine.parallel import Proof, prove_and_search
from orepass.refine.prices import shadow_prices, target_prices
from orepass.refine.relay import Board, Relay
from orepass.refine.standing import Standing, gains, merged
from orepass.result import OnProgress, Preprocessing, Progress
from orepass.search.choices import Choices
from orepass.search.incumbent import Incumbent
from orepass.search.network import Network
from orepass.search.partial import list_schedule, place_in_order
from orepass.settings import Settings

MOST_THREADS = 2**10  # on a machine, and machines in a round: no two searchers ever get the same seed


class Turn(NamedTuple):
    known: Standing
    allowance: float
    machine: int = 0
    machines: int = 1

    def searchers(self, settings: Settings, repeatable: bool) -> list[int]:
        """A number for each thread. Under a work limit the same ones are dealt out, whatever the machines."""
        first, cores = self.known.rounds * MOST_THREADS**2, settings.cores
        if repeatable:
            return (first + np.array_split(np.arange(cores), self.machines)[self.machine]).tolist()
        return [first + self.machine * MOST_THREADS + thread for thread in range(cores)]


def take_turn(
    problem: Problem,
    preprocessing: Preprocessing,
    settings: Settings,
    turn: Turn,
    stop: threading.Event,
    start: Ints | None,
    on_progress: OnProgress | None,
    board: Board | None,
) -> Standing:
    """Against the clock, the `board` is read and posted on in every round. Under a work limit a turn is one round."""
    repeatable, at_first = settings.work_limit is not None, turn.known.left
    if repeatable:
        board = None
    elif board and (posts := board.read()):  # the others have begun, or this turn's first worker was lost
        known = merged([turn.known, *posts.values()])
        turn = turn._replace(known=known, allowance=min(turn.allowance, known.left))
    budget = Budget(turn.allowance, repeatable, stop, earlier_seconds=turn.known.seconds)
    work = _Work(problem, preprocessing, settings, turn, budget, start, on_progress)
    relay = board and Relay(board, work, turn.machine, turn.machines, at_first)
    if not relay and turn.machine == 0 and not turn.known.proved:
        work.proof.due.set()
    with relay or nullcontext():
        searching = settings.method == "best" or work.incumbent.finish is None
        searchers = turn.searchers(settings, repeatable)
        closed = prove_and_search(work.incumbent, settings, budget, searching, searchers, work.proof)
    return work.outcome(closed)


class _Work:
    """The incumbent of the tightened input, and its standing in terms of the whole."""

    def __init__(
        self,
        problem: Problem,
        preprocessing: Preprocessing,
        settings: Settings,
        turn: Turn,
        budget: Budget,
        start: Ints | None,
        on_progress: OnProgress | None,
    ) -> None:
        self._problem, self._budget, self._on_progress = problem, budget, on_progress
        self._known = known = replace(turn.known, lead=None, machines=turn.machines)
        self._progress, self._lock = list(known.progress), threading.Lock()
        self._keep, part = _tightened(problem, preprocessing, budget)
        self._basis = hashlib.sha256(self._keep.tobytes() + part.earliest_start.tobytes()).digest()
        # The paper's schedules stand as they are.
        self._improving = settings.method == "best" or known.finish is None
        if known.rounds or not self._improving:
            self._note("list" if self._improving else "paper", known.npv, known.bound)
        self.proof = Proof(threading.Event(), self._on_proof)
        self.incumbent = Incumbent(Choices(prepare(part)), settings.target_gap, self._on_gain)
        earlier = [] if known.finish is None else [known.finish[self._keep]]
        _first_schedules(self.incumbent, earlier, None if start is None else start[self._keep])
        self.take_up(turn.known, with_lead=True)

    def take_up(self, other: Standing, with_lead: bool = False) -> None:
        """Its schedule is verified as any other. Its lead comes with a better schedule."""
        incumbent, better = self.incumbent, other.npv > self.incumbent.npv + 1e-12 * abs(other.npv)
        if better and other.finish is not None:
            incumbent.offer(other.finish[self._keep], "shared")
        if (better or with_lead) and other.lead is not None and other.lead[0] == self._basis:
            incumbent.lead = other.lead[1]
        incumbent.prove(other.bound, "bound")
        incumbent.priced |= other.proved
        with self._lock:
            if other.proved and not self._known.proved:
                self._known = replace(
                    self._known, proved=True, shadow_prices=other.shadow_prices, target_prices=other.target_prices
                )

    def standing(self) -> Standing:
        incumbent, budget = self.incumbent, self._budget
        finish, known = incumbent.finish, self._known
        if finish is not None and self._improving:
            whole = widen(finish, self._keep)
            npv = incumbent.problem.npv(finish)
            known = replace(known, finish=whole, npv=npv) if npv > known.npv else known
        return replace(
            known,
            left=max(0.0, known.left - (budget.amount if budget.repeatable else budget.seconds)),
            seconds=budget.run_seconds,
            rounds=known.rounds + 1,
            nearest_miss=None if finish is not None else widen(incumbent.nearest_miss, self._keep),
            bound=incumbent.bound,
            proving=self.proof.due.is_set() and not known.proved,
            solved=finish is not None and incumbent.solved,
            progress=list(self._progress),
            lead=None if incumbent.lead is None else (self._basis, incumbent.lead),
        )

    def outcome(self, closed: bool) -> Standing:
        if self.incumbent.npv == 0 and self.incumbent.solved:
            self.incumbent.prove(0.0, "bound")  # what is left is the bound's allowance for rounding
        standing = self.standing()
        # Forget any gain of a thread that was set aside.
        steps = (step._replace(npv=step.npv and min(step.npv, standing.npv)) for step in standing.progress)
        return replace(standing, closed=closed, proving=False, progress=gains(steps))

    def _on_proof(self, relaxation: Relaxation) -> None:
        prices = shadow_prices(self._problem, relaxation), target_prices(self._problem, relaxation)
        with self._lock:
            self._known = replace(self._known, proved=not self._budget.stop.is_set())
            if any(prices):
                self._known = replace(self._known, shadow_prices=prices[0], target_prices=prices[1])

    def _on_gain(self, incumbent: Incumbent, stage: str) -> None:
        self._note(stage, incumbent.npv if self._improving else -math.inf, incumbent.bound)

    def _note(self, stage: str, npv: float, bound: float) -> None:
        with self._lock:
            last = self._progress[-1:]
            for step in gains([*last, Progress(self._budget.run_seconds, stage, npv, bound)])[len(last) :]:
                self._progress.append(step)
                if self._on_progress:
                    self._on_progress(step)


def _tightened(problem: Problem, preprocessing: Preprocessing, budget: Budget) -> tuple[Flags, Problem]:
    """The candidates that there is time to reach, each with the earliest start that its ancestors' work allows."""
    keep = preprocessing.candidates
    part = reduced(problem, preprocessing, keep)
    with budget.portion(0.05) as share:
        earliest = wait_for_ancestors(part, share)
    part = replace(part, earliest_start=np.maximum(part.start(earliest), part.earliest_start))
    while True:  # an expansion that goes can take others with it
        earliest, latest = finish_windows(part)
        reachable, needed = earliest <= latest, required(part)
        if reachable.all():
            return keep, part
        if np.any(needed & ~reachable):
            attempt = widen(np.where(reachable & needed, earliest, LEFT_OUT), keep)
            raise NoScheduleError(describe_unmet(problem, attempt, proved=True), proved=True)
        keep[keep], part = reachable, part.subset(reachable)


def _first_schedules(incumbent: Incumbent, earlier: list[Ints], start: Ints | None) -> None:
    """What can be had at once, whatever the limit."""
    problem, instance, limits = incumbent.problem, incumbent.instance, incumbent.instance.limits
    incumbent.prove(float(np.sum(((instance.best_worth > 0) | instance.required) * instance.best_worth)), "list")
    if problem.size == 0:
        incumbent.prove(problem.npv(instance.earliest), "list")
    relief = np.bincount(limits.series, np.minimum(limits.totals(problem.duration), 0), len(limits.windowing))
    if np.any((limits.limit < relief[limits.series_of_cell] * (1 + 1e-8) - 1e-8) & np.isinf(limits.penalty)):
        incumbent.prove(-math.inf, "list")  # all the mine's work together would not meet one window's minimum
    for finish in earlier:
        incumbent.offer(finish, "list")
    priorities = [problem.start(instance.earliest).astype(float)]
    if start is not None:
        priorities.append(np.where(start == LEFT_OUT, problem.horizon + priorities[0], problem.start(start)))
    network = incumbent.choices.network_of(np.full(problem.size, LEFT_OUT) if start is None else start)
    for priority in priorities:
        incumbent.offer(list_schedule(network, priority), "list", network)
    if incumbent.finish is None:
        incumbent.offer(list_schedule(network, priorities[0], lead=2 * problem.horizon), "list", network)
    if incumbent.finish is None:
        incumbent.offer(
            place_in_order(network, _required_bundles(network, priorities[0]), network.earliest), "list", network
        )


def _required_bundles(network: Network, priority: Floats) -> Ints:
    """Doing only what must be done is the surest way to keep a grade."""
    order = network.by_priority(np.where(network.required, priority, np.inf))
    return order[network.least(np.where(network.required, 0.0, 1.0))[order] == 0]

"""Sharing the cores: one thread lowers the bound and then joins the others, which improve the schedule.

On a large input only the second thread searches at first: the others share the LP's steps and the proof's parts.
Against the clock they share one incumbent and stop together. Under a work limit each has its own, so that nothing
depends on which thread was quicker; if the first closes its gap, the others are stopped and their work is set aside.
"""

import threading
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import NamedTuple

from orepass.bound.parts import most_parts
from orepass.bound.relaxation import Relaxation
from orepass.bound.team import Board, Team, help_prove
from orepass.core.budget import Budget
from orepass.core.threads import POLL_SECONDS, run_on_threads
from orepass.refine.proof import Subject, lower_bound_by_lp, solve_exactly, suits_exact_model
from orepass.search.constraint_search import search_with_constraints
from orepass.search.incumbent import Incumbent
from orepass.search.site_search import improve
from orepass.settings import Settings

LP_SHARE = 0.9  # of the proving thread's time, at most
LP_SHARE_BEFORE_EXACT = 0.25
SHARE_OF_ONE_CORE = 0.5  # for the proof
FINDING = 0.7  # of a single core, for a first schedule before the proof. Without one a bound is of no use


class _Halt(threading.Event):
    """Set with the run's own stop, or once there is nothing left to gain."""

    def __init__(self, stop: threading.Event, incumbent: Incumbent | None, *others: threading.Event) -> None:
        super().__init__()
        self._stops, self._incumbent = (stop, *others), incumbent

    def is_set(self) -> bool:
        done = self._incumbent is not None and self._incumbent.priced and self._incumbent.settled
        return done or super().is_set() or any(stop.is_set() for stop in self._stops)


class Proof(NamedTuple):
    subject: Subject
    due: threading.Event
    """Set at the start if this machine is to prove, or later if the one that was is lost."""
    ended: threading.Event
    """On whichever machine."""
    on_end: Callable[[Relaxation], None]
    board: Board | None

    @property
    def most_provers(self) -> int:
        return most_parts(self.subject.instance.problem.size)


class Worker(NamedTuple):
    """One thread."""

    number: int
    """No two in a run have the same."""
    rank: int
    """Among the threads of all machines in this round."""


def prove_and_search(
    incumbent: Incumbent, settings: Settings, budget: Budget, searching: bool, workers: list[Worker], proof: Proof
) -> bool:
    """Work on the incumbent until the budget ends or its gap is closed. Return whether the proving thread closed it."""
    if incumbent.problem.size == 0:
        return True
    if budget.exhausted:
        return False
    threads = len(workers) if searching else 1
    halt = _Halt(budget.stop, None if budget.repeatable else incumbent)
    owns = [_fork(incumbent) if budget.repeatable else incumbent for _ in range(threads)]
    decisive = proof.due.is_set() or not budget.repeatable
    helping = _helping(proof, workers)
    team = Team(min(max(1, settings.cores - searching), proof.most_provers), proof.board)

    def work(thread: int, share: Budget) -> None:
        own, seed = owns[thread], (settings.seed, workers[thread].number)
        try:
            if helping[thread] and budget.repeatable:
                return  # its work in this round is among the proof's threads
            if helping[thread]:
                _help(proof, share, waiting=thread > 0)
            if thread == 0 and searching:
                search_with_constraints(own, settings.seed + workers[thread].number, share)
            if thread == 0 and searching and not budget.repeatable and not proof.due.is_set():
                improve(own, seed, settings.solver, Budget(share.remaining, stop=_Halt(halt, None, proof.due)))
            elif searching and threads == 1 and own.timing is None and not suits_exact_model(proof.subject, share):
                with share.portion(FINDING) as part:
                    improve(own, seed, settings.solver, part, lambda: own.timing is not None)
            if thread == 0 and proof.due.is_set():
                with share.portion(SHARE_OF_ONE_CORE if searching and settings.cores == 1 else 1.0) as part:
                    proof.on_end(_prove(own, proof.subject, settings, part, searching, team))
            if searching:
                improve(own, seed, settings.solver, share)
        except BaseException:
            halt.set()
            raise
        if thread == 0 and decisive and own.settled:
            halt.set()

    jobs = [partial(work, thread, Budget(budget.remaining, budget.repeatable, halt)) for thread in range(threads)]
    run_on_threads(jobs, threads, budget.stop)
    closed = decisive and owns[0].settled and owns[0].priced
    counted = owns[:1] if closed else owns
    incumbent.best_lp = max(counted, key=lambda own: own.npv).best_lp
    for own in counted if budget.repeatable else ():
        incumbent.absorb(own)
    return closed


def _helping(proof: Proof, workers: list[Worker]) -> list[bool]:
    """The first in rank proves, and the second searches."""
    return [2 <= worker.rank <= proof.most_provers and not proof.ended.is_set() for worker in workers]


def _help(proof: Proof, budget: Budget, waiting: bool) -> None:
    """Take parts from another machine's proof or, `waiting`, leave the core to the threads of this machine's own."""
    if proof.board:
        help_prove(proof.board, Budget(budget.remaining, stop=_Halt(budget.stop, None, proof.ended, proof.due)))
    while waiting and not (budget.exhausted or proof.ended.wait(POLL_SECONDS)):
        pass


def _fork(incumbent: Incumbent) -> Incumbent:
    own = incumbent.fork()
    own.best_lp, own.priced = deepcopy(incumbent.best_lp), incumbent.priced
    return own


def _prove(
    incumbent: Incumbent, subject: Subject, settings: Settings, budget: Budget, searching: bool, team: Team
) -> Relaxation:
    exact = searching and suits_exact_model(subject, budget)
    with budget.portion(LP_SHARE_BEFORE_EXACT if exact else LP_SHARE if searching else 1.0) as part:
        relaxation = lower_bound_by_lp(incumbent, subject.instance, part, searching, team)
    if exact and not incumbent.settled:
        with budget.portion() as part:
            solve_exactly(incumbent, subject, settings, part)
    return relaxation

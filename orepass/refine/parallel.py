"""Sharing the cores: one thread lowers the bound and then joins the others, which improve the schedule.

Against the clock they share one incumbent and stop together. Under a work limit each has its own, so that nothing
depends on which thread was quicker; if the first closes its gap, the others are stopped and their work is set aside.
"""

import threading
from functools import partial

from orepass.bound.relaxation import Relaxation
from orepass.core.budget import Budget
from orepass.core.threads import run_on_threads
from orepass.refine.proof import lower_bound_by_lp, solve_exactly, suits_exact_model
from orepass.search.incumbent import Incumbent
from orepass.search.strategy import search
from orepass.settings import Settings

LP_SHARE = 0.7  # of the proving thread's time, at most
LP_SHARE_BEFORE_EXACT = 0.25
ALONE = 0.5  # the proof's share of a single core


class _Halt(threading.Event):
    """Set with the run's own stop, or once there is nothing left to gain."""

    def __init__(self, stop: threading.Event, incumbent: Incumbent | None) -> None:
        super().__init__()
        self._stop, self._incumbent = stop, incumbent

    def is_set(self) -> bool:
        done = self._incumbent is not None and self._incumbent.priced and self._incumbent.settled
        return done or super().is_set() or self._stop.is_set()


def prove_and_search(incumbent: Incumbent, settings: Settings, budget: Budget, searching: bool) -> Relaxation | None:
    """Work on the incumbent until the budget ends or its gap is closed. Return the last LP."""
    if incumbent.problem.size == 0 or budget.exhausted:
        return None
    threads = settings.cores if searching else 1
    halt = _Halt(budget.stop, None if budget.repeatable else incumbent)
    owns = [incumbent.fork() if budget.repeatable else incumbent for _ in range(threads)]

    def work(thread: int, share: Budget) -> Relaxation | None:
        own, relaxation = owns[thread], None
        try:
            if thread == 0:
                with share.portion(ALONE if searching and threads == 1 else 1.0) as part:
                    relaxation = _prove(own, settings, part, searching)
            if searching:
                search(own, (settings.seed, thread), share)
        except BaseException:
            halt.set()
            raise
        if thread == 0 and own.settled:
            halt.set()
        return relaxation

    jobs = [partial(work, thread, Budget(budget.remaining, budget.repeatable, halt)) for thread in range(threads)]
    relaxation = run_on_threads(jobs, threads, budget.stop)[0]
    for own in owns[:1] if owns[0].settled else owns:
        incumbent.absorb(own)
    return relaxation


def _prove(incumbent: Incumbent, settings: Settings, budget: Budget, searching: bool) -> Relaxation:
    exact = searching and suits_exact_model(incumbent, budget)
    with budget.portion(LP_SHARE_BEFORE_EXACT if exact else LP_SHARE if searching else 1.0) as part:
        relaxation = lower_bound_by_lp(incumbent, part, searching)
    if exact and not incumbent.settled:
        with budget.portion() as part:
            solve_exactly(incumbent, settings, part)
    return relaxation

"""Rounds against the clock. The threads search on, while another trades their snapshot with the other machines'.

Nobody waits for anybody, so a machine that is slow, late or lost holds up no other. On one machine a round is only a
checkpoint.
"""

import logging
import math
import threading
from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol

from orepass.bound.team import Board
from orepass.refine.parallel import Proof
from orepass.refine.snapshot import Snapshot

ROUNDS = 20  # in a run, at least
ROUND_SECONDS = (0.5, 30.0)
SILENT_ROUNDS, SILENT_SECONDS = 3, 5.0  # together: a machine that has not posted for so long is taken for lost

logger = logging.getLogger(__name__)


class Exchange(Protocol):
    """Where the machines of one run leave their snapshots. One that is out of reach is empty, and raises nothing."""

    @property
    def board(self) -> Board | None: ...

    def post(self, machine: int, snapshot: Snapshot) -> None: ...

    def read(self) -> Mapping[int, Snapshot]:
        """Each machine's last."""


class Work(Protocol):
    proof: Proof

    def snapshot(self) -> Snapshot: ...

    def take_up(self, other: Snapshot) -> None: ...


def round_seconds(allowance: float) -> float:
    return min(max(allowance / ROUNDS, ROUND_SECONDS[0]), ROUND_SECONDS[1])


class Relay:
    def __init__(self, exchange: Exchange, work: Work, machine: int, machines: int, allowance: float) -> None:
        """`allowance` is what was left when the machines were asked to begin."""
        self._exchange, self._work, self._machine, self._machines = exchange, work, machine, machines
        self._allowance, self._best_posted = allowance, -math.inf
        self._done, self._thread = threading.Event(), threading.Thread(target=self._run, name="relay", daemon=True)

    def __enter__(self) -> None:
        self._trade(posting=self._machines > 1)
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._done.wait(round_seconds(self._allowance)):
            try:
                self._trade(posting=True)
            except Exception:
                logger.warning("A round's standing could not be saved or shared", exc_info=True)

    def _trade(self, posting: bool) -> None:
        others = {machine: post for machine, post in self._exchange.read().items() if machine != self._machine}
        own_best = self._work.snapshot().npv
        for post in sorted(others.values(), key=lambda post: -post.npv):
            self._work.take_up(post)
        if self._proof_falls_to_us(self._work.snapshot(), others):
            self._work.proof.due.set()
        # An LP is large, so it goes out only with a schedule that beats all others.
        news = self._machines > 1 and own_best > max([self._best_posted, *(post.npv for post in others.values())])
        snapshot = self._work.snapshot()
        self._best_posted = snapshot.npv
        if posting:
            self._exchange.post(self._machine, snapshot if news else replace(snapshot, best_lp=None))

    def _proof_falls_to_us(self, own: Snapshot, others: Mapping[int, Snapshot]) -> bool:
        """It falls to the first machine that is alive. Time left is the clock that all machines share."""
        silent = own.left + SILENT_ROUNDS * round_seconds(self._allowance) + SILENT_SECONDS
        for machine in range(self._machines):
            post = others.get(machine)
            alive = machine != self._machine and (self._allowance if post is None else post.left) < silent
            if alive and (machine < self._machine or (post is not None and post.proving)):
                return False
        return not own.proved

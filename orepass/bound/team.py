"""Proving the parts side by side: on this machine's threads, and on other machines that claim them from a board."""

import time
from collections.abc import Iterable, Mapping
from functools import partial
from typing import NamedTuple, Protocol

from orepass.arrays import Ints
from orepass.bound.chains import Chains
from orepass.bound.grading import graded_grid
from orepass.bound.lagrangian import Earnings, Lagrangian
from orepass.core.budget import Budget
from orepass.core.threads import POLL_SECONDS, run_on_threads

PATIENCE = 1.5  # times this machine's longest part, after which it proves a claimed one itself
LEAST_PATIENCE_SECONDS = 0.5


class Part(NamedTuple):
    chains: Chains
    activity: Ints
    finish: Ints
    """With `activity`: where its grid is to be narrow."""


class Batch(NamedTuple):
    """One proof."""

    lagrangian: Lagrangian
    step: int
    parts: list[Part]

    @property
    def largest_first(self) -> list[int]:
        return sorted(range(len(self.parts)), key=lambda number: -self.parts[number].chains.size)

    def prove(self, number: int, budget: Budget) -> Earnings:
        chains, activity, finish = self.parts[number]
        grid = graded_grid(self.lagrangian.instance, chains, self.step, activity, finish)
        return self.lagrangian.best_schedule(chains, grid, budget)


class Board(Protocol):
    """Where the machines of a run share out a batch. One that is out of reach is empty, and raises nothing."""

    def offer(self, batch: Batch) -> str:
        """In place of the last. Returns a name that no other batch has."""

    def on_offer(self, seen: str) -> tuple[str, Batch] | None:
        """Unless it has this name."""

    def claim(self, name: str, part: int) -> bool:
        """False if another has."""

    def answer(self, name: str, part: int, earnings: Earnings) -> None: ...

    def answers(self, name: str) -> Mapping[int, Earnings]: ...


class Team(NamedTuple):
    threads: int
    board: Board | None = None

    def prove(self, batch: Batch, budget: Budget) -> dict[int, Earnings]:
        """By part, for those that there was time to begin."""
        board, earned, seconds = self.board if len(batch.parts) > 1 else None, dict[int, Earnings](), [0.0]
        name = board.offer(batch) if board else ""

        def work(numbers: Iterable[int], claiming: bool, own: Budget) -> None:
            for number in numbers:
                if not (board and claiming) or board.claim(name, number):
                    began, earned[number] = own.seconds, batch.prove(number, own)
                    seconds.append(own.seconds - began)
                if own.exhausted:
                    return

        def share_out(numbers: list[int], claiming: bool) -> None:
            """Counted work is dealt out, so that it repeats. Against the clock a free thread takes the next."""
            threads, queue = min(self.threads, len(numbers)), iter(numbers)
            budgets = [budget.part() for _ in range(threads)]
            hands = [numbers[thread::threads] if budget.repeatable else queue for thread in range(threads)]
            jobs = [partial(work, hand, claiming, own) for hand, own in zip(hands, budgets, strict=True)]
            run_on_threads(jobs, threads, budget.stop)
            budget.charge(max(own.work for own in budgets))

        share_out(batch.largest_first, claiming=True)
        with budget.lasting(max(PATIENCE * max(seconds), LEAST_PATIENCE_SECONDS)) as waiting:
            while (
                board and len(earned := {**board.answers(name), **earned}) < len(batch.parts) and not waiting.exhausted
            ):
                time.sleep(POLL_SECONDS)
        if (missing := [each for each in batch.largest_first if each not in earned]) and board and not budget.exhausted:
            share_out(missing, claiming=False)
        return earned


ALONE = Team(threads=1)


def help_prove(board: Board, budget: Budget) -> None:
    """Take parts of whatever batch is on offer, until the budget ends."""
    seen = ""
    while not budget.exhausted:
        if (offer := board.on_offer(seen)) is None:
            time.sleep(POLL_SECONDS)
            continue
        seen, batch = offer
        for number in batch.largest_first:
            if not budget.exhausted and board.claim(seen, number):
                earnings = batch.prove(number, budget)
                if not budget.exhausted:  # one that was cut short proves little
                    board.answer(seen, number, earnings)

"""The refine stage as tasks: whole on one machine, or a turn for each machine of a cluster."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from prefect import get_run_logger

from orepass import pipeline
from orepass.core.budget import Budget
from orepass.core.time_limit import TimeLimit
from orepass.errors import NoScheduleError
from orepass.refine.snapshot import Snapshot
from orepass.refine.stage import Rounds
from orepass.refine.turn import Turn, take_turn
from orepass.result import OnProgress, Progress
from storage.stages.cache import StageCache
from storage.stages.checkpoint import Checkpoint
from storage.stages.exchange import ExchangeFolder
from storage.stages.records import digest, load_record
from tasks.optimise import post_best
from tasks.policy import stage_task
from tasks.records import Case, Stage
from tasks.resume import hand_over, run_stage
from tasks.wording import standing

_LOG_SECONDS = 3.0

Elsewhere = Callable[[Turn, threading.Event, Callable[[Snapshot], None]], Snapshot]
"""Has other machines take a turn until it ends or the event is set, and saves their rounds on the way."""


@stage_task("refine {case.label}")
def refine(
    case: Case, problem: Stage, filtered: Stage, solves: list[Stage], start: Stage, limit: TimeLimit, reserved: float
) -> Stage:
    """Prove the bound and improve the best schedule, with what the earlier stages left of the limit."""
    return run_rounds(case, problem, filtered, solves, start, limit, reserved, None)


def run_rounds(
    case: Case,
    problem: Stage,
    filtered: Stage,
    solves: list[Stage],
    start: Stage,
    limit: TimeLimit,
    reserved: float,
    elsewhere: Elsewhere | None,
) -> Stage:
    settings, keys = case.settings, [stage.key for stage in (problem, filtered, start)]
    exactly = keys, [stage.key for stage in solves], settings.model_dump_json(), settings.cores, reserved
    # Against the clock the drafts may come out otherwise, and more time or cores make nothing stale.
    loosely = keys, settings.model_dump_json(exclude={"time_limit", "workers"})
    key = digest("checkpoint", exactly if case.repeatable else loosely)
    checkpoint = Checkpoint(StageCache(case.workspace.cache), key, settings.limit)

    def compute(budget: Budget) -> object:
        whole, preprocessing, planned, *drafts = (load_record(one.path) for one in (problem, filtered, start, *solves))
        if last := checkpoint.load() if case.reuse else None:
            get_run_logger().info("Resuming from %.0f s into an unfinished run.", last.seconds)
        rounds = Rounds(
            last, checkpoint.save, elsewhere and (lambda turn, stop: elsewhere(turn, stop, checkpoint.save))
        )
        try:
            return pipeline.refine(whole, preprocessing, drafts, settings, budget, planned, _reporter(case), rounds)
        except NoScheduleError:
            if not budget.stop.is_set():
                checkpoint.discard()
            raise

    stage = run_stage(
        case, ("refine", exactly), compute, allowance=limit.for_refining - reserved, earlier_seconds=limit.seconds
    )
    if not stage.interrupted and not stage.reused:
        checkpoint.discard()
    # Waiting in a cluster's queue is free.
    return replace(stage, seconds=load_record(stage.path).seconds) if elsewhere and not stage.reused else stage


@stage_task("refine {case.label}, machine {machine}")
def refine_on_machine(
    case: Case, problem: Stage, filtered: Stage, start: Stage, turn: Stage, machine: int, exchange: ExchangeFolder
) -> Stage:
    """The record is the machine's last snapshot."""
    pipeline.warm_up()
    whole, preprocessing, planned, shared = (load_record(stage.path) for stage in (problem, filtered, start, turn))
    with case.scratch.stop_signal(exchange.watch()) as stop:
        own = shared._replace(machine=machine)
        outcome = take_turn(whole, preprocessing, case.settings, own, stop, planned, _reporter(case), exchange)
        interrupted = stop.is_set()
    if not case.repeatable:
        exchange.post(machine, outcome := replace(outcome, best_lp=None))
    return replace(hand_over(case, outcome), interrupted=interrupted)


def _reporter(case: Case) -> OnProgress:
    logger, logged_at = get_run_logger(), -math.inf

    def report(progress: Progress) -> None:
        nonlocal logged_at
        progress = post_best(case, progress)
        if time.monotonic() - logged_at >= _LOG_SECONDS:
            logged_at = time.monotonic()
            logger.info("%s", standing(progress.npv, progress.upper_bound))

    return report

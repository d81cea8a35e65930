"""Run a stage, or take its record from an earlier run of the same thing."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from prefect import get_run_logger

from orepass import pipeline
from orepass.core.budget import Budget
from storage.outages import patiently
from storage.stages.cache import StageCache
from storage.stages.records import digest, save_record
from tasks.records import Case, Stage

FOREVER = float("inf")


def hand_over(case: Case, record: object) -> Stage:
    """Store a record for the run's later stages."""
    key = digest(record)
    # A retry of the task would compute it all again.
    return Stage(patiently(lambda: save_record(case.scratch.folder / f"{key}.stage", record)), key)


def run_stage(
    case: Case,
    inputs: tuple[object, ...],
    compute: Callable[[Budget], object],
    *,
    allowance: float = 0.0,
    nominal: float = 0.0,
    earlier_seconds: float = 0.0,
    good_for: Callable[[Any], float | None] = lambda record: FOREVER,
) -> Stage:
    """`inputs` names everything the record depends on, bar time.

    `allowance` is what this stage may spend now; `nominal` is what the settings give it, free of the clock's noise.
    `good_for` gives the largest nominal allowance that the new record may stand in for, or None if it must not be kept.
    """
    cache = StageCache(case.workspace.cache)
    # Under a work limit a run must repeat exactly, so only the very same allowance will do.
    key = digest(inputs, (allowance, case.settings.cores) if case.repeatable and nominal else None)
    if case.reuse and (entry := cache.get(key, nominal)) is not None:
        record, work = entry
        get_run_logger().info("Reused from an earlier run.")
        return replace(hand_over(case, record), work=work, reused=True)
    pipeline.warm_up()
    with case.scratch.stop_signal() as stop:
        started = time.monotonic()
        budget = Budget(allowance, case.repeatable, stop, earlier_seconds)
        record = compute(budget)
        seconds, interrupted = time.monotonic() - started, stop.is_set()
    if not interrupted and (largest := good_for(record)) is not None:
        cache.put(key, (record, budget.work), largest)
    return replace(hand_over(case, record), seconds=seconds, work=budget.work, interrupted=interrupted)

"""The rows that describe a run and its solves."""

import platform
from datetime import UTC
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
import polars as pl

from orepass.problem import LEFT_OUT
from orepass.result import OperatorUse, Result, Trade, relative_gap
from orepass.rules.timing import Timing
from storage.results import schema
from storage.results.physicals import Physicals
from storage.results.placement import Placement, Rows
from storage.results.run_info import RunInfo

_LIBRARIES = ("numpy", "scipy", "numba", "highspy", "gurobipy")


def run_rows(info: RunInfo, placement: Placement, result: Result) -> Rows:
    design, problem = placement.design, placement.problem
    scenario, calendar, preprocessing = design.scenario, design.calendar, result.preprocessing
    what_if = scenario.what_ifs[scenario.what_if] if scenario.what_if else None
    exceptions = result.freeze.warnings if result.freeze else ()
    drafts = [solve for solve in result.solves if solve.epsilon is not None]
    row = {
        **vars(info),
        **info.settings.model_dump(),
        **dict(calendar),
        "created_at": info.created_at.astimezone(UTC).replace(tzinfo=None),
        "batch_id": info.batch_id or info.run_id,
        "mine": _encodable(info.mine),
        "source": _encodable(info.source),
        "npv": result.npv,
        "upper_bound": result.upper_bound,
        "gap": result.gap,
        "best_solve_id": result.best.solve_id,
        "seconds": result.seconds,
        "resumed_seconds": result.resumed_seconds,
        "machines": result.machines,
        "interrupted": result.interrupted,
        "activities": design.activities.height,
        "scheduled_activities": np.count_nonzero(result.finish != LEFT_OUT),
        "links": design.links.height,
        "redundant_links": np.count_nonzero(preprocessing.redundant_links),
        "preprocessing_seconds": preprocessing.seconds,
        "pit_alpha_used": preprocessing.pit_alpha,
        "horizon": scenario.horizon,
        "discount_rate": scenario.discount_rate,
        "annual_discount_rate": scenario.annual_discount_rate,
        "resource_mode": design.resource_mode,
        "status_period": scenario.status_period,
        "what_if": what_if and what_if.model_dump_json(exclude_defaults=True),
        "epsilon": info.settings.epsilon if info.settings.names_epsilon else [one.epsilon for one in drafts],
        "pit_alpha": str(info.settings.pit_alpha),
        "workers": info.settings.cores,
        "fingerprint": design.fingerprint,
        "attribute_types": [(column.name, _sql_type(column)) for column in design.attributes],
        "warnings": [_encodable(warning) for warning in (*design.warnings, *exceptions)],
        "orepass_version": _version("orepass"),
        "versions": [("python", platform.python_version()), *((name, _version(name)) for name in _LIBRARIES)],
        "format_version": schema.FORMAT_VERSION,
        "penalties": placement.schedule(result.timing).penalties(),
        "overheads": placement.schedule(result.timing).overheads_due().sum(axis=(0, 1)) @ problem.discount,
        "cash_timing": "spread" if problem.spread_cash else "finish",
        "out_of_sequence": scenario.status_period and scenario.out_of_sequence,
        "freeze_exceptions": len(exceptions) if result.freeze else None,
        **(result.trade._asdict() if result.trade else dict.fromkeys(Trade._fields)),
        **_changes(placement, result),
    }
    return {name: [value] for name, value in row.items()}


def life_columns(placement: Placement, physicals: Physicals) -> Rows:
    """Of `runs`: first and last ore, and closure."""
    schedule, flows = physicals.schedule, physicals.schedule.timing.flows
    ore = np.flatnonzero(physicals.yields_ore() & schedule.scheduled)
    timing = placement.timing(schedule.timing).with_columns(id=placement.design.activities["id"])[ore]
    first = timing.sort("start_period", "finish_period", maintain_order=True).head(1).to_dicts() or [{}]
    names = {"first_ore_activity": "id", "first_ore_period": "start_period", "first_ore_date": "start_date"}
    columns: dict[str, Any] = {name: [first[0].get(column)] for name, column in names.items()}
    works = schedule.scheduled & (schedule.problem.duration > 0)
    busy = np.append(schedule.finish[works], flows.period[flows.amount > 0])
    for event, periods in (("last_ore", schedule.finish[ore]), ("closure", busy)):
        last = np.sort(periods)[-1:]
        days = placement.last_day(last)
        columns[f"{event}_period"] = last.tolist() or [None]
        columns[f"{event}_date"] = [None] if days is None else days.to_list() or [None]
    return columns


def _changes(placement: Placement, result: Result) -> Rows:
    """From the schedule that the run started from."""
    names = "moved_activities", "largest_move", "added_activities", "dropped_activities"
    if result.start is None:
        return dict.fromkeys(names)
    was, now = ((finish != LEFT_OUT) & ~placement.facts.started for finish in (result.start, result.finish))
    earlier = Timing(result.start, result.start_paces)
    shift = np.abs(placement.problem.start(result.timing) - placement.problem.start(earlier))[was & now]
    counts = np.count_nonzero(shift), shift.max(initial=0), np.sum(now & ~was), np.sum(was & ~now)
    return dict(zip(names, counts, strict=True))


def metrics_rows(result: Result) -> Rows:
    rows = [
        {
            **vars(solve),
            "is_best": solve.solve_id == result.best.solve_id,
            "gap": _gap(solve.npv, result.upper_bound),
            "model_gap": solve.model_gap,
            "constraints": solve.rows,
            "scheduled_activities": None if solve.finish is None else np.count_nonzero(solve.finish != LEFT_OUT),
            "message": solve.message or None,
        }
        for solve in result.solves
    ]
    return {name: [row[name] for row in rows] for name in rows[0]}


def operator_rows(result: Result) -> Rows:
    return {name: [getattr(use, name) for use in result.operators] for name in OperatorUse._fields}


def progress_rows(result: Result) -> Rows:
    steps = result.progress
    return {
        "seconds": [step.seconds for step in steps],
        "stage": [step.stage for step in steps],
        "npv": [step.npv for step in steps],
        "upper_bound": [step.upper_bound for step in steps],
        "gap": [_gap(step.npv, step.upper_bound) for step in steps],
    }


def _gap(npv: float | None, bound: float | None) -> float | None:
    return None if npv is None or bound is None else relative_gap(npv, bound)


def _sql_type(column: pl.Series) -> str:
    if column.dtype.is_integer():
        return schema.WHOLE
    return schema.NUMBER if column.dtype.is_float() else schema.TEXT


def _encodable(text: str) -> str:
    """File names may hold bytes that are not UTF-8."""
    return text.encode(errors="replace").decode()


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None

"""Write a run's tables as Parquet."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from orepass.problem import Problem
from orepass.result import Result
from storage.design import Design
from storage.results import schema
from storage.results.accounts import Accounts
from storage.results.advice import advice
from storage.results.arrow_layout import arrow_schema
from storage.results.cash_lines import CashLines
from storage.results.choice_rows import Choices
from storage.results.ore_rows import ore_tables
from storage.results.physical_rows import PhysicalRows
from storage.results.physicals import Physicals
from storage.results.placement import Placement, Rows
from storage.results.rule_rows import design_rule_rows, link_rows, target_rows, time_off_rows
from storage.results.run_info import RunInfo
from storage.results.run_rows import life_columns, metrics_rows, operator_rows, progress_rows, run_rows
from storage.results.schedule_rows import ScheduleRows
from storage.results.timing_rows import flow_rows, pace_rows


def write_results(folder: Path, run_info: RunInfo, design: Design, problem: Problem, result: Result) -> None:
    """Write every table into `folder`. `problem` is `design.problem()`, which `result` solves."""
    placement = Placement(design, problem)
    choices = Choices(placement, result.timing)
    sums = Physicals(design, placement.schedule(result.timing))
    cash = CashLines(placement, sums.schedule)
    rows, physicals = ScheduleRows(placement, choices, sums, result), PhysicalRows(placement, sums, cash)
    lines, activities = cash.by_month(sums.months), rows.activities()
    accounts = Accounts(lines, sums.months, cash.last_payment(), design.scenario)
    run = {**run_rows(run_info, placement, result), **life_columns(placement, sums), **accounts.returns()}
    run["advice"] = [advice(placement, sums.schedule, activities, run["closure_period"][0])]
    key = {column.name: run[column.name][0] for column in schema.RUN_KEY}
    tables: dict[str, Iterable[Rows]] = {
        "runs": [run],
        "metrics": [metrics_rows(result)],
        "schedules": rows.schedules(),
        "paces": rows.of_each_solve(pace_rows),
        "material_flows": rows.of_each_solve(flow_rows),
        "operators": [operator_rows(result)],
        "activities": [activities],
        "links": [link_rows(placement, result)],
        "resources": [design.resources.to_dict()],
        "resource_usage": rows.resource_usage(),
        "production_by_month": rows.production_by_month(),
        "resource_utilisation": rows.resource_utilisation(),
        "cash_flow": rows.cash_flow(),
        "cash_flow_by_month": [rows.cash_flow_by_month()],
        "cash_lines": [lines.to_dict()],
        "accounts": [accounts.rows],
        **ore_tables(placement, sums.schedule),
        "shadow_prices": [rows.shadow_prices()],
        "progress": [progress_rows(result)],
        "targets": target_rows(placement, result),
        "choices": choices.rows(),
        "time_off": time_off_rows(placement),
        "rules": design_rule_rows(design),
        "physicals_by_month": physicals.by_month(),
        "physicals_by_group": physicals.by_group(),
        "quantities": [physicals.quantities()],
    }
    folder.mkdir(parents=True, exist_ok=True)
    write_tables(folder, schema.TABLES, tables, key)


def write_tables(
    folder: Path, layouts: Mapping[str, schema.Table], tables: Mapping[str, Iterable[Rows]], key: Rows
) -> None:
    """`key` is added to every row."""
    for name, table in layouts.items():
        layout = arrow_schema(table)
        batches = [_batch(layout, {**part, **key}) for part in tables[name]]
        # Python opens the file, because Arrow would take some folder names for a URI.
        with (folder / f"{name}.parquet").open("wb") as file:
            pq.write_table(pa.Table.from_batches(batches, layout), file, compression="zstd")


def _batch(layout: pa.Schema, rows: Mapping[str, Any]) -> pa.RecordBatch:
    size = next(len(values) for values in rows.values() if not _is_constant(values))
    return pa.RecordBatch.from_arrays([_array(rows[field.name], field.type, size) for field in layout], schema=layout)


def _is_constant(values: Any) -> bool:
    return values is None or isinstance(values, str | bool)


def _array(values: Any, arrow_type: pa.DataType, size: int) -> pa.Array:
    if _is_constant(values):
        return pa.repeat(pa.scalar(values, arrow_type), size)
    if isinstance(values, pl.Series):
        values = values.to_arrow()
    if isinstance(values, pa.Array):
        return values.cast(arrow_type)
    if arrow_type == pa.float64():
        # An infinite bound is no bound, and neither JSON nor a spreadsheet can hold one.
        numbers = np.array(values, dtype=np.float64)
        return pa.array(numbers + 0.0, mask=~np.isfinite(numbers))
    return pa.array(values, arrow_type)

"""The rows that follow from a run's schedules."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from orepass.arrays import Floats, Ints
from orepass.planning.actuals import Actual, Facts, establish_facts
from orepass.problem import LEFT_OUT, Problem
from orepass.result import Removal, Result, Solve
from orepass.verify import resource_use
from storage.design import Design
from storage.results.months import Months

Rows = Mapping[str, Any]
"""Columns by name: sequences of one length, or a text, flag or None that holds for every row."""

_REMOVAL_NAMES = pl.Series([Removal(code).name.lower() for code in range(len(Removal))])


class ScheduleRows:
    def __init__(self, design: Design, problem: Problem, result: Result) -> None:
        self._design, self._problem, self._result = design, problem, result
        self._months = Months.of(design.calendar, problem.horizon)
        # The engine's values have MineLib's undiscounted first period folded into them.
        self._cash = problem.value / (1 + problem.discount_rate * design.scenario.first_period_undiscounted)
        self._facts = _facts(design, problem)

    def schedules(self) -> Iterator[Rows]:
        for key, _, finish in self._solves():
            yield {**key, **self._placed(finish).filter(finish != LEFT_OUT).to_dict()}

    def activities(self) -> Rows:
        design, finish = self._design, self._result.finish
        inputs, size, left_out = design.activities, self._problem.size, finish == LEFT_OUT
        preprocessing = _REMOVAL_NAMES.gather(self._result.preprocessing.removal)
        attribute = {column.name.lower(): column for column in design.attributes}
        return {
            **inputs.to_dict(),
            **self._placed(finish).to_dict(),
            **{name: _as(attribute.get(name), pl.String()) for name in ("name", "kind")},
            **{name: _as(attribute.get(name), pl.Float64()) for name in "xyz"},
            "scheduled": ~left_out,
            "reason": preprocessing.replace("kept", "not_chosen").set(pl.Series(~left_out), None),
            "missing_predecessor": self._missing_predecessor(),
            "preprocessing": preprocessing,
            "input_value": inputs["value"],
            "input_revenue": inputs["revenue"],
            "resource_use": _row_maps(design.use, size, pl.Float64()),
            "attributes": _row_maps(design.attributes, size, pl.String()),
            "input_order": np.arange(1, size + 1),
        }

    def resource_usage(self) -> Iterator[Rows]:
        periods = np.arange(1, self._problem.horizon + 1)
        days = {"period": periods, "date": self._first_day(periods)}
        for key, _, finish in self._solves():
            for resource, used, capacity in self._resources(finish):
                yield {**key, **resource, **days, "used": used, "capacity": capacity}

    def production_by_month(self) -> Iterator[Rows]:
        months = self._months
        for resource, used, capacity in self._resources(self._result.finish):
            amounts = _utilisation(months.totals(used), months.totals(capacity))
            yield {**resource, "year": months.year, "month": months.month, **amounts}

    def resource_utilisation(self) -> Iterator[Rows]:
        for resource, used, capacity in self._resources(self._result.finish):
            yield {
                **resource,
                **_utilisation(used.sum(keepdims=True), capacity.sum(keepdims=True)),
                "peak_used": [used.max()],
                "periods_near_capacity": [np.count_nonzero((capacity > 0) & (used >= 0.95 * capacity))],
            }

    def cash_flow(self) -> Iterator[Rows]:
        periods = np.arange(self._problem.horizon + 1)
        days = {"period": periods, "date": self._cash_day(periods)}
        for key, solve, finish in self._solves():
            cash = self._cash_by(periods, len(periods), finish)
            yield {**key, **days, **cash, "model_cumulative_discounted_cash": _model_curve(solve, periods)}

    def cash_flow_by_month(self) -> Rows:
        months = self._months
        month_of = months.at_end_of(np.arange(self._problem.horizon + 1))
        cash = self._cash_by(month_of, len(months.year), self._result.finish)
        return {"year": months.year, "month": months.month, **cash}

    def shadow_prices(self) -> Rows:
        prices, capacity = self._result.shadow_prices, self._problem.capacity
        first = np.array([price.first_period for price in prices], np.int64)
        last = np.array([price.last_period for price in prices], np.int64)
        return {
            "resource": [self._problem.resource_names[price.resource] for price in prices],
            "first_period": first,
            "last_period": last,
            "first_date": self._first_day(first),
            "last_date": self._last_day(last),
            "price": [price.price for price in prices],
            "capacity": [capacity[p.resource, max(p.first_period, 1) - 1 : p.last_period].sum() for p in prices],
        }

    def _solves(self) -> Iterator[tuple[Rows, Solve, Ints]]:
        for solve in self._result.solves:
            if solve.finish is not None:
                key = {"solve_id": solve.solve_id, "is_best": solve.solve_id == self._result.best.solve_id}
                yield key, solve, solve.finish

    def _resources(self, finish: Ints) -> Iterator[tuple[Rows, Floats, Floats]]:
        problem = self._problem
        for index, used in enumerate(resource_use(problem, finish)):
            mode = "cumulative" if problem.cumulative[index] else "renewable"
            yield {"resource": problem.resource_names[index], "mode": mode}, used, problem.capacity[index]

    def _cash_by(self, row_of_period: Ints, rows: int, finish: Ints) -> Rows:
        done, discounted = finish != LEFT_OUT, self._problem.value * self._problem.discount[finish]
        cash_in, cash_out, discounted_cash = (
            np.bincount(row_of_period[finish[done]], amount[done], rows)
            for amount in (np.maximum(self._cash, 0), np.maximum(-self._cash, 0), discounted)
        )
        return {
            "cash_in": cash_in,
            "cash_out": cash_out,
            "cash": cash_in - cash_out,
            "discounted_cash": discounted_cash,
            "cumulative_cash": np.cumsum(cash_in - cash_out),
            "cumulative_discounted_cash": np.cumsum(discounted_cash),
        }

    def _placed(self, planned: Ints) -> pl.DataFrame:
        """A row per activity. Work that has started shows its true periods, which the problem cuts short."""
        problem, facts, done = self._problem, self._facts, planned != LEFT_OUT
        start = np.where(facts.started, facts.start, planned - problem.duration + 1)
        finish = np.where(facts.finished, facts.finish, planned)
        timing = pl.DataFrame(
            {
                "start_period": start,
                "finish_period": finish,
                "start_date": self._first_day(start),
                "finish_date": self._last_day(finish),
                "discounted_value": problem.value * problem.discount[planned] + 0.0,
            }
        )
        if self._design.calendar.start_date:
            reached = pl.when(pl.Series(facts.finished)).then("finish_date").otherwise(self._cash_day(finish))
            milestone = pl.when(pl.Series(start > finish)).then(reached)
            timing = timing.with_columns(milestone.otherwise(day).alias(day) for day in ("start_date", "finish_date"))
        status = np.select([facts.finished, facts.started, done], ["finished", "under_way", "planned"], "left_out")
        return timing.select(pl.when(pl.Series(done)).then(pl.all())).with_columns(
            activity_id=self._design.activities["id"], status=pl.Series(status), value=pl.Series(self._cash + 0.0)
        )

    def _missing_predecessor(self) -> pl.Series:
        problem, left_out = self._problem, self._result.finish == LEFT_OUT
        links = np.flatnonzero(left_out[problem.predecessor] & left_out[problem.successor])
        ruled_out = ~self._result.preprocessing.candidates[problem.predecessor[links]]
        missing = np.full(problem.size, -1)
        # A predecessor that was ruled out explains more than one that was passed over, so it is written last.
        for chosen in (links, links[ruled_out]):
            missing[problem.successor[chosen]] = problem.predecessor[chosen]
        return self._design.activities["id"].gather(missing).set(pl.Series(missing < 0), None)

    def _first_day(self, periods: Ints) -> pl.Series | None:
        calendar = self._design.calendar
        return pl.Series(calendar.first_day(periods)) if calendar.start_date else None

    def _last_day(self, periods: Ints) -> pl.Series | None:
        calendar = self._design.calendar
        return pl.Series(calendar.last_day(periods)) if calendar.start_date else None

    def _cash_day(self, periods: Ints) -> pl.Series | None:
        """The last day of each period. Period 0 is the first morning of the plan, not the evening before."""
        days = self._last_day(periods)
        return None if days is None else days.clip(lower_bound=self._design.calendar.start_date)


def _facts(design: Design, problem: Problem) -> Facts:
    progress, status_period = design.progress, design.scenario.status_period
    if status_period is None:
        return establish_facts(problem, [], 1)
    records = progress.select("actual_start", "actual_finish", "remaining_duration").iter_rows()
    actuals = [Actual(int(row), *record) for row, record in zip(design.positions(progress["id"]), records, strict=True)]
    return establish_facts(replace(problem, duration=design.activities["duration"].to_numpy()), actuals, status_period)


def _utilisation(used: Floats, capacity: Floats) -> Rows:
    return {"used": used, "capacity": capacity, "utilisation": used / np.where(capacity > 0, capacity, np.nan)}


def _model_curve(solve: Solve, periods: Ints) -> Floats | None:
    if solve.model_curve is None or len(solve.model_curve[0]) == 0:
        return None
    breakpoints, cash = solve.model_curve
    if breakpoints[0] > 0:
        breakpoints, cash = np.append(0.0, breakpoints), np.append(0.0, cash)
    return np.interp(periods, np.minimum(breakpoints, periods[-1]), cash)


def _as(column: pl.Series | None, dtype: pl.DataType) -> pl.Series | None:
    return None if column is None else column.cast(dtype, strict=False)


def _row_maps(table: pl.DataFrame, size: int, dtype: pl.DataType) -> pa.Array:
    """Each row of `table` as a map from column name to value."""
    width = table.width
    by_column = pl.concat([pl.Series(dtype=dtype), *(column.cast(dtype).alias("") for column in table)])
    by_row = by_column.gather(np.arange(width * size).reshape(width, size).T.ravel())
    keys = pa.array(table.columns, pa.string()).take(np.tile(np.arange(width), size))
    return pa.MapArray.from_arrays(pa.array(np.arange(size + 1) * width, pa.int32()), keys, by_row.to_arrow())

"""The rows that follow from a run's schedules."""

from collections.abc import Iterator

import numpy as np
import polars as pl
import pyarrow as pa

from orepass.arrays import Floats, Ints
from orepass.problem import LEFT_OUT
from orepass.result import Removal, Result, Solve
from orepass.verify import capacity_with, resource_use
from storage.results.choice_rows import Choices
from storage.results.driver_rows import access_columns, driver_columns
from storage.results.earnings import Earnings
from storage.results.months import Months
from storage.results.placement import Placement, Rows
from storage.results.rule_rows import penalties_due

_REMOVAL_NAMES = pl.Series([Removal(code).name.lower() for code in range(len(Removal))])


class ScheduleRows:
    def __init__(self, placement: Placement, choices: Choices, result: Result) -> None:
        design, problem = placement.design, placement.problem
        self._design, self._problem, self._result = design, problem, result
        self._placement, self._choices = placement, choices
        self._months = Months.of(design.calendar, problem.horizon)
        self._inflation, self._earnings = placement.inflation, Earnings(placement)

    def schedules(self) -> Iterator[Rows]:
        for key, _, finish in self._solves():
            yield {**key, **self._placed(finish).filter(finish != LEFT_OUT).to_dict()}

    def activities(self) -> Rows:
        design, finish = self._design, self._result.finish
        inputs, size, left_out = design.activities, self._problem.size, finish == LEFT_OUT
        preprocessing = _REMOVAL_NAMES.gather(self._result.preprocessing.removal)
        instead = self._choices.chosen_instead()
        was_possible = self._result.preprocessing.candidates
        reason = preprocessing.replace("kept", "not_chosen")
        reason = reason.set(pl.Series(was_possible & (instead >= 0)), "alternative_chosen")
        calendar_names = pl.Series([None, *design.calendar_names], dtype=pl.String)
        attribute = {column.name.lower(): column for column in design.attributes}
        placed = self._placed(finish)
        return {
            **inputs.to_dict(),
            **placed.to_dict(),
            **driver_columns(self._placement, self._result),
            **access_columns(self._placement, self._result, placed["value"].to_numpy()),
            **{name: _as(design.label(name), pl.String()) for name in ("name", "kind")},
            **{name: _as(attribute.get(name), pl.Float64()) for name in "xyz"},
            "scheduled": ~left_out,
            "reason": reason.set(pl.Series(~left_out), None),
            "missing_predecessor": self._placement.ids(self._choices.missing_predecessor(was_possible)),
            "chosen_instead": self._placement.ids(instead),
            "work_calendar": calendar_names.gather(self._placement.as_designed.calendar),
            "preprocessing": preprocessing,
            "input_value": inputs["value"],
            "input_revenue": inputs["revenue"],
            "resource_use": _row_maps(design.use, size, pl.Float64()),
            "attributes": _row_maps(design.attributes, size, pl.String()),
            "input_order": np.arange(1, size + 1),
        }

    def resource_usage(self) -> Iterator[Rows]:
        periods = np.arange(1, self._problem.horizon + 1)
        days = {"period": periods, "date": self._placement.first_day(periods)}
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
        days = {"period": periods, "date": self._placement.cash_day(periods)}
        for key, solve, finish in self._solves():
            cash = self._cash_by(periods, len(periods), finish)
            yield {**key, **days, **cash, "model_cumulative_discounted_cash": _model_curve(solve, periods)}

    def cash_flow_by_month(self) -> Rows:
        months = self._months
        month_of = months.at_end_of(np.arange(self._problem.horizon + 1))
        cash = self._cash_by(month_of, len(months.year), self._result.finish)
        return {"year": months.year, "month": months.month, **cash}

    def shadow_prices(self) -> Rows:
        prices, capacity = self._result.shadow_prices, self._capacity(self._result.finish)
        first = np.array([price.first_period for price in prices], np.int64)
        last = np.array([price.last_period for price in prices], np.int64)
        return {
            "resource": [self._problem.resource_names[price.resource] for price in prices],
            **self._placement.windows(first, last),
            "price": [price.price for price in prices],
            "capacity": [capacity[p.resource, max(p.first_period, 1) - 1 : p.last_period].sum() for p in prices],
        }

    def _solves(self) -> Iterator[tuple[Rows, Solve, Ints]]:
        for solve in self._result.solves:
            if solve.finish is not None:
                key = {"solve_id": solve.solve_id, "is_best": solve.solve_id == self._result.best.solve_id}
                yield key, solve, solve.finish

    def _resources(self, finish: Ints) -> Iterator[tuple[Rows, Floats, Floats]]:
        problem, capacity = self._problem, self._capacity(finish)
        for index, used in enumerate(resource_use(problem, finish)):
            mode = "cumulative" if problem.cumulative[index] else "renewable"
            yield {"resource": problem.resource_names[index], "mode": mode}, used, capacity[index]

    def _capacity(self, finish: Ints) -> Floats:
        """With the expansions built. A re-plan records no supply before its status period, as it records no use."""
        problem, past = self._problem, (self._design.scenario.status_period or 1) - 1
        capacity = capacity_with(problem, finish)
        capacity[~problem.cumulative, :past] = problem.capacity[~problem.cumulative, :past]
        return capacity

    def _cash_by(self, row_of_period: Ints, rows: int, finish: Ints) -> Rows:
        (falls, cash), due = self._problem.cash_flows(finish), penalties_due(self._placement, finish)
        earned, spent = (np.bincount(falls.period, np.maximum(sign * cash, 0), len(due)) for sign in (1, -1))
        cash_in, cash_out, penalties = (
            np.bincount(row_of_period, amount / self._inflation, rows) for amount in (earned, spent + due, due)
        )
        discounted_cash = np.bincount(row_of_period, (earned - spent - due) * self._problem.discount, rows)
        _, revenue, cost = self._earnings.to_come(finish)
        return {
            "revenue": np.bincount(row_of_period[falls.period], revenue, rows),
            "cost": np.bincount(row_of_period[falls.period], cost, rows),
            "cash_in": cash_in,
            "cash_out": cash_out,
            "cash": cash_in - cash_out,
            "discounted_cash": discounted_cash,
            "cumulative_cash": np.cumsum(cash_in - cash_out),
            "cumulative_discounted_cash": np.cumsum(discounted_cash),
            "penalties": penalties,
        }

    def _placed(self, planned: Ints) -> pl.DataFrame:
        """A row per activity. One that is left out is valued at the prices of the first period to be planned."""
        problem, facts, done = self._problem, self._placement.facts, planned != LEFT_OUT
        falls, cash = problem.cash_flows(planned)
        today = problem.price[:, (self._design.scenario.status_period or 1) - 1]
        value = np.where(done, np.bincount(falls.activity, cash, problem.size), problem.value + problem.sales @ today)
        timing = self._placement.timing(planned).with_columns(discounted_value=problem.discounted_cash(planned) + 0.0)
        status = np.select([facts.finished, facts.started, done], ["finished", "under_way", "planned"], "left_out")
        return timing.select(pl.when(pl.Series(done)).then(pl.all())).with_columns(
            activity_id=self._design.activities["id"], status=pl.Series(status), value=value / self._inflation + 0.0
        )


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

"""The rows that follow from a run's schedules."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl
import pyarrow as pa

from orepass.arrays import Floats, Ints, sum_by
from orepass.result import Removal, Result, Solve
from orepass.rules.timing import Timing
from storage.results.cash_lines import CashLines
from storage.results.choice_rows import Choices
from storage.results.driver_rows import access_columns, driver_columns
from storage.results.material_value import best_material_value, material_value
from storage.results.months import Months
from storage.results.physicals import Physicals
from storage.results.placement import Placement, Rows
from storage.results.schema import COSTS
from storage.results.timing_rows import pace_columns

_REMOVAL_NAMES = pl.Series([Removal(code).name.lower() for code in range(len(Removal))])


class ScheduleRows:
    def __init__(self, placement: Placement, choices: Choices, physicals: Physicals, result: Result) -> None:
        design, problem = placement.design, placement.problem
        self._design, self._problem, self._result = design, problem, result
        self._placement, self._choices = placement, choices
        self._months = Months.of(design.calendar, problem.horizon)
        self._inflation, self._physicals = placement.inflation, physicals

    def schedules(self) -> Iterator[Rows]:
        for key, _, timing in self._solves():
            yield {**key, **self._placed(timing).filter(timing.scheduled).to_dict()}

    def of_each_solve(self, rows: Callable[[Placement, Timing], Rows]) -> Iterator[Rows]:
        for key, _, timing in self._solves():
            yield {**key, **rows(self._placement, timing)}

    def activities(self) -> Rows:
        design, timing = self._design, self._result.timing
        inputs, size, left_out = design.activities, self._problem.size, ~timing.scheduled
        preprocessing = _REMOVAL_NAMES.gather(self._result.preprocessing.removal)
        instead = self._choices.chosen_instead()
        was_possible = self._result.preprocessing.candidates
        reason = preprocessing.replace("kept", "not_chosen")
        reason = reason.set(pl.Series(was_possible & (instead >= 0)), "alternative_chosen")
        calendar_names = pl.Series([None, *design.calendar_names], dtype=pl.String)
        attribute = {column.name.lower(): column for column in design.attributes}
        placed = self._placed(timing)
        summed = [
            row.quantity
            for row in design.quantities
            if row.quantity in design.use.columns or (row.is_summed and row.role != "money")
        ]
        totals, actual_totals = (
            pl.DataFrame([_tidy(self._physicals.by_activity(name, only_actual)).alias(name) for name in summed])
            for only_actual in (False, True)
        )
        entries = self._physicals.schedule.cash_entries
        sunk = sum_by(entries.ledger.activity, entries.cash * entries.sunk, size) / self._inflation
        return {
            **inputs.to_dict(),
            **placed.to_dict(),
            **driver_columns(self._placement, self._result),
            **access_columns(self._placement, self._result, placed["value"].to_numpy()),
            **{name: _as(design.label(name), pl.String()) for name in ("name", "kind")},
            **{name: _as(attribute.get(name), pl.Float64()) for name in "xyz"},
            **pace_columns(self._placement, timing),
            "least_pace": self._placement.as_designed.min_pace,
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
            "full_value": _tidy(placed["value"].to_numpy() + sunk),
            "totals": _row_maps(totals, size, pl.Float64()),
            "actual_totals": _row_maps(actual_totals, size, pl.Float64()),
            "input_order": np.arange(1, size + 1),
        }

    def resource_usage(self) -> Iterator[Rows]:
        periods = np.arange(1, self._problem.horizon + 1)
        days = {"period": periods, "date": self._placement.first_day(periods)}
        for key, _, timing in self._solves():
            for resource, used, capacity in self._resources(timing):
                yield {**key, **resource, **days, "used": used, "capacity": capacity}

    def production_by_month(self) -> Iterator[Rows]:
        months = self._months
        schedule = self._placement.schedule(self._result.timing)
        for index, (resource, used, capacity) in enumerate(self._resources(self._result.timing)):
            actual = months.totals(schedule.by_period(schedule.drawn(index) * schedule.ledger.actual))
            amounts = _utilisation(months.totals(used), months.totals(capacity))
            yield {**resource, **months.columns(), **amounts, "actual": actual}

    def resource_utilisation(self) -> Iterator[Rows]:
        for resource, used, capacity in self._resources(self._result.timing):
            yield {
                **resource,
                **_utilisation(used.sum(keepdims=True), capacity.sum(keepdims=True)),
                "peak_used": [used.max()],
                "periods_near_capacity": [np.count_nonzero((capacity > 0) & (used >= 0.95 * capacity))],
            }

    def cash_flow(self) -> Iterator[Rows]:
        periods = np.arange(self._problem.horizon + 1)
        days = {
            "period": periods,
            "date": self._placement.cash_day(periods),
            "discount_factor": self._placement.discount,
        }
        for key, solve, timing in self._solves():
            cash = self._cash_by(periods, len(periods), timing)
            yield {**key, **days, **cash, "model_cumulative_discounted_cash": _model_curve(solve, periods)}

    def cash_flow_by_month(self) -> Rows:
        months = self._months
        month_of = months.at_end_of(np.arange(self._problem.horizon + 1))
        cash = self._cash_by(month_of, len(months.year), self._result.timing)
        return {**months.columns(), **cash}

    def shadow_prices(self) -> Rows:
        prices, capacity = self._result.shadow_prices, self._placement.schedule(self._result.timing).capacity()
        capacity[:, : (self._design.scenario.status_period or 1) - 1] = 0  # more of it then would be worth nothing
        first = np.array([price.first_period for price in prices], np.int64)
        last = np.array([price.last_period for price in prices], np.int64)
        return {
            "resource": [self._problem.resource_names[price.resource] for price in prices],
            **self._placement.windows(first, last),
            "price": [price.price for price in prices],
            "capacity": [capacity[p.resource, max(p.first_period, 1) - 1 : p.last_period].sum() for p in prices],
        }

    def _solves(self) -> Iterator[tuple[Rows, Solve, Timing]]:
        for solve in self._result.solves:
            if solve.timing is not None:
                key = {"solve_id": solve.solve_id, "is_best": solve.solve_id == self._result.best.solve_id}
                yield key, solve, solve.timing

    def _resources(self, timing: Timing) -> Iterator[tuple[Rows, Floats, Floats]]:
        schedule, period = self._placement.schedule(timing), self._design.calendar.period_name
        amounts = zip(self._problem.resource_names, schedule.resource_use(), schedule.capacity(), strict=True)
        for (name, used, capacity), is_stock in zip(amounts, self._problem.cumulative, strict=True):
            about = {"resource": name, "mode": "cumulative" if is_stock else "renewable"}
            yield {**about, "unit": self._design.quantities[name].unit_of_sums(period)}, used, capacity

    def _cash_by(self, row_of_period: Ints, rows: int, timing: Timing) -> Rows:
        schedule = self._placement.schedule(timing)
        lines, entries = CashLines(self._placement, schedule), schedule.cash_entries
        period, cash = np.maximum(entries.period[entries.counted], 0), entries.cash[entries.counted]
        earns = (cash if self._problem.spread_cash else schedule.cash()[entries.ledger.activity[entries.counted]]) > 0
        at_destinations = np.maximum(schedule.sales_at_destinations().sum(axis=0), 0)
        earned = (sum_by(period, cash * earns, len(at_destinations)) + at_destinations) / self._inflation
        revenue, cost, penalties = lines.by_period("revenue"), -lines.by_period(*COSTS), -lines.by_period("penalty")
        net = revenue - cost - penalties
        by_period = {
            "revenue": revenue,
            "cost": cost,
            "penalties": penalties,
            "overheads": -lines.by_period("overhead", "closing"),
            "cash_in": earned,
            "cash_out": np.where(np.isclose(earned, net, rtol=1e-12, atol=0), 0, earned - net),
            "cash": net,
            "discounted_cash": net * self._placement.discount,
        }
        sums = {name: sum_by(row_of_period, amount, rows) for name, amount in by_period.items()}
        return sums | {f"cumulative_{name}": np.cumsum(sums[name]) for name in ("cash", "discounted_cash")}

    def _placed(self, planned: Timing) -> pl.DataFrame:
        """A row per activity. One that is left out is valued at the prices of the first period to be planned."""
        problem, facts, schedule = self._problem, self._placement.facts, self._placement.schedule(planned)
        done, today = schedule.scheduled, problem.price[:, facts.status_period - 1]
        fetched, discounted = (
            material_value(schedule, each) for each in (np.ones(problem.horizon + 1), problem.discount)
        )
        material = np.where(done, fetched, best_material_value(problem.destinations, facts.status_period))
        value = np.where(done, schedule.cash(), problem.value + problem.sales @ today) + material
        timing = self._placement.timing(planned).with_columns(
            discounted_value=schedule.discounted_cash() + discounted + 0.0, discounted_material_value=discounted
        )
        status = np.select([facts.finished, facts.started, done], ["finished", "under_way", "planned"], "left_out")
        return timing.select(pl.when(pl.Series(done)).then(pl.all())).with_columns(
            activity_id=self._design.activities["id"],
            status=pl.Series(status),
            value=value / self._inflation + 0.0,
            material_value=material / self._inflation + 0.0,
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


def _tidy(sums: Floats) -> pl.Series:
    """Thirty thirtieths of 1,000 t are 1,000 t, and not a last bit less."""
    return pl.Series(sums).round_sig_figs(13)


def _row_maps(table: pl.DataFrame, size: int, dtype: pl.DataType) -> pa.Array:
    """Each row of `table` as a map from column name to value."""
    width = table.width
    by_column = pl.concat([pl.Series(dtype=dtype), *(column.cast(dtype).alias("") for column in table)])
    by_row = by_column.gather(np.arange(width * size).reshape(width, size).T.ravel())
    keys = pa.array(table.columns, pa.string()).take(np.tile(np.arange(width), size))
    return pa.MapArray.from_arrays(pa.array(np.arange(size + 1) * width, pa.int32()), keys, by_row.to_arrow())

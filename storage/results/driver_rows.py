"""The columns of `activities` that say why each is where it is, or what it would take to add it."""

import numpy as np
import polars as pl

from orepass.arrays import Floats
from orepass.planning.access import access_totals, capacity_worth, overhead_costs
from orepass.planning.binding import bindings
from orepass.planning.drivers import blame_freeze, drivers
from orepass.planning.floats import floats
from orepass.planning.loads import Loads
from orepass.planning.site_drivers import feeds_a_limit
from orepass.planning.slowed_by import slowed_by
from orepass.planning.ties import ties_of
from orepass.problem import LEFT_OUT
from orepass.result import Result
from orepass.schedule import Schedule
from storage.results.placement import Placement, Rows


def driver_columns(placement: Placement, result: Result) -> Rows:
    problem, finish, started = placement.problem, result.finish, placement.facts.pinned
    loads, ties = Loads(problem, result.timing), ties_of(problem, result.timing)
    found, (free, total) = drivers(loads, ties), floats(loads, ties)
    calendar = np.array([None, *placement.design.calendar_names], object)[problem.calendar]
    if result.best.method == "steady":
        found.kind[found.kind == "none"] = "steady"
    if result.freeze:
        blame_freeze(problem, result.timing, result.freeze, found)
    binds = bindings(loads, ties, result.freeze)
    is_known = pl.Series(binds.kind.tolist(), dtype=pl.String).is_not_null()
    columns = pl.DataFrame(
        [
            pl.Series("driver", found.kind.tolist(), pl.String),
            pl.Series("driver_name", np.where(found.kind == "calendar", calendar, found.name).tolist(), pl.String),
            placement.ids(found.activity).alias("driver_activity"),
            pl.Series("free_float", free).set(pl.Series(feeds_a_limit(Schedule(problem, result.timing))), None),
            pl.Series("total_float", total),
            pl.Series("slowed_by", slowed_by(loads).tolist(), pl.String),
            pl.Series("binding", binds.kind.tolist(), pl.String),
            pl.Series("binding_name", binds.name.tolist(), pl.String).set(~is_known, None),
            placement.ids(binds.activity).set(~is_known, None).alias("binding_activity"),
            pl.Series("pulled_activities", binds.pulled).set(~is_known, None),
        ]
    ).select(pl.when(pl.Series((finish != LEFT_OUT) & ~started)).then(pl.all()))
    return {**columns.to_dict(), "driver": columns["driver"].set(pl.Series(started), "progress")}


def access_columns(placement: Placement, result: Result, value: Floats) -> Rows:
    """`value` is each activity's, as it is stored."""
    problem, status = placement.problem, placement.design.scenario.status_period or 1
    worth = capacity_worth(problem, result, status) / placement.inflation
    running, closing = overhead_costs(problem, result.timing)
    amounts = np.c_[np.ones(problem.size), -value, worth, running]
    count, cost, taken, open_for = access_totals(problem, result.finish, value, amounts).T
    columns = pl.DataFrame(
        {
            "access_activities": count.astype(np.int64),
            "access_cost": cost + 0.0,
            "capacity_worth": worth + taken,
            "overhead_cost": (running + open_for + closing) / placement.inflation,
        }
    )
    return columns.fill_nan(None).select(pl.when(pl.Series(result.finish == LEFT_OUT)).then(pl.all())).to_dict()

"""A schedule's paces and flows as rows, and back again."""

import numpy as np
import polars as pl

from orepass.problem import LEFT_OUT, Problem
from orepass.rules.ledger import Ledger
from orepass.rules.timing import NO_FLOWS, Flows, Paces, Timing
from storage.quantities import numbered
from storage.results.material_value import flow_cash
from storage.results.placement import Placement, Rows
from storage.results.stored_run import StoredRun

_SAME_PACE = 1e-13


def pace_rows(placement: Placement, timing: Timing) -> Rows:
    """A row for each unbroken stretch of work at one pace."""
    paces = placement.paces(timing)
    activity, period, pace = Paces._make(column[paces.pace > 0] for column in paces)
    goes_on = (np.diff(activity) == 0) & (np.diff(period) == 1) & (np.abs(np.diff(pace)) < _SAME_PACE)
    first = np.flatnonzero(np.append(True, ~goes_on)[: len(pace)])
    last = np.flatnonzero(np.append(~goes_on, True)[: len(pace)])
    return {
        "activity_id": placement.ids(activity[first]),
        "from_period": period[first],
        "to_period": period[last],
        "pace": pace[first],
        "from_date": placement.first_day(period[first]),
        "to_date": placement.last_day(period[last]),
    }


def pace_columns(placement: Placement, timing: Timing) -> dict[str, pl.Series]:
    """Of `activities`."""
    problem, (activity, _, pace) = placement.problem, placement.paces(timing)
    periods, worked = (np.bincount(activity, each, problem.size) for each in (None, pace))
    stops = activity[1:][(pace[1:] == 0) & (pace[:-1] > 0)]
    mean = np.divide(worked, periods, out=np.ones(problem.size), where=periods > 0)
    columns = pl.DataFrame({"mean_pace": mean, "splits": np.bincount(stops, minlength=problem.size)})
    return columns.select(pl.when(pl.Series(timing.scheduled)).then(pl.all())).to_dict()


def flow_rows(placement: Placement, timing: Timing) -> Rows:
    flows, site = timing.flows, placement.problem.destinations
    moving = np.flatnonzero(flows.amount != 0)
    moving = moving[np.argsort(flows.period[moving], kind="stable")]
    names = pl.Series([*(site.names if site else ()), None], dtype=pl.String)
    return {
        "period": flows.period[moving],
        "date": placement.first_day(flows.period[moving]),
        "activity_id": placement.ids(flows.activity[moving]),
        "stockpile": names.gather(flows.stockpile[moving]),
        "destination": names.gather(flows.destination[moving]),
        "amount": flows.amount[moving],
        "cash": flow_cash(placement.schedule(timing))[moving] / placement.inflation,
    }


def stored_timing(run: StoredRun, placement: Placement) -> Timing:
    """A run's best schedule, for the very design that it solved."""
    problem = placement.problem
    finish = np.where(placement.facts.pinned, problem.deadline, run.activities["finish_period"].fill_null(LEFT_OUT))
    return Timing(finish, _stored_paces(run, problem).only(~placement.facts.pinned), _stored_flows(run, problem))


def _stored_paces(run: StoredRun, problem: Problem) -> Paces:
    """The working periods between an activity's rows are those in which it stands."""
    worked = run.paces.with_columns(activity=numbered(run.paces["activity_id"], list(problem.activity_names)))
    ends = worked.group_by("activity").agg(first=pl.col("period").min(), last=pl.col("period").max())
    activity, first, last = (column.to_numpy() for column in ends)
    calendars, calendar = problem.calendars, problem.calendar[activity]
    length = calendars.worked_by(calendar, last) - calendars.worked_by(calendar, first) + 1
    spans = Ledger.evenly(calendars, calendar, activity, length, last)
    whole = pl.DataFrame({"activity": spans.activity, "period": spans.period})
    whole = whole.join(worked.drop("activity_id"), on=["activity", "period"], how="left").fill_null(0.0)
    return Paces.of(*(column.to_numpy() for column in whole))


def _stored_flows(run: StoredRun, problem: Problem) -> Flows:
    if problem.destinations is None:
        return NO_FLOWS
    rows, places = run.best("material_flows"), list(problem.destinations.names)
    return Flows(
        rows["period"].to_numpy(),
        numbered(rows["activity_id"], list(problem.activity_names)),
        numbered(rows["stockpile"], places),
        numbered(rows["destination"], places),
        rows["amount"].to_numpy(),
    )

"""Where a run's schedules put each activity, in periods and in dates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from orepass.arrays import Ints
from orepass.planning.actuals import establish_facts
from orepass.problem import Problem
from orepass.rules.timing import Paces, Plan, Timing
from orepass.schedule import Schedule
from storage.design import Design

Rows = Mapping[str, Any]
"""Columns by name: sequences of one length, or a text, flag or None that holds for every row."""


class Placement:
    def __init__(self, design: Design, problem: Problem) -> None:
        self.design, self.problem, status_period = design, problem, design.scenario.status_period
        self.as_designed = problem if status_period is None else design.before_progress()
        """The problem before progress cut work short and dropped links."""
        self.inflation = 1 + problem.discount_rate * design.scenario.first_period_undiscounted
        """The engine's money has MineLib's undiscounted first period folded into it."""
        self.discount = problem.discount * self.inflation
        """Per period, for money as the design gives it."""
        self.facts = establish_facts(problem, [], 1) if status_period is None else design.replanned().facts
        self._schedules: dict[tuple[bytes, ...], Schedule] = {}

    def schedule(self, planned: Plan) -> Schedule:
        """With the work done before a re-plan. Several tables need each, and its sums are kept."""
        timing = Timing.of(planned)
        if (
            key := tuple(each.tobytes() for each in (timing.finish, *timing.paces, *timing.flows))
        ) not in self._schedules:
            is_replan = self.design.scenario.status_period is not None
            self._schedules[key] = (
                self.design.replanned().schedule(timing) if is_replan else Schedule(self.problem, timing)
            )
        return self._schedules[key]

    def paces(self, timing: Timing) -> Paces:
        """With those of work under way that goes on below full pace, which a re-plan's problem takes as given."""
        ledger, designed = self.schedule(timing).ledger, self.as_designed
        goes_on = ledger.only(~ledger.actual & (self.facts.pinned & designed.may_slow)[ledger.activity])
        pace = goes_on.share * designed.duration[goes_on.activity]
        return timing.paces.joined(Paces.of(goes_on.activity, goes_on.period, np.round(pace, 12)))

    def periods(self, planned: Plan) -> tuple[Ints, Ints]:
        """Starts and finishes. Work that has started shows its true periods, which the problem cuts short."""
        facts = self.facts
        start = np.where(facts.started, facts.start, self.problem.start(planned))
        return start, np.where(facts.finished, facts.finish, Timing.of(planned).finish)

    def timing(self, planned: Plan) -> pl.DataFrame:
        """A row per activity, which means nothing for one left out."""
        start, finish = self.periods(planned)
        timing = pl.DataFrame(
            {
                "start_period": start,
                "finish_period": finish,
                "start_date": self.first_day(start),
                "finish_date": self.last_day(finish),
            }
        )
        if not self.design.calendar.start_date:
            return timing
        reached = pl.when(pl.Series(self.facts.finished)).then("finish_date").otherwise(self.cash_day(finish))
        milestone = pl.when(pl.Series(start > finish)).then(reached)
        return timing.with_columns(milestone.otherwise(day).alias(day) for day in ("start_date", "finish_date"))

    def ids(self, positions: Ints) -> pl.Series:
        """Null where the position is negative."""
        return self.design.activities["id"].gather(positions).set(pl.Series(positions < 0), None)

    def windows(self, first: Ints, last: Ints) -> Rows:
        dates = {"first_date": self.first_day(first), "last_date": self.last_day(last)}
        return {"first_period": first, "last_period": last, **dates}

    def first_day(self, periods: Ints) -> pl.Series | None:
        calendar = self.design.calendar
        return pl.Series(calendar.first_day(periods)) if calendar.start_date else None

    def last_day(self, periods: Ints) -> pl.Series | None:
        calendar = self.design.calendar
        return pl.Series(calendar.last_day(periods)) if calendar.start_date else None

    def cash_day(self, periods: Ints) -> pl.Series | None:
        """The last day of each period. Period 0 is the first morning of the plan, not the evening before."""
        days = self.last_day(periods)
        return None if days is None else days.clip(lower_bound=self.design.calendar.start_date)

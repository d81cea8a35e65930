"""Where a run's schedules put each activity, in periods and in dates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from orepass.arrays import Ints
from orepass.planning.actuals import Actual, establish_facts, work_by_facts
from orepass.problem import LEFT_OUT, Problem
from orepass.rules.calendars import Work
from orepass.rules.targets import Attainment, Target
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
        self._attainments: dict[bytes, list[Attainment]] = {}
        actuals = []
        if status_period is not None:
            records = design.progress.select("actual_start", "actual_finish", "remaining_duration").iter_rows()
            rows = design.positions(design.progress["id"]).tolist()
            actuals = [Actual(row, *record) for row, record in zip(rows, records, strict=True)]
        self.facts = establish_facts(self.as_designed, actuals, status_period or 1)

    def attainments(self, planned: Ints) -> list[tuple[Target, Attainment]]:
        """Several tables need them, and thousands of targets take seconds to measure."""
        if (key := planned.tobytes()) not in self._attainments:
            self._attainments[key] = self.problem.attainments(planned)
        return list(zip(self.problem.targets, self._attainments[key], strict=True))

    def periods(self, planned: Ints) -> tuple[Ints, Ints]:
        """Starts and finishes. Work that has started shows its true periods, which the problem cuts short."""
        facts = self.facts
        start = np.where(facts.started, facts.start, self.problem.start(planned))
        return start, np.where(facts.finished, facts.finish, planned)

    def work(self, planned: Ints) -> Work:
        """Up to the horizon, with the actuals, which may lie before period 1. A milestone in period 0 counts in 1."""
        problem, facts = self.as_designed, self.facts
        parts = problem.work(np.where(facts.started, LEFT_OUT, planned)), work_by_facts(problem, facts)
        activity, period, share = (np.concatenate(both) for both in zip(*parts, strict=True))
        period += (period == 0) & (problem.duration[activity] == 0)
        within = period <= problem.horizon
        return Work(activity[within], period[within], share[within])

    def timing(self, planned: Ints) -> pl.DataFrame:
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

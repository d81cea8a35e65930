"""The problem as a constraint programming model, for OR-Tools CP-SAT.

Serial schedule generation places one activity at a time, so it can be trapped where maximum lags and deadlines leave
little slack. CP-SAT learns from such dead ends, and can prove that there is no way out.

Each activity has one variable, its finish period. Whatever else depends on it, such as its start or its draw in a
month, is looked up in a table, which is how calendars get in. The model is a relaxation: draws are rounded down, and
limits whose tables would be too large are left out. So if it has no solution the problem has none, but a solution must
still be verified.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from orepass.arrays import Flags, Floats, Ints
from orepass.core.budget import Budget
from orepass.core.limits import AFTERWARDS, AT_FINISH, WORKING
from orepass.mip.cp_sat import SECONDS_PER_ENTRY, run
from orepass.preprocess.instance import Instance
from orepass.problem import ALWAYS_NEEDED, LEFT_OUT, NO_MAX_LAG

_RESOLUTION = 10**7
"""The whole units that a limit, or the largest cash flow, is divided into."""
_MOST_ENTRIES_OF_LIMITS = 300_000


class Answer(NamedTuple):
    finish: Ints | None
    is_infeasible: bool


class ConstraintModel:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._problem = instance, instance.problem
        self._model = cp_model.CpModel()
        self._tables: dict[tuple[int, bytes], Any] = {}
        self._entries = 0
        self._periods = [
            np.arange(first, last + 1) for first, last in zip(instance.earliest, instance.latest, strict=True)
        ]
        """Per activity: its window of finishes. The period after that stands for leaving it out."""
        calendars, calendar = self._problem.calendars, self._problem.calendar
        self._begins = [
            calendars.nth(own, calendars.worked_by(own, periods) - duration + 1) - 1
            for own, periods, duration in zip(calendar, self._periods, self._problem.duration, strict=True)
        ]
        """Per activity and finish: the periods elapsed at its start."""
        self._finish, self._done = zip(*map(self._variables, range(self._problem.size)), strict=True)
        self._add_links()
        self._add_pairs_kept_apart()
        self._add_limits()

    def maximise_scope(self) -> None:
        """The worth of the activities done, each at its best time. This is far easier than the cash."""
        worth = self._whole(self._instance.best_worth).tolist()
        self._model.maximize(cp_model.LinearExpr.weighted_sum(self._done, worth))
        for done, each in zip(self._done, worth, strict=True):
            self._model.add_hint(done, each >= 0)

    def maximise_cash(self, start: Ints | None) -> None:
        """Discounted, and before penalties. With no objective, the first solution ends the search."""
        self._model.clear_hints()  # type: ignore[no-untyped-call]
        terms = []
        for activity, periods in enumerate(self._periods):
            worth = self._instance.worth_at(np.full(len(periods), activity), periods)
            terms.append(self._table(activity, self._whole(worth), if_left_out=0))
            if start is not None:
                finish = int(start[activity])
                self._model.add_hint(self._finish[activity], int(periods[-1]) + 1 if finish == LEFT_OUT else finish)
        self._model.maximize(sum(terms))

    def solve(self, seed: int, budget: Budget) -> Answer:
        budget.charge(SECONDS_PER_ENTRY * self._entries)
        if budget.exhausted:
            return Answer(None, False)
        solver = cp_model.CpSolver()
        solver.parameters.linearization_level = solver.parameters.cp_model_probing_level = 0
        status = run(solver, self._model, seed, budget)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return Answer(None, status == cp_model.INFEASIBLE)
        finish = np.array([solver.value(variable) for variable in self._finish], np.int64)
        return Answer(np.where(finish > self._instance.latest, LEFT_OUT, finish), False)

    def _whole(self, money: Floats) -> Ints:
        scale = _RESOLUTION / max(float(np.abs(self._instance.best_worth).max()), 1e-100)
        return np.rint(np.where(np.isfinite(money), money, 0.0) * scale).astype(np.int64)

    def _variables(self, activity: int) -> tuple[Any, Any]:
        """Its finish, and whether it is done."""
        problem, periods, model = self._problem, self._periods[activity], self._model
        works = (periods == 0) | problem.working[problem.calendar[activity], periods - 1]
        left_out = int(periods[-1]) + 1
        finish = model.new_int_var_from_domain(cp_model.Domain.from_values([*periods[works].tolist(), left_out]), "")
        done = model.new_bool_var("")
        model.add(finish < left_out).only_enforce_if(done)
        model.add(finish == left_out).only_enforce_if(~done)
        if self._instance.required[activity]:
            model.add_bool_or([done])
        return finish, done

    def _table(self, activity: int, values: Ints, if_left_out: int | None = None) -> Any:
        """An expression that has one of these values for each of the activity's finishes."""
        finish, first = self._finish[activity], int(self._periods[activity][0])
        if if_left_out is not None and not self._instance.required[activity]:
            values = np.append(values, if_left_out)
        step = int(values[1] - values[0]) if len(values) > 1 else 0
        if np.all(np.diff(values) == step):
            return step * (finish - first) + int(values[0]) if step else int(values[0])
        if (key := (activity, values.tobytes())) not in self._tables:
            self._tables[key] = found = self._model.new_int_var(int(values.min()), int(values.max()), "")
            self._model.add_element(finish - first, [*values.tolist(), int(values[-1])], found)
            self._entries += len(values)
        return self._tables[key]

    def _add_links(self) -> None:
        problem, model, calendars, lags = self._problem, self._model, self._problem.calendars, self._problem.lag
        alternatives: dict[tuple[int, int], list[Any]] = {}
        for link, (before, after) in enumerate(zip(problem.predecessor, problem.successor, strict=True)):
            trigger = (self._begins if problem.from_start[link] else self._periods)[before]
            event = self._table(after, (self._begins if problem.to_start[link] else self._periods)[after])
            calendar = problem.lag_calendar[link]
            waited = calendars.nth(calendar, calendars.worked_by(calendar, trigger) + lags[link])
            holds = self._done[after]
            if problem.any_of[link] != ALWAYS_NEEDED:
                holds = model.new_bool_var("")
                alternatives.setdefault((after, problem.any_of[link]), []).append(holds)
            model.add_implication(holds, self._done[before])
            model.add(event >= self._table(before, waited if lags[link] else trigger)).only_enforce_if(holds)
            if problem.max_lag[link] != NO_MAX_LAG:
                model.add_implication(self._done[before], self._done[after])
                latest = self._table(before, trigger) + int(problem.max_lag[link])
                model.add(event <= latest).only_enforce_if(self._done[before])
            if problem.max_wait[link] != NO_MAX_LAG and problem.wait_penalty[link] == 0:
                latest = self._table(before, trigger) + int(problem.max_wait[link])
                model.add(event <= latest).only_enforce_if([self._done[before], self._done[after]])
        for (after, _), group in alternatives.items():
            model.add_bool_or([~self._done[after], *group])

    def _add_pairs_kept_apart(self) -> None:
        for first, second, gap in zip(*self._problem.apart, strict=True):
            in_order, both = self._model.new_bool_var(""), [self._done[first], self._done[second]]
            for before, after, order in ((first, second, in_order), (second, first, ~in_order)):
                waits = self._table(after, self._begins[after]) >= self._finish[before] + int(gap)
                self._model.add(waits).only_enforce_if([order, *both])

    def _add_limits(self) -> None:
        limits, spare = self._instance.limits, _MOST_ENTRIES_OF_LIMITS
        by_series = np.argsort(limits.series, kind="stable")
        first_draw = np.searchsorted(limits.series[by_series], np.arange(len(limits.windowing) + 1))
        for series in np.flatnonzero(limits.hard):
            draws = by_series[first_draw[series] : first_draw[series + 1]]
            closes = limits.closes[limits.windowing[series]]
            limit = limits.limit[limits.first_cell[series] : limits.first_cell[series + 1]]
            is_daily = len(closes) > self._problem.horizon and not limits.cumulative[series]
            if is_daily and limits.ceiling[series] and not np.any(limits.kind[draws] == AT_FINISH):
                self._add_capacity(draws, limit[1:])
                continue
            entries = len(closes) * sum(len(self._periods[activity]) for activity in limits.activity[draws])
            if entries <= spare:
                spare -= entries
                self._add_windows(draws, closes, limit, bool(limits.cumulative[series]))

    def _add_capacity(self, draws: Ints, limit: Floats) -> None:
        """Work uses nothing in its time off, so the periods in which the same calendars work make one time line."""
        limits, problem = self._instance.limits, self._problem
        users, expansions = (draws[limits.kind[draws] == kind] for kind in (WORKING, AFTERWARDS))
        calendar = problem.calendar[limits.activity[users]]
        working = problem.working & np.isin(np.arange(len(problem.working)), calendar)[:, None]
        for pattern in np.unique(working[:, np.isfinite(limit)], axis=1).T:
            periods = (pattern == working.T).all(axis=1) & np.isfinite(limit)
            self._add_cumulative(users[pattern[calendar]], expansions, periods, np.maximum(limit[periods], 0))

    def _add_cumulative(self, users: Ints, expansions: Ints, periods: Flags, limit: Floats) -> None:
        """Over these periods alone. What is lacking, in a dip or until an expansion is built, is a task too."""
        limits, model, elapsed = self._instance.limits, self._model, np.append(0, np.cumsum(periods))
        scale = _RESOLUTION / max(limit.max() - limits.rate[expansions].sum(), limits.rate[users].max(initial=1e-100))
        supply, added = np.ceil(limit * scale).astype(np.int64), np.ceil(-limits.rate[expansions] * scale).astype(int)
        intervals, amounts = [], [*(limits.rate[users] * scale).astype(int).tolist(), *added.tolist()]
        for activity in limits.activity[users].tolist():
            begin, end = elapsed[self._begins[activity].clip(0)], elapsed[self._periods[activity]]
            start, size, finish = (self._table(activity, values) for values in (begin, end - begin, end))
            intervals.append(model.new_optional_interval_var(start, size, finish, self._done[activity], ""))
        for activity in limits.activity[expansions].tolist():
            built = self._table(activity, elapsed[self._periods[activity]], if_left_out=len(limit))
            intervals.append(model.new_interval_var(0, built, built, ""))
        changes = np.flatnonzero(np.diff(supply, prepend=-1, append=-1)).tolist()
        for first, end in pairwise(changes):
            intervals.append(model.new_fixed_size_interval_var(first, end - first, ""))
            amounts.append(int(supply.max() - supply[first]))
        model.add_cumulative(intervals, amounts, int(supply.max() + added.sum()))

    def _add_windows(self, draws: Ints, closes: Ints, limit: Floats, is_cumulative: bool) -> None:
        drawn = [self._drawn_by(draw, closes) for draw in draws]
        if is_cumulative:
            limit = np.cumsum(limit)
        else:
            shifted = (
                np.pad(each, ((ahead, 0), (0, 0)))
                for each, ahead in zip(drawn, self._instance.limits.ahead[draws], strict=True)
            )
            drawn = [np.diff(each, axis=0, prepend=0) for each in shifted]
        for window in np.flatnonzero(np.isfinite(limit)):
            scale = _RESOLUTION / max(abs(limit[window]), 1e-100, *(np.abs(each[window]).max() for each in drawn))
            terms = [
                self._table(activity, np.floor(each[window] * scale).astype(np.int64), if_left_out=0)
                for activity, each in zip(self._instance.limits.activity[draws], drawn, strict=True)
            ]
            self._model.add(sum(terms) <= int(np.ceil(limit[window] * scale)))

    def _drawn_by(self, draw: int, closes: Ints) -> Floats:
        """[window, finish]: all that the draw has taken by the window's end."""
        limits, problem = self._instance.limits, self._problem
        activity, until = limits.activity[draw], closes[:, None]
        finish, calendar = self._periods[activity], problem.calendar[activity]
        if limits.kind[draw] == WORKING:
            to_come = problem.calendars.worked_by(calendar, finish) - problem.calendars.worked_by(calendar, until)
            times = problem.duration[activity] - np.clip(to_come, 0, problem.duration[activity])
        else:
            times = np.maximum(until - finish, 0) if limits.kind[draw] == AFTERWARDS else until >= finish.clip(1)
        return np.asarray(limits.rate[draw] * times)

"""Capacities, targets and expansions as one kind of row: what activities draw in a window is at most a limit.

A *series* is one thing that is limited: a resource, or one side of a target for one group. It has a *cell* for each
window of time, from period 0 to the horizon. A minimum is a maximum on negative draws; a grade draws its distance from
the limit times its weight; an expansion is a negative draw in every later period; a limit on a rise draws the amount
in its own window, and gives it back in the next.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.cells import Cells, cells_of
from orepass.core.graph import ranges
from orepass.core.jit import kernel
from orepass.memo import per_problem
from orepass.problem import CAPACITY_TOLERANCE, Problem
from orepass.rules.targets import Target

WORKING, AT_FINISH, AFTERWARDS = range(3)
"""When a draw falls: in each period of work, once in the period of the finish, or in each period after that."""
DAILY = 0
"""The windowing that has a window for each period."""
NO_TARGET = -1

_DRAW_FIELDS = ("activity", "series", "rate", "kind", "held", "ahead", "delay")
_UNSET: Any = None


@dataclass(frozen=True, eq=False)
class Limits:
    closes: tuple[Ints, ...]
    """The ways of cutting up time: the last period of each window. The first window holds period 0."""
    windowing: Ints
    """Per series: its entry in `closes`."""
    cumulative: Flags
    """Per series: whether what a window leaves unused carries over."""
    target: Ints
    """Per series: its target, or NO_TARGET. The problem's resources are the first series, in their order."""
    group: Ints
    limit: Floats
    """Per cell, with the tolerance; infinite where there is none."""
    penalty: Floats
    """Per cell: the discounted cost of a unit over the limit; infinite where that is forbidden."""
    activity: Ints
    """With `series`, `rate` and `kind`: an entry per draw."""
    series: Ints
    rate: Floats
    kind: Ints
    held: Flags = _UNSET
    """Whether slower work draws no less in a period."""
    ahead: Ints = _UNSET
    """1 if it counts in the window after its own."""
    delay: Ints = _UNSET
    """Unless it is WORKING: it falls as if the finish were so much later. Only the bound's own rows have any."""

    def __post_init__(self) -> None:
        for name, dtype in (("held", np.bool_), ("ahead", np.int64), ("delay", np.int64)):
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.zeros(len(self.rate), dtype))

    @property
    def draws(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _DRAW_FIELDS}

    def with_more_draws(self, activity: Ints, series: Ints, rate: Floats, kind: int, delay: Ints | int = 0) -> "Limits":
        """Several draws of one activity on one series stay separate."""
        more = dict(zip(_DRAW_FIELDS, (activity, series, rate, kind, False, 0, delay), strict=True))
        return self.extended({name: np.broadcast_to(column, len(activity)) for name, column in more.items()})

    def with_draw_after(self, activity: int, series: int, rate: float, sooner: int = 0) -> "Limits":
        """In each period after its finish, or from so much `sooner`. The window of that finish gets the most room."""
        leeway = int(self.periods[self.first_cell[series] : self.first_cell[series + 1]].max()) - 1
        draw = np.array([activity]), np.array([series]), np.array([rate])
        return self.with_more_draws(*draw, AFTERWARDS, (leeway if rate > 0 else -leeway) - sooner)

    def extended(self, draws: dict[str, Any]) -> "Limits":
        joined: dict[str, Any] = {name: np.append(own, draws[name]) for name, own in self.draws.items()}
        return replace(self, **joined)

    @cached_property
    def _cells(self) -> Cells:
        return cells_of(self.closes, self.windowing)

    @property
    def first_cell(self) -> Ints:
        return self._cells.first

    @property
    def series_of_cell(self) -> Ints:
        return self._cells.series

    @property
    def last_period(self) -> Ints:
        """Per cell."""
        return self._cells.last_period

    @property
    def periods(self) -> Ints:
        """Per cell: how many it has."""
        return self._cells.periods

    @cached_property
    def hard(self) -> Flags:
        """Per series."""
        return self.per_series(np.isfinite(self.penalty)) == 0

    @cached_property
    def ceiling(self) -> Flags:
        """Per series: whether work only ever fills it. What does not fit it then never will, expansions aside."""
        relieved = self.series[(self.rate < 0) & (self.kind != AFTERWARDS)]
        return np.bincount(relieved, minlength=len(self.windowing)) == 0

    @cached_property
    def floor(self) -> Flags:
        """Per series: whether it is a minimum total, which work only ever relieves."""
        return ~self.ceiling & (np.bincount(self.series[self.rate > 0], minlength=len(self.windowing)) == 0)

    def per_series(self, per_cell: Floats | Flags) -> Floats:
        return np.bincount(self.series_of_cell, per_cell, len(self.windowing)).astype(np.float64)

    def totals(self, duration: Ints) -> Floats:
        """Per draw: all of it. An expansion has no total."""
        return self.rate * np.where(self.kind == WORKING, duration[self.activity], self.kind == AT_FINISH)

    def helpful(self, size: int) -> Flags:
        """The activities that can make room: they meet a minimum, dilute a grade or add capacity."""
        return np.bincount(self.activity[self.rate < 0], minlength=size) > 0

    def running(self, per_cell: Floats, backwards: bool = False) -> Floats:
        """With running totals along each cumulative series."""
        return _running(per_cell.astype(np.float64), self.first_cell, self.cumulative, backwards)

    def only(self, series: Ints) -> "Limits":
        """These series, each named once."""
        number = np.full(len(self.windowing), -1)
        number[series] = np.arange(len(series))
        cells = ranges(self.first_cell[series], np.diff(self.first_cell)[series])
        draws = {name: column[number[self.series] >= 0] for name, column in self.draws.items()}
        return Limits(
            self.closes,
            self.windowing[series],
            self.cumulative[series],
            self.target[series],
            self.group[series],
            self.limit[cells],
            self.penalty[cells],
            **draws | {"series": number[draws["series"]]},
        )

    def with_draws(self, kept: Flags) -> "Limits":
        return replace(self, **{name: column[kept] for name, column in self.draws.items()})

    def joined(self, *others: "Limits") -> "Limits":
        """With the others' series after its own."""
        known: dict[bytes, tuple[int, Ints]] = {}
        parts, count = [], 0
        for part in (self, *others):
            numbers = [known.setdefault(closes.tobytes(), (len(known), closes))[0] for closes in part.closes]
            parts.append(replace(part, windowing=np.array(numbers)[part.windowing], series=part.series + count))
            count += len(part.windowing)
        arrays = (np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Limits)[1:])
        return Limits(tuple(closes for _, closes in known.values()), *arrays)


def hard_limits(closes: Ints, limit: Floats, cumulative: Flags, draws: tuple[Ints, Ints, Floats, Ints]) -> Limits:
    """Series that belong to no target, with `limit[series, window]`."""
    zeros, cells = np.zeros(len(limit), np.int64), limit.ravel().astype(np.float64)
    return Limits((closes,), zeros, cumulative, zeros + NO_TARGET, zeros, cells, np.full(len(cells), np.inf), *draws)


def daily_limits(use: Floats, capacity: Floats, cumulative: Flags) -> Limits:
    """A series for each column of `use[activity, resource]` and row of `capacity[resource, period - 1]`."""
    activity, series = np.nonzero(use)
    draws = activity.copy(), series.copy(), use[activity, series], np.full(len(series), WORKING)
    limit = np.pad(capacity, ((0, 0), (1, 0))) * (1 + CAPACITY_TOLERANCE)
    return hard_limits(np.arange(limit.shape[1]), limit, cumulative, draws)


@per_problem
def limits_of(problem: Problem) -> Limits:
    """The targets at destinations are not among them, as what arrives there depends on the routes."""
    resources, built = daily_limits(problem.use, problem.capacity, problem.cumulative), problem.expansions
    resources = replace(resources, held=problem.held[resources.series])
    sides = [
        target_limits(problem, number, target, problem.duration)
        for number, target in enumerate(problem.targets)
        if not target.at
    ]
    return resources.with_more_draws(built.activity, built.resource, -built.amount, AFTERWARDS).joined(*chain(*sides))


def target_limits(problem: Problem, number: int, target: Target, duration: Ints) -> list[Limits]:
    """The series of one target, on its members."""
    bounds, changes = ((1, target.upper), (-1, target.lower)), ((1, target.max_rise), (-1, target.max_fall))
    series = partial(_series, problem, number, target, duration)
    found = [series(*_side(target, sign, given)) for sign, limit in bounds for given in _by_grade(target, limit)]
    for own in (series(*_change(target, sign, most)) for sign, most in changes if np.isfinite(most).any()):
        found.append(own.extended(replace(own, rate=-own.rate, ahead=own.ahead + 1).draws))
    return found


def _by_grade(target: Target, limit: Floats) -> list[Floats]:
    """A grade's limit goes into the draws, so each of its values needs series of its own."""
    grades = np.unique(limit[np.isfinite(limit)])
    if target.weight is None:
        return [limit] if len(grades) else []
    return [np.where(limit == grade, grade, np.inf) for grade in grades]


def _side(target: Target, sign: int, given: Floats) -> tuple[Floats, Floats]:
    """The members' amounts and the limits of a maximum (`sign` 1) or a minimum (-1), `given` per window."""
    windows, applies = target.shape[1], np.isfinite(given)
    done, excused = (0.0 if each is None else each for each in (target.done, target.excused))
    if target.weight is None:
        amount, allowed = sign * target.amount, np.where(applies, given, 0.0)
    else:
        grade, size = given[applies][0], np.abs(target.amount * target.weight)
        amount = sign * (target.amount - grade) * target.weight - CAPACITY_TOLERANCE * size
        allowed = grade * (np.zeros(windows) if target.done_weight is None else target.done_weight)
    limit = sign * (allowed - done) + excused + CAPACITY_TOLERANCE * (1 + np.abs(allowed) + np.abs(done))
    return amount, np.where(applies, limit, np.inf)


def _change(target: Target, sign: int, most: Floats) -> tuple[Floats, Floats]:
    """The same for the rise (`sign` 1) or the fall (-1) of its total from the window before."""
    done = 0.0 if target.done is None else sign * np.diff(target.done, prepend=0.0)
    limit = most - done + (0.0 if target.excused is None else target.excused) + CAPACITY_TOLERANCE
    return sign * target.amount * (1 if target.weight is None else target.weight), limit


def _series(problem: Problem, number: int, target: Target, duration: Ints, amount: Floats, limit: Floats) -> Limits:
    """One for each group, on which each member draws this `amount` in all."""
    groups, windows = target.shape
    daily = target.edges[-1] - target.edges[0] == windows
    closes = np.arange(problem.horizon + 1) if daily else np.union1d(target.edges, [0, problem.horizon])
    cells, penalty = np.full((2, groups, len(closes)), np.inf)
    own = np.searchsorted(closes, target.edges[1:])
    cells[:, 0], cells[:, own] = 0.0, limit
    if target.penalty is not None:
        penalty[:] = target.penalty * problem.discount[closes]

    drawn = amount != 0
    duration = duration[target.member[drawn]]
    at_finish = target.at_finish | (duration == 0)
    rate = amount[drawn] / np.where(at_finish, 1, duration)
    draws = (
        target.member[drawn],
        target.group[drawn],
        rate,
        np.where(at_finish, AT_FINISH, WORKING),
        target.held & ~at_finish,
    )
    series = np.zeros(groups, np.int64)
    return Limits(
        (closes,), series, series > 0, series + number, np.arange(groups), cells.ravel(), penalty.ravel(), *draws
    )


def series_name(problem: Problem, limits: Limits, series: int) -> str:
    if limits.target[series] == NO_TARGET:
        return problem.resource_names[series]
    return problem.targets[limits.target[series]].title(limits.group[series])


def exclusive_sets(limits: Limits, duration: Ints) -> tuple[Ints, Ints]:
    """Activities of which a hard limit over the mine's life admits one at most: each one, and its set's series."""
    lifelong = np.array([len(closes) == 2 for closes in limits.closes])[limits.windowing]
    draws = np.flatnonzero((lifelong & limits.hard & limits.ceiling & (limits.target != NO_TARGET))[limits.series])
    least = np.full(len(lifelong), np.inf)
    np.minimum.at(least, limits.series[draws], limits.totals(duration)[draws])
    exclusive = (2 * least > limits.limit[limits.first_cell[1:] - 1] * (1 + 1e-8) + 1e-8) & (
        np.bincount(limits.series[draws], minlength=len(lifelong)) > 1
    )
    draws = draws[exclusive[limits.series[draws]]]
    return limits.activity[draws], limits.series[draws]


@kernel
def _running(values: Floats, first_cell: Ints, cumulative: Flags, backwards: bool) -> Floats:
    for series in range(len(cumulative)):
        for step in range(1, first_cell[series + 1] - first_cell[series] if cumulative[series] else 0):
            if backwards:
                values[first_cell[series + 1] - 1 - step] += values[first_cell[series + 1] - step]
            else:
                values[first_cell[series] + step] += values[first_cell[series] + step - 1]
    return values

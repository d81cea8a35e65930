"""The rows that an LP prices: each sums the cells of one series over a longer window."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.bound.fractional import Fractional
from orepass.bound.geometric import marks
from orepass.core.clock import Clock, clock_of
from orepass.core.demand import Demand, demand_of
from orepass.core.limits import AFTERWARDS, DAILY, Limits
from orepass.problem import CAPACITY_TOLERANCE, Problem

MOST_MASKS = 12
LEAST_SHARE = 0.03  # of a resource's work, for the days of one calendar to get rows of their own


class Gate(NamedTuple):
    series: int
    activity: int
    measure: int
    """The series whose room it opens."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Daily series share the windows `edges[w] + 1 .. edges[w + 1]`. Others keep their own, joined up to `shortest`.

    A row that summed over time off would lend its capacity to the working days. So a series has a mask, and counts
    only the periods in it.
    """

    clock: Clock
    working: Flags
    limits: Limits
    source: Ints
    """Per series: itself, or the resource that it was derived from."""
    masks: Flags
    """[mask, period]. The first holds every period."""
    mask: Ints
    edges: Ints
    shortest: Ints | None
    """Per period. None joins the others' windows up to the daily ones too."""
    cuts: int = 0
    """How many of its series are cuts."""
    gates: tuple[Gate, ...] = ()

    def extended(self, more: Limits, source: Ints | int, mask: Ints | int) -> "Rows":
        limits = self.limits.joined(more)
        return replace(self, limits=limits, source=np.append(self.source, source), mask=np.append(self.mask, mask))

    @property
    def derived(self) -> Flags:
        """Per series."""
        return self.source != np.arange(len(self.source))

    @property
    def is_gate(self) -> Flags:
        """Per series."""
        return np.isin(np.arange(len(self.source)), [gate.series for gate in self.gates])

    @cached_property
    def counted(self) -> Flags:
        """Per cell: whether it is in its series' mask."""
        return self.masks[self.mask[self.limits.series_of_cell], self.limits.last_period]

    @cached_property
    def bands(self) -> Limits:
        """The limits with the rows' windows as their cells."""
        limits, changes = self.limits, self.span_ends
        ends = self.edges if self.shortest is None else marks(self.shortest)
        closes = [np.union1d(each[np.searchsorted(each, ends)], each[np.isin(each, changes)]) for each in limits.closes]
        closes[DAILY] = np.union1d(self.edges, changes)
        # A limit on the change between two windows needs them as they are.
        apart = np.bincount(limits.series, limits.ahead, len(limits.windowing)) > 0
        closes += limits.closes if apart.any() else ()
        return replace(limits, closes=tuple(closes), windowing=limits.windowing + len(limits.closes) * apart)

    @cached_property
    def span_ends(self) -> Ints:
        """The periods at which a target begins or ceases to apply."""
        limits = self.limits
        changes = np.diff(np.isfinite(limits.limit), append=False) & (limits.target[limits.series_of_cell] >= 0)
        return np.union1d(limits.last_period[changes], [0, self.edges[-1]])

    @cached_property
    def band_of(self) -> Ints:
        """Per cell."""
        limits, periods = self.limits, np.arange(self.edges[-1] + 1)
        window_of, series = (
            np.array([np.searchsorted(each, periods) for each in self.bands.closes]),
            limits.series_of_cell,
        )
        return self.bands.first_cell[series] + window_of[self.bands.windowing[series], limits.last_period]

    @cached_property
    def cell_limit(self) -> Floats:
        """With the verifier's tolerance."""
        limit = np.where(self.counted, self.limits.limit, 0.0)
        return limit + 4 * CAPACITY_TOLERANCE * np.abs(limit)

    @cached_property
    def _supply(self) -> Floats:
        return self.bands.running(sum_by(self.band_of, self.cell_limit, self.bands.first_cell[-1]))

    @cached_property
    def index(self) -> Ints:
        """Per band: its row, or -1. Period 0 has none, as nothing falls there."""
        present = np.isfinite(self._supply) & (self.bands.last_period > 0)
        return np.where(present, np.cumsum(present) - 1, -1)

    @cached_property
    def limit(self) -> Floats:
        return self._supply[self.index >= 0]

    @cached_property
    def penalty(self) -> Floats:
        least = np.full(len(self.index), np.inf)
        np.minimum.at(least, self.band_of, self.limits.penalty)
        return least[self.index >= 0]

    @cached_property
    def demand(self) -> Demand:
        """On the bands. Each draw counts its periods in a calendar that has the time outside its mask off too."""
        demand, calendars = (
            demand_of(self.clock, self.bands, blocks=np.zeros(len(self.limits.rate), bool)),
            len(self.working),
        )
        both = (self.masks[:, None, 1:] & self.working).reshape(-1, self.working.shape[1])
        demand.draws["calendar"] += (self.mask[demand.draws["series"]] * calendars).astype(np.int32)
        return demand._replace(clock=self.clock._replace(worked=np.pad(np.cumsum(both, axis=1), ((0, 0), (1, 0)))))

    def cell_prices(self, row_prices: Floats) -> Floats:
        """The price of a unit drawn in each cell."""
        price = np.zeros(len(self.index))
        price[self.index >= 0] = row_prices
        return self.bands.running(price, backwards=True)[self.band_of] * self.counted * (self.limits.last_period > 0)

    def own_prices(self, cell_prices: Floats, own: Limits, lp: Fractional) -> Floats:
        """The prices of the cells of `own`, the first series. What a derived series is worth goes to its resource.

        That is by the room that each has under this solution, whose expansions and gates supply some.
        """
        limits, price = self.limits, cell_prices[: len(own.limit)].copy()
        if not self.derived.any():
            return price
        supplying = np.isin(limits.series, limits.series[limits.kind == AFTERWARDS]) & (limits.rate < 0)
        room = limits.limit - lp.load(self.clock, limits.with_draws(supplying))
        for series in np.flatnonzero(self.derived):
            derived, source = (slice(*limits.first_cell[each : each + 2]) for each in (series, self.source[series]))
            if derived.stop <= len(cell_prices):
                applies = np.isfinite(room[derived]) & (room[source] > 0)
                price[source][applies] += cell_prices[derived][applies] * room[derived][applies] / room[source][applies]
        return price

    def row_prices(self, cell_prices: Floats) -> Floats:
        """The row prices nearest to these, which may have fewer series, or more."""
        cell_prices = cell_prices[: len(self.band_of)]
        bands, known = self.bands, len(cell_prices)
        cells = np.bincount(self.band_of, self.counted, len(self.index))
        price = np.bincount(self.band_of[:known], cell_prices, len(self.index)) / np.maximum(cells, 1)
        following = np.roll(price, -1)
        following[bands.first_cell[1:] - 1] = 0
        return np.maximum(price - following * bands.cumulative[bands.series_of_cell], 0)[self.index >= 0]


def make_rows(
    problem: Problem, limits: Limits, edges: Ints, shortest: Ints | None = None, by_calendar: bool = True
) -> Rows:
    """`limits` are the problem's, and may have further series.

    `by_calendar` gives a shared resource further rows for each calendar's days. What other work draws from those
    rises and falls many times as its finish moves, so they suit only options of a single finish.
    """
    series, every = np.arange(len(limits.windowing)), np.ones((1, problem.horizon + 1), bool)
    rows = Rows(clock_of(problem), problem.working, limits, series, every, np.zeros_like(series), edges, shortest)
    if not problem.pauses or len(edges) > problem.horizon:
        return rows
    work = np.zeros((len(series), len(problem.working)))
    drawn = limits.kind != AFTERWARDS
    np.add.at(
        work,
        (limits.series[drawn], problem.calendar[limits.activity[drawn]]),
        np.abs(limits.totals(problem.duration))[drawn],
    )
    days, known = np.pad(problem.working, ((0, 0), (1, 0)), constant_values=True), {every.tobytes(): 0}

    def number(mask: Flags) -> int:
        return known.setdefault(mask.tobytes(), len(known)) if len(known) < MOST_MASKS else known.get(mask.tobytes(), 0)

    daily = np.flatnonzero((limits.windowing == DAILY) & ~limits.cumulative & limits.ceiling & limits.hard)
    mask = np.zeros_like(series)
    mask[daily] = [number(days[work[each] > 0].any(axis=0)) if work[each].any() else 0 for each in daily]
    rows = replace(rows, mask=mask)
    for resource in daily[(daily < len(problem.capacity)) & by_calendar]:
        shared = work[resource] > LEAST_SHARE * work[resource].sum()
        for part in sorted({number(each) for each in days[shared]} - {0, mask[resource]}):
            rows = rows.extended(limits.only(np.array([resource])), resource, part)
    return replace(rows, masks=np.array([np.frombuffer(each, bool) for each in known]))


def first_edges(problem: Problem, windows: int) -> Ints:
    """About so many windows: shorter early on, where the mine changes fastest, and ending where a capacity jumps."""
    horizon = problem.horizon
    if windows >= horizon:
        return np.arange(horizon + 1)
    share = np.linspace(0, 1, windows + 1)
    edges = np.round(horizon * (share + share**2) / 2).astype(np.int64)
    # A stockpile would carry ore over a jump in a price, within one window and at no cost in room.
    site = problem.destinations
    steps = np.vstack((problem.capacity, site.price)) if site and site.is_stockpile.any() else problem.capacity
    scale = np.maximum(np.abs(steps).max(axis=1, keepdims=True), 1e-300)
    jump = (np.abs(np.diff(steps, axis=1)) / scale).max(axis=0, initial=0)
    changes = np.flatnonzero(jump) + 1
    if len(changes) > windows:  # a weekly pattern: keep only the jumps that stand out from it
        changes = np.flatnonzero(jump > np.sort(jump)[-windows - 1]) + 1
    return np.union1d(edges, np.append(changes, site.from_period - 1 if site else 0))


def split_windows(rows: Rows, load: Floats, shortest: Ints) -> Rows:
    """Halve the windows, up to two in three, within which the `load` on the daily cells most exceeds their limits."""
    limits, series = rows.limits, rows.limits.series_of_cell
    excess = np.maximum(load - limits.running(limits.limit), 0) * (limits.windowing[series] == DAILY)
    largest = np.full(len(limits.windowing), 1e-300)
    drawn = np.abs(np.where(limits.cumulative[series], np.diff(load, prepend=0), load))
    np.maximum.at(largest, series, drawn * (limits.last_period > 0))
    overload = np.bincount(limits.last_period, excess / largest[series], rows.edges[-1] + 1) * shortest[0] / shortest
    lengths = np.diff(rows.edges)
    score = np.add.reduceat(overload[1:], rows.edges[:-1]) * (lengths >= 2 * shortest[rows.edges[:-1]])
    worst = np.argsort(-score, kind="stable")[: 2 * len(score) // 3 + 1]
    worst = worst[score[worst] > 1e-6]
    return replace(rows, edges=np.union1d(rows.edges, rows.edges[worst] + lengths[worst] // 2), shortest=shortest)

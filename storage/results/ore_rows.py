"""The rows of where the best schedule's material goes: plants' feed, stocks, mined against milled, and the cut-off."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.rules.destinations import MATERIAL, Destinations, per_unit
from orepass.rules.movement import Movement
from orepass.rules.timing import NO_SOURCE
from orepass.schedule import Schedule
from storage.design import Design
from storage.results.months import Months
from storage.results.placement import Placement, Rows
from storage.site import Content, capacity_target, stock_of

_SLIVER = 1e-6
"""Of the largest flow. Less than that is rounding, and sets no cut-off."""


class _Followed(NamedTuple):
    """A quantity that is reported, with its position among the contents and, for a grade, that of its weight."""

    about: Rows
    content: int
    weight: int | None

    def figure(self, contents: Floats) -> Floats:
        """From amounts whose first axis is the contents."""
        if self.weight is None:
            return contents[self.content]
        weight = contents[self.weight]
        return contents[self.content] / np.where(weight > 1e-9 * weight.max(initial=0), weight, np.nan)


def ore_tables(placement: Placement, schedule: Schedule) -> dict[str, Iterator[Rows]]:
    names = "mined_and_milled", "plant_feed", "stocks", "cut_off"
    if (site := schedule.problem.destinations) is None:
        return dict.fromkeys(names, iter(()))
    rows = _OreRows(placement, schedule, site)
    return dict(zip(names, (rows.mined_and_milled(), rows.plant_feed(), rows.stocks(), rows.cut_off()), strict=True))


class _OreRows:
    """Monthly amounts are [destination, content, month]. Months that end before a re-plan have no figures."""

    def __init__(self, placement: Placement, schedule: Schedule, site: Destinations) -> None:
        self._placement, self._schedule, self._flows = placement, schedule, schedule.timing.flows
        self._site, self._followed = _with_grades_and_metals(placement.design, site)
        self._months = Months.of(placement.design.calendar, schedule.problem.horizon)
        self._is_planned = self._months.edges[1:] > placement.facts.status_period - 1
        self._moved = Movement.of(self._site, self._flows, schedule.problem.horizon).moved
        self._is_mined = self._flows.activity != NO_SOURCE
        self._direct = self._monthly(self._is_mined, self._flows.destination)
        self._from_stock = self._monthly(~self._is_mined, self._flows.destination)
        self._reclaimed = self._monthly(~self._is_mined, self._flows.stockpile)
        stock = self._site.opening[:, :, None] + np.cumsum(self._direct - self._reclaimed, axis=2)
        is_empty = stock[:, [MATERIAL]] <= _SLIVER * self._flows.amount.max(initial=0)
        self._stock = np.where(is_empty | ~site.is_stockpile[:, None, None], 0.0, stock)
        self._is_mill = _mills(site)

    def mined_and_milled(self) -> Iterator[Rows]:
        fed, is_dump = self._direct + self._from_stock, ~self._is_mill & ~self._site.is_stockpile
        parts = {"mined": self._direct, "milled": fed[self._is_mill], "dumped": fed[is_dump], "stock": self._stock}
        return self._rows({name: amounts.sum(axis=0) for name, amounts in parts.items()})

    def plant_feed(self) -> Iterator[Rows]:
        for plant in np.flatnonzero(~self._site.is_stockpile).tolist():
            direct, reclaimed = self._direct[plant], self._from_stock[plant]
            amounts = {"direct": direct, "reclaimed": reclaimed, "feed": direct + reclaimed}
            for rows in self._rows(amounts, self._months.totals(self._capacity(plant))):
                yield {**rows, "plant": self._site.names[plant]}

    def stocks(self) -> Iterator[Rows]:
        for pile in np.flatnonzero(self._site.is_stockpile):
            amounts = {"added": self._direct[pile], "reclaimed": self._reclaimed[pile], "stock": self._stock[pile]}
            for rows in self._rows(amounts, np.full(len(self._is_planned), self._site.capacity[pile])):
                yield {**rows, "stockpile": self._site.names[pile]}

    def cut_off(self) -> Iterator[Rows]:
        flows, site = self._flows, self._site
        counts = flows.amount > _SLIVER * flows.amount.max(initial=0)
        for plant in np.flatnonzero(self._is_mill).tolist():
            fed = counts & (flows.destination == plant)
            withheld = counts & self._is_mined & site.takes[flows.activity, plant] & ~self._is_mill[flows.destination]
            for name, unit, grade in self._measures(plant):
                yield {
                    **{"plant": site.names[plant], "quantity": name, "unit": unit, **self._months.columns()},
                    "cut_off": self._lowest(grade, fed & self._is_mined),
                    "best_withheld": -self._lowest(-grade, withheld),
                    "lowest_reclaimed": self._lowest(grade, fed & ~self._is_mined),
                }

    def _measures(self, plant: int) -> Iterator[tuple[str, str | None, Floats]]:
        """Each with its unit, and its figure for each flow."""
        (material, *others), held = self._followed, per_unit(self._moved)
        grades = [each for each in others if each.weight is not None]
        for each in grades:
            yield each.about["quantity"], each.about["unit"], each.figure(held.T)
        per = material.about["unit"] or material.about["quantity"]
        for each in () if grades else others:
            yield f"{each.about['quantity']} per {per}", None, held[:, each.content]
        price = self._site.net_price[plant][:, self._flows.period].T / self._placement.inflation
        if price.any():
            yield "net value", f"money per {per}", (held * price).sum(axis=1)

    def _rows(self, amounts: dict[str, Floats], capacity: Floats | None = None) -> Iterator[Rows]:
        for each in self._followed:
            figures = {name: np.where(self._is_planned, each.figure(part), np.nan) for name, part in amounts.items()}
            limit = capacity if each is self._followed[0] else None
            yield {**each.about, **self._months.columns(), **figures, "capacity": limit}

    def _monthly(self, chosen: Flags, place: Ints) -> Floats:
        by_period = np.zeros((self._schedule.problem.horizon, *self._site.opening.shape))
        np.add.at(by_period, (self._flows.period[chosen] - 1, place[chosen]), self._moved[chosen])
        return np.apply_along_axis(self._months.totals, 0, by_period).transpose(1, 2, 0)

    def _lowest(self, figure: Floats, chosen: Flags) -> Floats:
        """Per month, of these flows. Infinite where there is none."""
        period, month, _ = self._months.pieces()
        by_period, by_month = np.full(period[-1] + 1, np.inf), np.full(len(self._is_planned), np.inf)
        np.fmin.at(by_period, self._flows.period[chosen] - 1, figure[chosen])
        np.minimum.at(by_month, month, by_period[period])
        return by_month

    def _capacity(self, plant: int) -> Floats:
        """[period - 1]. One that changes with time is held by targets."""
        problem = self._schedule.problem
        capacity = np.full(problem.horizon, self._site.capacity[plant])
        for target in problem.targets:
            if target.at == (plant,) and target.name == capacity_target(self._site.names[plant]):
                span, lengths = slice(target.edges[0], target.edges[-1]), np.diff(target.edges)
                capacity[span] = np.minimum(capacity[span], np.repeat(target.upper / lengths, lengths))
        capacity[: self._placement.facts.status_period - 1] = 0
        return capacity


def _mills(site: Destinations) -> Flags:
    """The plants that pay. Where none does, ore is sold as mined: they are those with a cost or a capacity, or all."""
    plants, price = ~site.is_stockpile, site.net_price
    pays, is_limited = (price > 0).any(axis=(1, 2)), price.any(axis=(1, 2)) | np.isfinite(site.capacity)
    return next((plants & each for each in (pays, is_limited) if (plants & each).any()), plants)


def _with_grades_and_metals(design: Design, site: Destinations) -> tuple[Destinations, list[_Followed]]:
    """The engine follows only what is priced or limited. A stock that gives no grade has no part in that mean."""
    quantities, material = design.quantities, design.scenario.material or ""
    named = [
        row
        for row in quantities
        if row.role in ("grade", "metal") and quantities.totals(row.quantity)[site.routed].any()
    ]
    grades = [row.quantity for row in named if row.basis == "mean"]
    totals = [each.quantity for each in design.contents if each == Content(each.quantity)]
    totals = list(dict.fromkeys([*totals, *(row.quantity for row in named if row.is_summed)]))
    more = [*map(Content, totals)]
    more += [each for name in grades for each in (Content(name, material), Content(material, graded=name))]
    wide, first = design.places(more), len(design.contents)
    assert wide is not None
    opening = wide.opening.copy()
    for place, name in enumerate(site.names):
        stock = stock_of(design.stocks, name)
        opening[place, first:] *= [each.graded is None or each.graded in stock for each in more]

    def followed(name: str, content: Content, weight: Content | None = None) -> _Followed:
        role = "material" if name == material else quantities[name].role
        about = {"quantity": name, "weight": content.weight, "role": role, "unit": quantities[name].total_unit}
        return _Followed(about, first + more.index(content), weight and first + more.index(weight))

    found = [followed(name, Content(name)) for name in totals]
    found[1:1] = [followed(name, Content(name, material), Content(material, graded=name)) for name in grades]
    return replace(site, content=wide.content, opening=opening), found

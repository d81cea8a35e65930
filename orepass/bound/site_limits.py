"""The capacities of the destinations and the targets at them, as series whose draws depend on the route."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.bound.route_values import RoutePrices
from orepass.core.limits import WORKING, Limits, daily_limits, target_limits
from orepass.problem import Problem
from orepass.rules.destinations import MATERIAL

NO_SERIES = -1
FLOW_TOLERANCE = 4e-8  # the verifier's on a capacity, and as much again


class Arrivals(NamedTuple):
    """An entry for each series and each destination whose arrivals draw on it."""

    series: Ints
    ahead: Ints
    destination: Ints
    rate: Floats
    """[term, content]"""


class SiteLimits:
    def __init__(self, problem: Problem, first_series: int) -> None:
        """Its series are to follow `first_series` others."""
        assert problem.destinations is not None
        self.problem, self.site, self.first_series = problem, (site := problem.destinations), first_series
        limited, unit = np.flatnonzero(np.isfinite(site.capacity)), np.eye(site.content.shape[1])
        capacity = np.where(np.arange(problem.horizon) + 1 < site.from_period, np.inf, site.capacity[limited, None])
        capacity = capacity * (1 + FLOW_TOLERANCE) + FLOW_TOLERANCE
        parts = [daily_limits(np.zeros((0, len(limited))), capacity, np.zeros(len(limited), bool))]
        self.capacity_series = np.full(len(site.names), NO_SERIES)
        self.capacity_series[limited] = first_series + np.arange(len(limited))
        terms = [
            (self.capacity_series[plant], 0, plant, unit[MATERIAL]) for plant in limited[~site.is_stockpile[limited]]
        ]
        for number, target in enumerate(problem.targets):
            # Two parcels of unit weight, of grade 0 and 1, show what a unit of each content draws.
            weight = None if target.weight is None else np.ones(2)
            parcels = replace(
                target, at=(), member=np.arange(2), amount=np.arange(2.0), weight=weight, group=np.zeros(2, np.int64)
            )
            for part in (
                target_limits(problem, number, replace(parcels, at_finish=False), np.ones(2, np.int64))
                if target.at
                else ()
            ):
                series = first_series + sum(len(each.windowing) for each in parts)
                for ahead in np.unique(part.ahead):
                    barren, rich = np.bincount(part.activity, part.rate * (part.ahead == ahead), 2)
                    rate = barren * unit[target.weight_content] + (rich - barren) * unit[target.content]
                    terms += [(series, ahead, place, rate) for place in target.at]
                # The draws stay, at no rate, as they mark the series that compare two windows.
                parts.append(replace(part, activity=0 * part.activity, rate=0 * part.rate))
        self.limits = parts[0].joined(*parts[1:])
        numbers = np.array([term[:3] for term in terms], np.int64).reshape(-1, 3).T
        self.terms = Arrivals(
            numbers[0], numbers[1], numbers[2], np.reshape([term[3] for term in terms], (-1, len(unit)))
        )

    @cached_property
    def earning(self) -> Floats:
        """[destination, content, period], discounted."""
        return self.site.net_price * self.problem.discount

    def throughput_series(self) -> Ints:
        """Those that cap the material that arrives somewhere."""
        series, ahead, _, rate = self.terms
        is_material = (rate[:, MATERIAL] == 1) & (np.count_nonzero(rate, axis=1) == 1)
        return np.setdiff1d(series[is_material], series[ahead > 0])

    def draws(self, parcel: Ints, destination: Ints, per_period: Floats) -> dict[str, np.ndarray]:
        """Of these parcels, each of which brings `per_period[parcel, content]` to its destination."""
        which, term = np.nonzero(destination[:, None] == self.terms.destination)
        rate, none = np.sum(per_period[which] * self.terms.rate[term], axis=1), np.zeros(len(term), np.int64)
        return {"activity": parcel[which], "series": self.terms.series[term], "rate": rate, "kind": none + WORKING} | {
            "held": none > 0,
            "ahead": self.terms.ahead[term],
            "delay": none,
        }

    def route_prices(self, limits: Limits, price: Floats) -> RoutePrices:
        """`price` is per cell of `limits`, which hold these series."""
        site, periods, price = self.site, np.arange(self.problem.horizon + 1), np.append(price, 0.0)

        def by_period(series: int, ahead: int = 0) -> Floats:
            return price[
                limits.first_cell[series] + ahead + np.searchsorted(limits.closes[limits.windowing[series]], periods)
            ]

        arriving, holding = self.earning.copy(), np.zeros((len(site.names), len(periods)))
        for series, ahead, destination, rate in zip(*self.terms, strict=True):
            arriving[destination] -= np.outer(rate, by_period(series, ahead))
        for pile in np.flatnonzero(site.is_stockpile & (self.capacity_series != NO_SERIES)):
            holding[pile] = by_period(self.capacity_series[pile])
        rehandling = np.outer(site.rehandling, self.problem.discount)
        return RoutePrices(
            site.takes & site.routed[:, None], site.content, site.feeds, arriving, holding, rehandling, site.from_period
        )

"""The best route of a parcel of material at given prices.

A parcel keeps its own grade on a stockpile, and leaves it when that suits it best. Whatever a mixed stockpile sends to
a plant is a share of each parcel on it, so this is a relaxation.
"""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats
from orepass.core.jit import inline, kernel, step
from orepass.rules.destinations import MATERIAL


class RoutePrices(NamedTuple):
    """All discounted, for periods 0..horizon."""

    takes: Flags
    """[activity, destination]. Nothing for an activity that is not routed."""
    content: Floats
    feeds: Flags
    arriving: Floats
    """[destination, content, period]: what a unit earns there, less what it draws on the limits."""
    holding: Floats
    """[destination, period]: the price of a unit of material on a stockpile at the period's end."""
    rehandling: Floats
    """[destination, period]"""
    from_period: int
    """What is mined before it goes nowhere."""


_NONE = np.zeros((0, 0))
NO_ROUTES = RoutePrices(_NONE > 0, _NONE, _NONE > 0, np.zeros((0, 0, 0)), _NONE, _NONE, 1)


@inline
def _on_arrival(routes: RoutePrices, content: Floats, destination: int, period: int) -> float:
    value = 0.0
    for each in range(len(content)):
        value += content[each] * routes.arriving[destination, each, period]
    return value


@step
def _on_stockpile(routes: RoutePrices, content: Floats, pile: int, value: Floats) -> None:
    """The most that a parcel is worth if it is on the stockpile at the end of each period."""
    onward = 0.0
    for period in range(len(value) - 1, -1, -1):
        onward = value[period] = onward - content[MATERIAL] * routes.holding[pile, period]
        for plant in range(len(routes.feeds)):
            if routes.feeds[pile, plant]:
                cost = content[MATERIAL] * routes.rehandling[pile, period]
                onward = max(onward, _on_arrival(routes, content, plant, period) - cost)


@step
def best_routes(routes: RoutePrices, content: Floats, takes: Flags, value: Floats, scratch: Floats) -> bool:
    """The `value` of mining the parcel in each period. Returns whether any destination takes it."""
    routed = False
    for destination in range(len(takes)):
        if takes[destination]:
            is_stockpile = False
            for plant in range(len(takes)):
                is_stockpile |= routes.feeds[destination, plant]
            if is_stockpile:
                _on_stockpile(routes, content, destination, scratch)
            for period in range(len(value)):
                own = _on_arrival(routes, content, destination, period) + (scratch[period] if is_stockpile else 0.0)
                value[period] = max(value[period], own) if routed else own
            routed = True
    for period in range(routes.from_period):
        value[period] = 0.0
    return routed


@kernel
def stock_value(routes: RoutePrices, opening: Floats, period: int) -> float:
    """Of the stocks that are there at the end of this period."""
    total, value = 0.0, np.empty(routes.holding.shape[1])
    for pile in range(len(opening)):
        if opening[pile, MATERIAL] > 0:
            _on_stockpile(routes, opening[pile], pile, value)
            total += value[period]
    return total

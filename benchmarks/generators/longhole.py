"""Longhole stoping with backfill.

Each zone has a decline, and levels with a ventilation raise, footwall drives and crosscuts. Stopes are drilled, mucked,
filled and left to cure, primaries before secondaries.
"""

import math
import random
from collections import defaultdict
from typing import NamedTuple

from generators.mine import DENSITY, METAL_PRICE, ORE_COST, After, Layout, Mine, Orebody, Point

SLACK = {
    "lateral_m": 1.25,
    "vertical_m": 3,
    "drill_m": 1.3,
    "ore_t": 1,
    "haul_t": 1.05,
    "fill_m3": 1.25,
    "air_m3s": 1.12,
}
DAYS_TO_CURE = {"ahead": 7, "above": 14, "beside": 21}
TONNES_PER_DRILL_METRE = 9


class Stope(NamedTuple):
    muck: str
    fill: str


Level = dict[tuple[int, int], list[Stope]]
"""The stopes of each crosscut, by its side of the access and its number from there."""


def longhole(activities: int, seed: int, zones: int, horizon: int = 1800, tightness: float = 1.0) -> Mine:
    layout, per_zone = Layout(random.Random(seed), SLACK), activities / zones
    rng, levels = layout.rng, max(3, round(math.sqrt(per_zone / 9)))
    crosscuts_a_side = max(1.0, per_zone / levels / 20)
    portal = layout.drive("PORTAL", "decline", 40, 7000, (0, 0, 0))
    for zone in range(zones):
        x, y = 900 * math.cos(zone * 2.4), 900 * math.sin(zone * 2.4)
        ramp, reach = portal, 4 + 5 * zone
        for step in range(reach):
            at = x * step / reach, y * step / reach, -40 * step / reach
            ramp = layout.drive(f"Z{zone}-ACC{step}", "decline", rng.uniform(25, 45), 6000, at, ramp)
        orebody, vent, above = Orebody(rng), None, Level()
        for level in range(levels):
            depth, tag = -60 - 25 * level, f"Z{zone}-L{level:02}"
            ramp, access, vent = layout.open_level(tag, (x, y, depth), ramp, vent)
            here, face = Level(), {1: access, -1: access}
            while len(layout.activities) < activities * (zone * levels + level + 1) / (zones * levels):
                side, column = (1, -1)[len(here) % 2], len(here) // 2
                along, name = x + side * (column + 0.5) * 18, f"{tag}-{'EW'[side < 0]}{column:02}"
                at = along, y - 30, depth
                face[side] = layout.drive(f"{name}-FWD", "drive", rng.uniform(16, 22), 4500, at, face[side])
                at = along, y - 10, depth
                crosscut = layout.drive(f"{name}-XC", "crosscut", rng.uniform(25, 60), 4200, at, face[side], vent)
                stopes = here[side, column] = []
                for row in range(rng.choice((2, 2, 3, 3, 4))):
                    grade = orebody.grade(side * column / crosscuts_a_side, level / levels)
                    cured = [After(each.fill, DAYS_TO_CURE["ahead"]) for each in stopes[-1:]]
                    overhead = above.get((side, column), [])[row : row + 1]
                    cured += [After(each.fill, DAYS_TO_CURE["above"]) for each in overhead]
                    at = along, y + 45 - 15 * row, depth + 12
                    stopes.append(_stope(layout, f"{name}-S{row}", grade, at, crosscut, cured))
                neighbours = here.get((side, column - 1), [])
                primaries, secondaries = (neighbours, stopes) if column % 2 else (stopes, neighbours)
                for primary, secondary in zip(primaries, secondaries, strict=False):
                    layout.link(After(primary.fill, DAYS_TO_CURE["beside"]), secondary.muck)
            above = here
    return layout.mine(horizon, tightness)


def _stope(layout: Layout, name: str, grade: float, at: Point, crosscut: str, cured: list[After]) -> Stope:
    rng, tonnes = layout.rng, layout.rng.uniform(6000, 20000)
    metres, volume = tonnes / TONNES_PER_DRILL_METRE, tonnes / DENSITY
    days = metres / rng.uniform(170, 260)
    drill = layout.add(f"{name}-DRILL", "drill", days, -tonnes * 5, at, crosscut, air=5, drill_m=metres)
    days, air, value = (
        tonnes / rng.uniform(450, 950),
        rng.choice((16, 18, 22)),
        tonnes * (grade * METAL_PRICE - ORE_COST),
    )
    muck = layout.add(f"{name}-MUCK", "stope", days, value, at, drill, *cured, air=air, ore_t=tonnes, haul_t=tonnes)
    days = volume / rng.uniform(350, 600)
    return Stope(muck, layout.add(f"{name}-FILL", "fill", days, -tonnes * 9, at, muck, air=2, fill_m3=volume))


def with_mill_ramp_up(mine: Mine) -> Mine:
    """The mill opens after four months, reaches its capacity after a year, and has a yearly shutdown."""
    full, rows = round(mine.capacity("ore_t")), mine.tables["resources"]
    steps = [(0, 1), (0.6, 121), (1, 361)]
    for day in range(700, mine.scenario["horizon"] - 20, 365):
        steps += [(0.4, day), (1, day + 10)]
    at = [row["resource"] for row in rows].index("ore_t")
    rows[at : at + 1] = [
        {"resource": "ore_t", "capacity": math.ceil(full * share), "from_period": day} for share, day in steps
    ]
    return mine


def with_implied_links(mine: Mine, each: int) -> Mine:
    """With links from up to so many of each activity's nearest ancestors, as a design tool's rules make them."""
    links, before = mine.tables["precedences"], defaultdict[str, list[str]](list)
    for link in links:
        before[link["successor"]].append(link["predecessor"])
    for activity, direct in list(before.items()):
        ancestors = list(direct)
        for ancestor in ancestors:
            if len(ancestors) < each:
                ancestors += [other for other in before.get(ancestor, ()) if other not in ancestors]
        links += [{"predecessor": other, "successor": activity, "lag": 0} for other in ancestors[len(direct) : each]]
    return mine


def with_long_life(mine: Mine) -> Mine:
    """Half the capacities, over twenty years."""
    for row in mine.tables["resources"]:
        row["capacity"] /= 2
    mine.scenario["horizon"] = 7300
    return mine

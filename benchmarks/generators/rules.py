"""Rules for a longhole mine. Their limits are set from the mine's own capacities and grades."""

import re
from collections.abc import Callable, Collection

from generators.mine import METAL_PRICE, ORE_COST, Mine, Row

MILLING_COST = 28  # the part of ORE_COST that is paid at the mill
MONTH = 365 / 12
DAYS_TO_FILL = 30


def with_rules(mine: Mine, rules: Collection[str]) -> Mine:
    """`rules` are names in RULES. They are added in its order, as each builds on the tables that the earlier left."""
    for activity in mine.tables["activities"]:
        _describe(activity)
    mill = mine.capacity("ore_t")
    for name in sorted(rules, key=list(RULES).index):
        RULES[name](mine, mill)
    if {"pace", "ore"} & set(rules):
        mine.scenario["cash_timing"] = '"spread"'
    mine.scenario["start_date"] = "2027-01-01"
    return mine


def _describe(activity: Row) -> None:
    """Add the zone, the level, and a stope's tonnes and grade."""
    place = re.match(r"(Z\d+)(-L\d+)?", activity["id"])
    activity["zone"], activity["level"] = (place[1], place[0] if place[2] else "") if place else ("", "")
    if activity["kind"] == "stope":
        tonnes = float(activity["ore_t"]) * activity["duration"]
        activity["tonnes"] = round(tonnes)
        activity["grade"] = round((activity["value"] / tonnes + ORE_COST) / METAL_PRICE, 3)


def _add_rows(mine: Mine, table: str, columns: str, *rows: tuple[object, ...]) -> None:
    mine.tables.setdefault(table, []).extend(dict(zip(columns.split(), row, strict=True)) for row in rows)


def _add_target(mine: Mine, name: str, quantity: str, **terms: object) -> None:
    mine.tables.setdefault("targets", []).append({"target": name, "quantity": quantity, **terms})


def _grade_at_third(mine: Mine, third: int) -> float:
    return sorted(row["grade"] for row in mine.stopes)[len(mine.stopes) * third // 3]


def _sell_metal(mine: Mine, cost_per_tonne: int) -> None:
    """Stopes are left with their cost alone, and their revenue is to come from a price."""
    for row in mine.stopes:
        row["metal_g"], row["value"] = round(row["tonnes"] * row["grade"]), -cost_per_tonne * row["tonnes"]


def _loosen_the_hoist(mine: Mine) -> None:
    for row in mine.tables["resources"]:
        if row["resource"] in ("ore_t", "haul_t"):
            row["capacity"] = round(1.3 * row["capacity"])


def add_choices(mine: Mine, mill: float) -> None:
    """Poor stopes may be mined selectively, voids are filled in time, neighbours keep apart, and the mill can grow."""
    stopes = {row["id"]: row for row in mine.stopes}
    for link in mine.tables["precedences"]:
        if link["predecessor"] in stopes:
            link["max_lag"] = DAYS_TO_FILL
    shapes = _add_selective_shapes(mine, stopes)
    for name in stopes:
        zone, level, side, column, rest = re.findall(r"(Z\d+)-L(\d+)-([EW])(\d+)(.*)", name)[0]
        below = shapes.get(f"{zone}-L{int(level) + 1:02}-{side}{int(column) + 1:02}{rest}", [])
        _add_rows(mine, "apart", "first second gap", *((one, other, 7) for one in shapes[name] for other in below))
    no_use = {row["resource"]: 0 for row in mine.tables["resources"]}
    for name, cost_per_daily_tonne in (("MILL-2", 3_000), ("MILL-3", 12_000)):
        plant = {"id": name, "kind": "plant", "duration": 180, "value": -round(cost_per_daily_tonne * mill)}
        mine.tables["activities"].append(plant | dict.fromkeys("xyz", 0) | no_use)
        for resource in ("ore_t", "haul_t", "fill_m3", "air_m3s"):
            _add_rows(
                mine, "expansions", "activity resource capacity", (name, resource, round(0.2 * mine.capacity(resource)))
            )
    _add_rows(mine, "precedences", "predecessor successor lag", ("MILL-2", "MILL-3", 0))


def _add_selective_shapes(mine: Mine, stopes: dict[str, Row]) -> dict[str, list[str]]:
    """A smaller and richer alternative to each of the poorest third. Returns each stope's shapes."""
    poor, links, shapes = _grade_at_third(mine, 1), mine.tables["precedences"], {name: [name] for name in stopes}
    for name, stope in stopes.items():
        if stope["grade"] < poor:
            days, grade = max(1, round(0.6 * stope["duration"])), round(1.35 * stope["grade"], 3)
            tonnes, stope["stope"] = round(days * float(stope["ore_t"])), name
            shapes[name].append(f"{name}-SEL")
            smaller = {"id": shapes[name][1], "duration": days, "tonnes": tonnes, "grade": grade}
            mine.tables["activities"].append(
                stope | smaller | {"value": round(tonnes * (grade * METAL_PRICE - ORE_COST))}
            )
    for link in list(links):
        for end in ("predecessor", "successor"):
            for selective in shapes.get(link[end], [])[1:]:
                if end == "predecessor":
                    link["any_of"] = "void"
                links.append(link | {end: selective})
    _add_target(mine, "one shape", "count", by="stope", per="life", max=1)
    return shapes


def add_targets(mine: Mine, mill: float) -> None:
    """The mill takes a monthly total within a grade window, and the metal's price moves."""
    stopes, monthly, metres = mine.stopes, MONTH * mill, MONTH * mine.capacity("lateral_m")
    grade = sum(row["grade"] * row["tonnes"] for row in stopes) / sum(row["tonnes"] for row in stopes)
    zones = len({row["zone"] for row in stopes})
    _sell_metal(mine, ORE_COST)
    _loosen_the_hoist(mine)
    in_production = {"from_period": 366, "to_period": mine.scenario["horizon"] - 90}
    window = {"min": round(0.8 * grade, 2), "max": round(1.4 * grade, 2)}
    _add_target(mine, "mill", "ore_t", per="month", max=round(monthly))
    _add_target(mine, "feed", "ore_t", per="month", min=round(0.9 * monthly), penalty=25, **in_production)
    _add_target(mine, "gold room", "metal_g", per="month", max=round(1.6 * grade * monthly))
    _add_target(mine, "head grade", "grade", weight="tonnes", per="quarter", **window, penalty=10)
    _add_target(mine, "stopes per level", "active", where="kind=stope", by="level", max=2)
    _add_target(mine, "zone development", "lateral_m", by="zone", per="month", max=round(metres * min(1, 1.5 / zones)))
    for year, factor in enumerate((1.0, 0.96, 0.92, 1.04, 1.0)):
        _add_rows(
            mine, "prices", "quantity price from_period", ("metal_g", round(factor * METAL_PRICE, 2), 1 + 365 * year)
        )


def harden_targets(mine: Mine, mill: float) -> None:
    for row in mine.tables["targets"]:
        row.pop("penalty", None)


def add_calendars(mine: Mine, mill: float) -> None:
    """Period 1 is a Friday. Everyone stops at the year's end, development on Sundays, contractors at weekends."""
    calendars = dict.fromkeys(("raise", "plant"), "contractor") | dict.fromkeys(
        ("stope", "fill", "drill"), "production"
    )
    for row in mine.tables["activities"]:
        row["calendar"] = calendars.get(row["kind"], "development")
    weekly = ("development", 3, 3, 7), ("contractor", 2, 3, 7)
    yearly = ((name, 357, 365, 365) for name in ("production", "development", "contractor"))
    _add_rows(mine, "calendars", "calendar from_period to_period every", *weekly, *yearly)


def add_pace(mine: Mine, mill: float) -> None:
    """Headings, drills and stopes slow down to share their fleets. A pour slows less, and contractors not at all."""
    for row in mine.tables["activities"]:
        row["min_pace"] = {"fill": 0.5, "raise": 1, "plant": 1}.get(row["kind"], 0.1)
    for row in mine.tables["resources"]:
        row["basis"] = "rate"


def add_ore(mine: Mine, mill: float) -> None:
    """Revenue comes at the mill, which the mine can outrun. Rich and poor ore wait on piles of their own."""
    _sell_metal(mine, ORE_COST - MILLING_COST)
    if "prices" not in mine.tables:
        _add_rows(mine, "prices", "quantity price from_period", ("metal_g", METAL_PRICE, 1))
        _loosen_the_hoist(mine)
    _add_rows(mine, "prices", "quantity price from_period", ("tonnes", -MILLING_COST, 1))
    for row in mine.tables["prices"]:
        row["at"] = "mill"
    for row in mine.tables.get("targets", []):
        if row["target"] in ("mill", "feed", "gold room", "head grade"):
            row.update(at="mill", quantity=row["quantity"].replace("ore_t", "tonnes"))
    poor, rich = _grade_at_third(mine, 1), _grade_at_third(mine, 2)
    _add_rows(
        mine,
        "destinations",
        "destination capacity where feeds rehandling",
        ("mill", round(mill), "", "", ""),
        ("ROM", round(15 * mill), f"grade>={rich}", "mill", 1),
        ("medium", round(60 * mill), f"grade>={poor};grade<{rich}", "mill", 2),
        ("low", round(120 * mill), f"grade<{poor}", "mill", 2),
    )
    mine.scenario["material"] = '"tonnes"'


def add_overheads(mine: Mine, mill: float) -> None:
    """The site and each zone cost money while they are open. A longer horizon makes the closing date a choice."""
    mine.tables["overheads"] = [
        {"overhead": "site", "cost": round(20 * mill), "closing_cost": round(2_000 * mill)},
        {"overhead": "pumps and fans", "cost": round(mill), "by": "zone", "opens": "first_work"},
    ]
    mine.scenario["horizon"] = round(1.4 * mine.scenario["horizon"])


def add_practice(mine: Mine, mill: float) -> None:
    """Any stope may be left as a pillar, a started heading goes on, and development changes slowly."""
    kind = {row["id"]: row["kind"] for row in mine.tables["activities"]}
    for link in mine.tables["precedences"]:
        ends = kind[link["predecessor"]], kind[link["successor"]]
        if ends == ("fill", "stope"):
            link["order_only"] = "true"
        elif ends == ("stope", "fill"):
            link["max_lag"] = DAYS_TO_FILL
        elif ends in (("decline", "decline"), ("drive", "drive")):
            link.update(max_wait=14, wait_penalty=100)
    step = round(0.25 * 3 * MONTH * mine.capacity("lateral_m"))
    _add_target(mine, "steady crews", "lateral_m", per="quarter", max_rise=step, max_fall=step, penalty=1_500)


RULES: dict[str, Callable[[Mine, float], None]] = {
    "choices": add_choices,
    "targets": add_targets,
    "hard": harden_targets,
    "calendars": add_calendars,
    "pace": add_pace,
    "ore": add_ore,
    "overheads": add_overheads,
    "practice": add_practice,
}
"""Each takes the mine and its mill's daily tonnes, as they were before any rule."""

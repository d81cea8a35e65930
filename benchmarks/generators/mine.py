"""A mine as the tables of a design, and the parts that every mining method builds it from."""

import csv
import math
import random
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

Row = dict[str, Any]
Point = tuple[float, float, float]

METAL_PRICE = 52  # per gram
ORE_COST = 68  # per tonne, mined and milled
WASTE_PER_METRE = 62  # tonnes
DENSITY = 2.8


@dataclass
class Mine:
    tables: dict[str, list[Row]]
    scenario: dict[str, Any]
    """Each value as TOML writes it."""

    def capacity(self, resource: str) -> float:
        return max(float(row["capacity"]) for row in self.tables["resources"] if row["resource"] == resource)

    @property
    def stopes(self) -> list[Row]:
        return [row for row in self.tables["activities"] if row["kind"] == "stope"]

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, rows in self.tables.items():
            with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
                columns = list(dict.fromkeys(column for row in rows for column in row))
                writer = csv.DictWriter(file, columns, lineterminator="\n")
                writer.writeheader()
                writer.writerows(rows)
        lines = "".join(f"{key} = {value}\n" for key, value in self.scenario.items())
        (folder / "scenario.toml").write_text(lines, encoding="utf-8", newline="\n")


class After(NamedTuple):
    """A link from an earlier activity."""

    predecessor: str
    lag: int = 0
    type: str = "FS"


Before = str | After | None


@dataclass
class Layout:
    """A mine's activities and links, as they are laid out one by one."""

    rng: random.Random
    slack: dict[str, float]
    """Per resource: its capacity over the horizon, as a share of all demand."""
    activities: list[Row] = field(default_factory=list)
    links: list[Row] = field(default_factory=list)

    def add(
        self, name: str, kind: str, days: float, value: float, at: Point, *before: Before, air: int, **totals: float
    ) -> str:
        """`totals` are over the whole activity. `air` is held while it lasts."""
        days = max(1, round(days))
        row = {"id": name, "kind": kind, "duration": days, "value": round(value)}
        row |= {axis: round(position) for axis, position in zip("xyz", at, strict=True)}
        row |= {resource: f"{round(totals.get(resource, 0) / days, 2):g}" for resource in self.slack}
        self.activities.append(row | {"air_m3s": air})
        for link in filter(None, before):
            self.link(link, name)
        return name

    def link(self, before: str | After, successor: str) -> None:
        before = After(before) if isinstance(before, str) else before
        row = {"predecessor": before.predecessor, "successor": successor, "lag": before.lag}
        self.links.append(row if before.type == "FS" else row | {"type": before.type})

    def drive(self, name: str, kind: str, metres: float, cost_per_metre: float, at: Point, *before: Before) -> str:
        """A heading in waste."""
        days, air = metres / self.rng.uniform(3.0, 4.5), self.rng.choice((9, 11, 12))
        totals = {"lateral_m": metres, "haul_t": metres * WASTE_PER_METRE}
        return self.add(name, kind, days, -metres * cost_per_metre, at, *before, air=air, **totals)

    def open_level(self, tag: str, at: Point, ramp: str, vent: str | None) -> tuple[str, str, str]:
        """A turn of the decline, the level's access, and its raise. The turn needs the raise of the level above."""
        (x, y, depth), rng = at, self.rng
        for part in range(5):
            angle = 2 * math.pi * part / 5
            at = x + 28 * math.cos(angle), y - 110 + 28 * math.sin(angle), depth + 20 - 5 * part
            metres = rng.uniform(28, 42)
            ramp = self.drive(f"{tag}-DEC{part}", "decline", metres, 6000, at, ramp, vent if part == 3 else None)
        access = self.drive(f"{tag}-ACC", "access", rng.uniform(30, 60), 5000, (x, y - 60, depth), ramp)
        days, at = rng.uniform(8, 14), (x + 20, y - 60, depth + 12)
        vent = self.add(f"{tag}-RAISE", "raise", days, -25 * 9000, at, access, vent, air=4, vertical_m=25, haul_t=800)
        return ramp, access, vent

    def mine(self, horizon: int, tightness: float = 1.0) -> Mine:
        """With capacities in proportion to demand, and always room for two of the largest activity."""
        resources = []
        for resource, slack in self.slack.items():
            demand = sum(float(row[resource]) * row["duration"] for row in self.activities)
            largest = max(float(row[resource]) for row in self.activities)
            capacity = math.ceil(max(demand / horizon * tightness * slack, 2.05 * largest))
            resources.append({"resource": resource, "capacity": capacity, "from_period": 1})
        tables = {"activities": self.activities, "precedences": self.links, "resources": resources}
        return Mine(tables, {"horizon": horizon, "discount_rate": 0.0002, "resource_mode": '"renewable"'})


class Orebody:
    """Grades in g/t: a low background, five rich shoots, and noise."""

    def __init__(self, rng: random.Random) -> None:
        self._rng, ranges = rng, ((-0.9, 0.9), (0.1, 0.9), (0.2, 0.5), (1.5, 5))
        self._shoots = [[rng.uniform(*each) for each in ranges] for _ in range(5)]

    def grade(self, along: float, down: float) -> float:
        """`along` the strike from -1 to 1, and `down` the dip from 0 to 1."""
        shoots = sum(
            peak * math.exp(-((along - centre) ** 2 + (down - depth) ** 2) / width**2)
            for centre, depth, width, peak in self._shoots
        )
        return (1.5 + shoots) * self._rng.lognormvariate(0, 0.35)

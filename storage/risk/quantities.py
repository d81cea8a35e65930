"""Which of a design's columns answer to the pace of work, and which to the grade."""

import re
from collections.abc import Sequence

import numpy as np

from orepass.arrays import Ints
from orepass.risk.plan import FIXED, WITH_GRADE, WITH_TIME
from storage.design import Design
from storage.errors import InputError
from storage.readers.cells.measures import header_measure, tokens
from storage.readers.cells.vocabulary import HELD
from storage.results.headings import is_ore, role_of
from storage.results.measures import Measure, measures

_AMOUNTS = ("tonnes", "metres", "metal")


def held_resources(design: Design, named: Sequence[str] | None = None) -> list[str]:
    """Machines, people and airflow. A stored design lists them only if one of its what-ifs changes rates."""
    if named is not None:
        for name in set(named) - {"", *design.use.columns}:
            known = ", ".join(design.use.columns) or "none"
            raise InputError.at("--held", f"there is no resource {name!r}; the design has: {known}")
        return [name for name in design.use.columns if name in named]
    if design.held_resources.height:
        return design.held_resources["resource"].to_list()
    stocks = set(design.resources.filter(mode="cumulative")["resource"])
    return [use.name for use in design.use if use.name not in stocks and _seems_held(use.name, use.to_numpy())]


def _seems_held(name: str, use: np.ndarray) -> bool:
    if re.search(r"(/|m3_?)s\b", name):
        return True
    if header_measure(name):
        return False
    return bool(HELD.intersection(tokens(name))) or (role_of(name) not in _AMOUNTS and not np.any(use % 1))


class Quantities:
    def __init__(self, design: Design, held: Sequence[str]) -> None:
        self.measures = measures(design)
        roles = {each.name: each.role for each in self.measures}
        # What is sold is metal under any heading, unless it is sold by the tonne or the metre.
        sold = [name for name, price in zip(design.priced, design.price(), strict=True) if price.max() > 0]
        roles |= {name: "metal" for name in sold if roles.get(name) == "other"}
        self._varies = {name: WITH_GRADE for name, role in roles.items() if role in ("grade", "metal")}
        self._varies |= dict.fromkeys(("active", "duration", *held), WITH_TIME)

    def vary(self, names: Sequence[str | None]) -> Ints:
        return np.array([self._varies.get(name or "", FIXED) for name in names], np.int64)

    def products(self) -> list[Measure]:
        """The metal or, where no column has it, each grade times its weight; and then the ore."""
        metal = [each for each in self.measures if each.role != "grade" and self._varies.get(each.name) == WITH_GRADE]
        contained = [
            Measure(f"{each.name} × {each.weight}", "metal", each.amount)
            for each in self.measures
            if each.role == "grade"
        ]
        ore = [each for each in self.measures if each.role == "tonnes" and is_ore(each.name)]
        return [each._replace(role="metal") for each in metal or contained] + ore

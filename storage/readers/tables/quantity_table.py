"""Decide the table of quantities: from what the design states, then how its rules use a column, then its header."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from orepass.arrays import Flags, Floats
from storage.design import Design
from storage.labels import KIND, MATERIAL, titled
from storage.quantities import BUILT_IN, MATERIALS, OWN, QUANTITIES, ROLES, Quantity, part_name
from storage.readers.cells.headings import header_unit, split_header
from storage.readers.cells.meanings import is_all_rock, looks_held, material_of, material_of_kind, meaning_of
from storage.readers.cells.units import Unit
from storage.readers.cells.vocabulary import FIELDS, key

_MONEY_HEADERS = {*FIELDS["activities"]["revenue"].rank_of, *FIELDS["activities"]["cost"].rank_of}


@dataclass(frozen=True)
class Known:
    """What reading a design showed of a column, beyond its name and its numbers."""

    unit: Unit | None = None
    basis: Any = None
    weight: str | None = None
    """As stated. It is kept even where it takes in waste."""
    multiplies: str | None = None
    """The tonnes that a grade makes metal of."""
    role: str | None = None
    material: str | None = None
    amount: str | None = None
    covers: str | None = None
    figures: Floats | None = None
    """As in `Design.figures`."""


def with_quantities(design: Design, known: Mapping[str, Known]) -> Design:
    """The design with its `quantity_table` and `figures`."""
    table, by_headers = _Table(design, known), _Table(design, {})
    rows = [
        row._replace(
            stated=name in known and (known[name].figures is not None or row.gist != by_headers.rows[name].gist)
        )
        for name, row in table.rows.items()
    ]
    rows.sort(key=lambda row: (ROLES.index(row.role) if row.role else len(ROLES), _BY_MATERIAL.index(row.material)))
    figures = [pl.Series(name, column, nan_to_null=True) for name, column in table.figures.items()]
    return replace(design, quantity_table=pl.DataFrame(rows, QUANTITIES, orient="row"), figures=pl.DataFrame(figures))


_BY_MATERIAL = ("ore", "waste", "fill", None)


def with_quantities_of_earlier_format(design: Design) -> Design:
    """Formats 1 and 2 have no table. They list what is held only if a what-if changes durations."""
    held = set(design.held_resources["resource"])
    known = {name: Known(basis="held" if name in held else "rate") for name in design.use.columns}
    design = with_quantities(design, known if design.what_if_durations.height else {})
    return replace(design, quantity_table=design.quantity_table.with_columns(stated=False))


class _Table:
    def __init__(self, design: Design, known: Mapping[str, Known]) -> None:
        self._design, self._known = design, known
        weighted = design.targets.drop_nulls("weight")
        self._target_weights = dict(weighted.select("quantity", "weight").reverse().iter_rows())
        self._summed = {*design.targets.filter(pl.col("weight").is_null())["quantity"], *weighted["weight"]}
        self._summed |= {*design.prices["quantity"], *design.charges["quantity"], design.scenario.material}
        self._summed |= {*(each.weight for each in known.values())}
        self._wanted = set(filter(None, self._summed)) - {
            *design.attributes.columns,
            *design.use.columns,
            *OWN,
            *BUILT_IN,
        }
        """The parts of a column of tonnes that rules name."""
        self._sold = set(design.prices.filter(pl.col("price") > 0)["quantity"])
        numeric = (column for column in design.attributes if column.dtype.is_numeric() and column.name not in BUILT_IN)
        self._columns = {column.name: column for column in (*design.use, *numeric)}
        self._columns |= {column.name: column for column in design.use}
        self._units = {name: self._of(name).unit or header_unit(name) for name in self._columns}
        self.figures = {name: each.figures for name, each in known.items() if each.figures is not None}
        self.rows = {name: self._row(name) for name in self._columns}
        self._ore_of: dict[str, str] = {}
        self._split_rock()
        for name, row in list(self.rows.items()):
            if row.basis == "mean":
                weight = self._weight(row)
                self.rows[name] = row._replace(weight=weight) if weight else _label(name, row.unit)

    def _of(self, name: str) -> Known:
        return self._known.get(name, Known())

    def _numbers(self, name: str) -> Floats:
        """Per activity, with 0 for a blank. A resource's are totals."""
        if name in self.figures:
            return np.nan_to_num(self.figures[name])
        numbers = self._columns[name].cast(pl.Float64).fill_null(0).to_numpy()
        return numbers * self._design.activities["duration"].to_numpy() if name in self._design.use.columns else numbers

    def _row(self, name: str) -> Quantity:
        known, unit, design = self._of(name), self._units[name], self._design
        basis, role, material = meaning_of(name, unit)
        if name in design.use.columns:
            is_stock = name in design.resources.filter(mode="cumulative")["resource"]
            is_held = not is_stock and looks_held(name, unit, design.use[name].to_numpy())
            basis, role = "held" if is_held else "rate", "other" if role in ("grade", "rate") else role
        elif name in self._target_weights:
            basis, role = "mean", "grade"
        elif self._is_the_activities_money(name, role):
            basis, role = "total", "money"
        elif name in self._summed and (basis != "mean" or role != "grade"):
            basis, role = "total", "other" if role in ("rate", "flow") and not known.basis else role
        elif basis in ("rate", "held"):  # unless the reader has made it one
            basis = None
        basis = known.basis or basis or "label"
        if basis == "label":
            return _label(name, str(unit) or None)
        if name in self._sold and role == "other" and basis != "held" and unit.kind in ("", "mass", "unknown"):
            role = "metal"  # under any heading
        if (basis == "mean") != (role in ("grade", "rate")) or (role == "flow" and basis != "held"):
            role = "rate" if basis == "mean" else "other"
        material = {"mixed": None}.get(known.material or "", known.material or material) if basis != "mean" else None
        summed_in = str(unit if basis == "mean" else unit.amount)
        role = known.role or role
        return Quantity(
            name, str(unit) or None, basis, None, known.covers, role, material, known.amount, summed_in or None
        )

    def _is_the_activities_money(self, name: str, role: str) -> bool:
        """The columns that the value came from are attributes too, but know nothing of what-ifs and prices."""
        revenue, given = self._design.activities["revenue"].to_numpy(), np.abs(self._numbers(name))
        parts = (np.abs(revenue), np.abs(revenue - self._design.activities["value"].to_numpy()))
        is_equal = role == "other" and any(part.any() and np.allclose(given, part, atol=1e-6) for part in parts)
        return is_equal or (key(split_header(name).name) in _MONEY_HEADERS and self._units[name].kind in ("", "money"))

    def _with_role(self, role: str, material: str | None = "any") -> list[str]:
        rows = self.rows.items()
        return [name for name, row in rows if row.role == role and material in ("any", row.material)]

    def _any_of(self, names: list[str]) -> Flags:
        return np.any([np.zeros(self._design.activities.height, bool), *(self._numbers(name) > 0 for name in names)], 0)

    def _split_rock(self) -> None:
        """A column of all tonnes gets a part for each of ore, waste and fill that has no column of its own."""
        mixed = [name for name in self._with_role("tonnes") if self._of(name).material == "mixed"]
        found = mixed or [name for name in self._with_role("tonnes", None) if is_all_rock(name)]
        found = [
            name for name in self.rows if any(part_name(each, name) in self._wanted for each in MATERIALS)
        ] or found
        by_kind = self._materials()
        own_ore = self._with_role("tonnes", "ore")
        is_ore, why = (self._any_of(own_ore), f"those with {own_ore[0]}") if own_ore else self._ore(by_kind)
        if not found or not (is_ore.any() or self._wanted):
            return
        rock, row = found[0], self.rows[found[0]]
        tonnes, is_fill = self._numbers(rock), (by_kind == "fill") & ~is_ore
        ore = tonnes * is_ore
        if len(own_ore) == 1 and self.rows[own_ore[0]].total_unit in (row.total_unit, None):
            ore = np.where(np.isclose(tonnes, self._numbers(own_ore[0]), rtol=1e-3), ore, self._numbers(own_ore[0]))
        parts = {
            "ore": (ore, why),
            "waste": (np.maximum(tonnes * ~is_fill - ore, 0), "what is neither ore nor fill"),
            "fill": (tonnes * is_fill, "the kinds that are fill"),
        }
        if not parts["waste"][0].any() and not parts["fill"][0].any() and not self._wanted:
            self.rows[rock] = row if own_ore else row._replace(material="ore")
            return
        for material, (figures, covers) in parts.items():
            name = part_name(material, rock)
            if name in self._wanted or (figures.any() and not self._with_role("tonnes", material)):
                while key(name) in map(key, (*self._design.attributes.columns, *self.rows)):
                    name += " part"
                self.figures[name], self._units[name] = figures, self._units[rock].amount
                unit = row.total_unit
                self.rows[name] = Quantity(name, unit, "total", None, covers, "tonnes", material, rock, unit)
        if ore.any():
            self._ore_of[rock] = self._with_role("tonnes", "ore")[0]

    def _materials(self) -> np.ndarray:
        """Per activity: what its `Material` cell says that it moves, or else its kind; "" if neither tells."""
        design, found = self._design, np.full(self._design.activities.height, "", object)
        for titles, meaning in ((KIND, material_of_kind), (MATERIAL, material_of)):
            if header := titled(design.attributes.columns, titles):
                texts = design.attributes[header].cast(pl.String).fill_null("")
                told = texts.replace_strict({text: meaning(text) or "" for text in texts.unique()}).to_numpy()
                found = np.where(told != "", told, found)
        return found

    def _ore(self, by_kind: np.ndarray) -> tuple[Flags, str]:
        """The activities that mine ore, in a design with no column of it, and how that was told."""
        sold = [name for name in self._with_role("metal") if name in self._sold]
        graded = [*self._with_role("grade"), *self._with_role("metal")]
        earns = self._design.activities["revenue"].to_numpy() > 0
        may_be_ore = ~np.isin(by_kind, ("waste", "fill"))
        if self._any_of(sold).any():
            return self._any_of(sold), "those whose metal is sold"
        pays = self._design.activities["value"].to_numpy() > 0
        if (found := self._any_of(graded) & (may_be_ore | pays)).any():
            return found, "those with a grade or metal"
        return (earns | (by_kind == "ore")) & may_be_ore, "those that earn, or whose kind is ore"

    def _weight(self, row: Quantity) -> str | None:
        """A grade is of the ore. Any other mean needs one amount that all its activities have."""
        name, known = row.quantity, self._of(row.quantity)
        if known.weight:
            return known.weight
        has, below = self._numbers(name) != 0, self._units[name].below.kind
        kind = "mass" if row.role == "grade" or not below else below
        amounts = [
            other
            for other, each in self.rows.items()
            if each.basis in ("total", "rate")
            and (each.role == "tonnes" if kind == "mass" else self._units[other].kind == kind)
        ]
        covered = {other: np.count_nonzero(self._numbers(other)[has] > 0) for other in amounts}
        is_attribute = {other: other not in self._design.use.columns for other in amounts}
        best = max(
            amounts,
            key=lambda other: (covered[other], self.rows[other].material == "ore", is_attribute[other]),
            default=None,
        )
        if row.role != "grade":
            is_whole = best is not None and 0 < covered[best] == has.sum()
            return best if is_whole else "active" if known.basis else None
        weight = self._target_weights.get(name) or known.multiplies
        if not weight and best and 0 < covered[best] < np.count_nonzero(self._any_of(amounts) & has):
            return self._graded_tonnes([other for other in amounts if covered[other]], best)
        weight = weight or (best if best and covered[best] else "active")
        return self._ore_of.get(weight, weight)

    def _graded_tonnes(self, names: list[str], best: str) -> str:
        """One weight for a grade that spans columns such as `Dev tonnes` and `Stope tonnes`."""
        unit = self.rows[best].total_unit
        names = [
            name for name in names if self.rows[name].total_unit == unit and self.rows[name].material in (None, "ore")
        ]
        if len(names) < 2:
            return best
        name = " or ".join(names)
        self.figures[name], self._units[name] = np.max([self._numbers(each) for each in names], 0), self._units[best]
        self.rows[name] = Quantity(name, unit, "total", None, None, "other", None, None, unit)
        return name


def _label(name: str, unit: str | None) -> Quantity:
    return Quantity(name, unit, "label", None, None, None, None, None, None)

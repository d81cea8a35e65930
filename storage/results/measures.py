"""A design's physical quantities: which are totals, and which are means, weighted by what."""

from typing import NamedTuple

import numpy as np
import polars as pl

from orepass.arrays import Flags, Floats
from storage.design import Design
from storage.results.headings import is_label, is_ore, role_of, spoken
from storage.rules import BUILT_IN

MONEY = ("revenue", "cost", "penalties", "cash")
_ORDER = ("tonnes", "grade", "metal", "metres", "other", "rate")


class Measure(NamedTuple):
    name: str
    role: str
    amount: Floats
    """Per activity: its total or, for a mean, its figure times its weight."""
    weight: str | None = None
    weight_amount: Floats | None = None


def measures(design: Design) -> list[Measure]:
    """In the order in which a mine reviews them. A target's `weight` settles what a heading only suggests."""
    stated = dict(design.targets.drop_nulls("weight").select("quantity", "weight").reverse().iter_rows())
    summed = {*design.targets.filter(pl.col("weight").is_null())["quantity"], *stated.values(), *design.priced}
    summed |= set(design.use.columns)
    roles = {name: role_of(name) for name in design.use.columns}
    for column in design.attributes:
        named = column.name in summed or column.name in stated
        if column.dtype.is_numeric() and column.name not in BUILT_IN and not _repeats_money(design, column):
            roles |= {column.name: role_of(column.name)} if named or not is_label(column.name) else {}
    for name, role in roles.items():
        if name in stated and name not in design.use.columns:
            roles[name] = "grade"
        elif name in summed and role in ("grade", "rate"):
            roles[name] = role_of(spoken(name).split("/")[0]).replace("grade", "other").replace("rate", "other")
    found = []
    for name in sorted(roles, key=lambda name: (_ORDER.index(roles[name]), not is_ore(name))):
        title = f"input_{name}" if name.casefold() in MONEY else name
        if roles[name] in ("grade", "rate"):
            given = design.attributes[name].is_not_null().to_numpy() | (name in stated)
            weight = stated.get(name) or _likely_weight(design, name, roles)
            amount = design.totals(weight) * given
            found.append(Measure(title, roles[name], design.totals(name) * amount, weight, amount))
        else:
            found.append(Measure(title, roles[name], design.totals(name)))
    return found


def yields_ore(found: list[Measure], revenue: Floats) -> Flags:
    """The activities with tonnes of ore or, in a design that has none, with a grade or metal, or else with revenue."""
    for amounts in (
        [each.amount for each in found if each.role == "tonnes" and is_ore(each.name)],
        [each.amount for each in found if each.role in ("grade", "metal")],
    ):
        if np.any(np.array(amounts) > 0):
            return np.any(np.array(amounts) > 0, axis=0)
    return revenue > 0


def _repeats_money(design: Design, column: pl.Series) -> bool:
    """The columns that the value came from are attributes too, but know nothing of what-ifs and prices."""
    revenue, given = design.activities["revenue"].to_numpy(), np.abs(design.totals(column.name))
    parts = (np.abs(revenue), np.abs(revenue - design.activities["value"].to_numpy()))
    return role_of(column.name) == "other" and any(part.any() and np.allclose(given, part, atol=1e-6) for part in parts)


def _likely_weight(design: Design, name: str, roles: dict[str, str]) -> str:
    """The tonnes, or for a figure per metre the metres, that most of its activities have. Ore comes first."""
    role, given = "metres" if spoken(name).endswith(("/ m", "per m")) else "tonnes", design.totals(name) != 0
    covered = {other: np.count_nonzero(design.totals(other)[given] > 0) for other in roles if roles[other] == role}
    best = max(covered, key=lambda other: (covered[other], is_ore(other), other not in design.use.columns), default="")
    return best if covered.get(best) else "active"

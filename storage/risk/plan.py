"""A stored schedule, made ready for replays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, kron

from orepass.arrays import Floats, Ints, sum_by
from orepass.planning.following.script import FIXED, WITH_GRADE, WITH_TIME
from orepass.risk.plan import NO_DEADLINE, UNMOVED, Plan
from orepass.risk.under_way import with_links_from_starts
from orepass.rules.destinations import MATERIAL
from orepass.rules.targets import Target
from orepass.rules.timing import Timing
from storage.design import Design
from storage.errors import InputError
from storage.results.cash_lines import own_revenue
from storage.results.physicals import Parts, Physicals
from storage.results.placement import Placement
from storage.site import Content


class Product(NamedTuple):
    name: str
    role: str
    """`metal`, or `tonnes` for ore."""
    parts: Parts


class Yearly(NamedTuple):
    """There is a total for each product and year."""

    products: list[Product]
    years: Ints
    sums: csr_array
    """[total, cell of the plan's outputs]"""
    past: Floats
    """Per total: what was mined before a re-plan."""


def held_resources(design: Design, named: Sequence[str] | None = None) -> list[str]:
    """Those that are `named`, or else those that the design's quantities have as held."""
    for name in set(named or ()) - {"", *design.use.columns}:
        known = ", ".join(design.use.columns) or "none"
        raise InputError.at("--held", f"there is no resource {name!r}; the design has: {known}")
    is_held = (lambda name: design.quantities[name].basis == "held") if named is None else named.__contains__
    return list(filter(is_held, design.use.columns))


def plan_of(placement: Placement, timing: Timing, held: Sequence[str]) -> tuple[Plan, Yearly]:
    design, problem, facts, schedule = placement.design, placement.problem, placement.facts, placement.schedule(timing)
    if design.scenario.status_period is not None:
        problem = with_links_from_starts(design.replanned())
    physicals, entries, revenue = Physicals(design, schedule), schedule.cash_entries, own_revenue(placement, schedule)
    products = _products(physicals)

    def vary(names: Sequence[str | None]) -> Ints:
        return np.array([_way_of_varying(design, name, held) for name in names], np.int64)

    return Plan(
        problem=problem,
        timing=timing,
        started=facts.pinned,
        settled=facts.finished | (facts.started & (facts.finish > problem.horizon)),
        deadline=design.activities["deadline"].fill_null(NO_DEADLINE).to_numpy(),
        income=sum_by(entries.ledger.activity, revenue * entries.counted, problem.size) * placement.inflation,
        resource_varies=vary(design.use.columns),
        sales_vary=vary(design.priced),
        contents_vary=np.array([_way_of_content(design, each, held) for each in design.contents], np.int64),
        metal_of_line=_metal_of_line(design),
        targets_vary=np.column_stack([vary(design.targets[name].to_list()) for name in ("quantity", "weight")]),
        outputs=tuple(_still_to_come(each, problem.size, problem.horizon) for each in products),
        outputs_vary=np.array([(WITH_GRADE if each.role == "metal" else FIXED, FIXED) for each in products], np.int64),
        ore=physicals.yields_ore() & schedule.scheduled,
    ), _by_year(physicals, products)


def _metal_of_line(design: Design) -> Ints:
    """Each quantity that is sold has its own price factor, and its royalty follows that. Charges and costs stay."""
    moving = [line.metal if line.follows_price else None for line in design.price_lines]
    metals = list(dict.fromkeys(filter(None, moving)))
    return np.array([metals.index(metal) if metal else UNMOVED for metal in moving], np.int64)


def _way_of_content(design: Design, content: Content, held: Sequence[str]) -> int:
    """A content travels with the material, however long the work takes."""
    is_metal = WITH_GRADE in (_way_of_varying(design, name, held) for name in (content.quantity, content.weight))
    return WITH_GRADE if is_metal and content != design.contents[MATERIAL] else FIXED


def _way_of_varying(design: Design, name: str | None, held: Sequence[str]) -> int:
    if name is None:
        return FIXED
    row = design.quantities[name]
    if name in held if name in design.use.columns else row.basis == "held":
        return WITH_TIME
    return WITH_GRADE if row.role in ("grade", "metal") else FIXED


def _products(physicals: Physicals) -> list[Product]:
    """The metal or, where no column has it, each grade times its weight; and then the ore."""
    rows = list(physicals.design.quantities)
    metal = [Product(row.quantity, "metal", physicals.parts(row.quantity)) for row in rows if row.role == "metal"]
    metal = metal or [
        Product(f"{row.quantity} × {row.weight}", "metal", physicals.parts_of_mean(row)[0])
        for row in rows
        if row.role == "grade"
    ]
    ore = [row.quantity for row in rows if row.role == "tonnes" and row.material == "ore"]
    return metal + [Product(name, "tonnes", physicals.parts(name)) for name in ore]


def _still_to_come(product: Product, size: int, horizon: int) -> Target:
    amount = sum_by(product.parts.activity, product.parts.amount * ~product.parts.actual, size)
    member = np.flatnonzero(amount)
    return Target(name=product.name, member=member, amount=amount[member], edges=np.arange(horizon + 1))


def _by_year(physicals: Physicals, products: list[Product]) -> Yearly:
    months = physicals.months
    (period, month, share), before = months.pieces(), -int(months.edges[0])
    years, year = np.unique(months.financial_year, return_inverse=True)
    by_year = csr_array((share, (year[month], period)), (len(years), period[-1] + 1))
    mined = [sum_by(year[parts.month], parts.amount * parts.actual, len(years)) for _, _, parts in products]
    sums = csr_array(kron(eye_array(len(products)), by_year[:, before:]) if products else (0, 0))
    return Yearly(products, years, sums, np.ravel(mined))

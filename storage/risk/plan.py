"""A stored schedule, made ready for replays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, kron

from orepass.arrays import Floats, Ints, sum_by
from orepass.problem import LEFT_OUT
from orepass.risk.plan import FIXED, NO_DEADLINE, WITH_GRADE, Plan
from orepass.risk.under_way import with_links_from_starts
from orepass.rules.targets import Target
from storage.results.earnings import Earnings
from storage.results.measures import Measure, yields_ore
from storage.results.months import Months
from storage.results.placement import Placement
from storage.risk.quantities import Quantities


class Yearly(NamedTuple):
    """There is a total for each product and year."""

    products: list[Measure]
    years: Ints
    sums: csr_array
    """[total, cell of the plan's outputs]"""
    past: Floats
    """Per total: what was mined before a re-plan."""


def plan_of(placement: Placement, finish: Ints, held: Sequence[str]) -> tuple[Plan, Yearly]:
    design, problem, facts = placement.design, placement.problem, placement.facts
    if design.scenario.status_period is not None:
        problem = with_links_from_starts(design.replanned(), placement.as_designed)
    quantities, earnings = Quantities(design, held), Earnings(placement)
    falls, revenue, _ = earnings.with_actuals(finish)
    products = quantities.products()
    yearly, to_come = _by_year(placement, finish, products)
    member, edges = np.flatnonzero(to_come), np.arange(problem.horizon + 1)
    return Plan(
        problem=problem,
        finish=finish,
        started=facts.started,
        settled=facts.finished | (facts.started & (facts.finish > problem.horizon)),
        deadline=design.activities["deadline"].fill_null(NO_DEADLINE).to_numpy(),
        income=earnings.income_to_come(finish) * placement.inflation,
        resource_varies=quantities.vary(design.use.columns),
        sales_vary=quantities.vary(design.priced),
        targets_vary=np.column_stack(
            [quantities.vary(design.targets[name].to_list()) for name in ("quantity", "weight")]
        ),
        outputs=tuple(
            Target(name=each.name, member=member, amount=(each.amount * to_come)[member], edges=edges)
            for each in products
        ),
        outputs_vary=np.array([(WITH_GRADE if each.role == "metal" else FIXED, FIXED) for each in products], np.int64),
        ore=yields_ore(quantities.measures, sum_by(falls.activity, revenue, problem.size)) & (finish != LEFT_OUT),
    ), yearly


def _by_year(placement: Placement, finish: Ints, products: list[Measure]) -> tuple[Yearly, Floats]:
    """Also the share of each activity that is still to come."""
    problem, work = placement.problem, placement.work(finish)
    months = Months.of(placement.design.calendar, problem.horizon, work.period.min(initial=1) - 1)
    (period, month, share), before = months.pieces(), -int(months.edges[0])
    years, year = np.unique(months.year, return_inverse=True)
    by_year = csr_array((share, (year[month], period)), (len(years), before + problem.horizon))
    past = work.period < (placement.design.scenario.status_period or 1)
    mined = [
        by_year @ sum_by(work.period + before - 1, each.amount[work.activity] * work.share * past, by_year.shape[1])
        for each in products
    ]
    sums = csr_array(kron(eye_array(len(products)), by_year[:, before:]) if products else (0, 0))
    yearly = Yearly(products, years, sums, np.ravel(mined))
    return yearly, sum_by(work.activity, work.share * ~past, problem.size)

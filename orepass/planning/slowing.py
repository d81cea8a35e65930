"""Work under way that may slow does so, where going on at full pace would overdraw a resource or a plant."""

import numpy as np

from orepass.arrays import Flags, Floats
from orepass.core.wording import PeriodName
from orepass.planning.intake import plant_intakes
from orepass.planning.rigid import shifted
from orepass.problem import CAPACITY_TOLERANCE, LEFT_OUT, Problem
from orepass.schedule import Facts, Schedule

_MOST_PASSES = 8


def slow_to_fit(problem: Problem, facts: Facts, when: PeriodName) -> tuple[Facts, list[str]]:
    """Those that share a shortage slow alike, each to one even pace, and no further than its deadline allows."""
    may_slow = facts.pinned & ~facts.finished & problem.may_slow & (facts.finish < problem.deadline)
    may_slow[problem.expansions.activity] = False
    each, status, was = np.arange(problem.size), np.array(facts.status_period), facts.finish
    worked_by, slowest = problem.calendars.worked_by, facts.left * problem.duration / np.maximum(problem.min_pace, 1e-9)
    in_time = worked_by(problem.calendar, problem.deadline) - worked_by(problem.calendar, status - 1)
    most = np.where(may_slow, np.minimum(np.floor(slowest + 1e-9), in_time), 0)
    for _ in range(_MOST_PASSES if may_slow.any() else 0):
        needed = np.ceil(facts.remaining / _share_that_fits(problem, facts, most > facts.remaining) - 1e-9)
        remaining = np.maximum(np.minimum(needed, most), facts.remaining).astype(np.int64)
        if not np.any(longer := remaining > facts.remaining):
            break
        finish = np.where(longer, shifted(problem, each, status - 1, remaining), facts.finish)
        facts = facts._replace(remaining=remaining, finish=finish)
    return facts, [
        f"{problem.activity_titles[activity]} is under way, and slows to fit the capacity: "
        f"it finishes in {when(facts.finish[activity])}, not {when(was[activity])}"
        for activity in np.flatnonzero(facts.finish != was)
    ]


def _share_that_fits(problem: Problem, facts: Facts, may_slow: Flags) -> Floats:
    """Per activity: of its present pace. A period in which other work leaves nothing is passed over."""
    certain, (sent, intake) = Schedule(problem, np.full(problem.size, LEFT_OUT), facts), plant_intakes(problem)
    ledger, yields, share = certain.ledger, ~problem.held & ~problem.cumulative, np.ones(problem.size)
    gives_way = may_slow[ledger.activity] & ~ledger.actual & (ledger.period <= problem.horizon)
    drawn = [certain.drawn(resource) for resource in np.flatnonzero(yields).tolist()]
    drawn += [certain.accrued(rate * problem.duration) * ~ledger.actual for rate in sent.T]
    for amount, capacity in zip(drawn, (*certain.capacity()[yields], *intake), strict=True):
        free = capacity * (1 + CAPACITY_TOLERANCE) - certain.by_period(amount * ~gives_way)
        wanted, entries = certain.by_period(amount * gives_way), gives_way & (amount > 0)
        fits = np.divide(free, wanted, out=np.ones_like(free), where=(wanted > free) & (free > 1e-6 * capacity))
        np.minimum.at(share, ledger.activity[entries], fits[ledger.period[entries] - 1])
    return share

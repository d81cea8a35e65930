"""What work that has started means for the targets."""

from dataclasses import replace

import numpy as np

from orepass.arrays import Floats, sum_by
from orepass.core.wording import PeriodName, span
from orepass.problem import LEFT_OUT
from orepass.rules.ledger import Accrual
from orepass.rules.targets import Attainment, Target, beyond_rounding
from orepass.schedule import Facts, Schedule


def excuse_the_past(certain: Schedule, status_period: int, when: PeriodName) -> tuple[tuple[Target, ...], list[str]]:
    """The targets with the windows that are over excused, and warnings.

    So is a hard maximum that the `certain` work, done and under way, already exceeds: nothing more may be added to it.
    """
    targets, warnings = [], []
    for target, got in zip(certain.problem.targets, certain.attainments, strict=True):
        is_over = target.edges[1:] < status_period
        overshot = target.breaches(got) & (got.over > 0) & ~is_over & (target.penalty is None and target.weight is None)
        eased, steep = _with_certain_rises(target, got, status_period, when)
        targets.append(replace(eased, excused=np.where(is_over, np.inf, got.over * overshot)))
        warnings += steep + [
            f"with the work done and under way, {target.title(group)} is "
            f"{got.total[group, window]:,.10g} {span(target.edges[window] + 1, target.edges[window + 1], when)}, "
            f"over its maximum of {target.upper[window]:,.10g}"
            for group, window in np.argwhere(overshot)
        ]
    return tuple(targets), warnings


def _with_certain_rises(
    target: Target, got: Attainment, status_period: int, when: PeriodName
) -> tuple[Target, list[str]]:
    """A hard `max_rise` is raised to what the work done and under way already brings."""
    rise = np.diff(got.total, prepend=0.0).max(axis=0)
    steep = (
        beyond_rounding(rise - target.max_rise, rise) & (target.edges[1:] >= status_period) & (target.penalty is None)
    )
    return replace(target, max_rise=np.where(steep, rise, target.max_rise)), [
        f"with the work done and under way, {target.name} rises by {rise[window]:,.10g} "
        f"{span(target.edges[window] + 1, target.edges[window + 1], when)}, "
        f"over its max_rise of {target.max_rise[window]:,.10g}"
        for window in np.flatnonzero(steep)
    ]


def shares_to_come(expected: Schedule, facts: Facts) -> dict[Accrual, Floats]:
    """Per activity: how much of a total is still to fall within the horizon."""
    problem, ledger = expected.problem, expected.ledger
    ahead = ~ledger.actual & (ledger.period <= problem.horizon)
    return {
        accrual: np.where(
            facts.started, sum_by(ledger.activity, ledger.accrued(accrual, problem.duration) * ahead, problem.size), 1.0
        )
        for accrual in Accrual
    }


def targets_to_come(expected: Schedule, facts: Facts) -> tuple[Target, ...]:
    """The work done counts toward its windows, and each started activity keeps only what is left of its amount."""
    problem, left = expected.problem, shares_to_come(expected, facts)
    only_the_past = facts._replace(pinned=facts.finished)
    targets, done_so_far = [], Schedule(problem, np.full(problem.size, LEFT_OUT), only_the_past).attainments
    for target, done in zip(problem.targets, done_so_far, strict=True):
        share = (~facts.finished if target.counts_outside(problem.horizon) else left[target.accrual])[target.member]
        if target.weight is None:
            targets.append(replace(target, amount=target.amount * share, done=done.total))
        else:
            targets.append(replace(target, weight=target.weight * share, done=done.total, done_weight=done.weight))
    return tuple(targets)

"""What work that has started means for the targets."""

from dataclasses import replace

import numpy as np

from orepass.arrays import sum_by
from orepass.core.wording import PeriodName, span
from orepass.problem import LEFT_OUT
from orepass.rules.ledger import Accrual
from orepass.rules.targets import Target
from orepass.schedule import Facts, Schedule


def excuse_the_past(certain: Schedule, status_period: int, when: PeriodName) -> tuple[tuple[Target, ...], list[str]]:
    """The targets with the windows that are over excused, and warnings.

    So is a hard maximum that the `certain` work, done and under way, already exceeds: nothing more may be added to it.
    """
    targets, warnings = [], []
    for target, got in zip(certain.problem.targets, certain.attainments, strict=True):
        is_over = target.edges[1:] < status_period
        overshot = target.breaches(got) & (got.over > 0) & ~is_over & (target.penalty is None and target.weight is None)
        targets.append(replace(target, excused=np.where(is_over, np.inf, got.over * overshot)))
        warnings += [
            f"with the work done and under way, {target.title(group)} is "
            f"{got.total[group, window]:,.10g} {span(target.edges[window] + 1, target.edges[window + 1], when)}, "
            f"over its maximum of {target.upper[window]:,.10g}"
            for group, window in np.argwhere(overshot)
        ]
    return tuple(targets), warnings


def targets_to_come(expected: Schedule, facts: Facts) -> tuple[Target, ...]:
    """The work done counts toward its windows, and each started activity keeps only what is left of its amount."""
    problem, ledger = expected.problem, expected.ledger
    ahead = ~ledger.actual & (ledger.period <= problem.horizon)
    left = {
        accrual: np.where(
            facts.started, sum_by(ledger.activity, ledger.accrued(accrual, problem.duration) * ahead, problem.size), 1.0
        )
        for accrual in Accrual
    }
    only_the_past = facts._replace(pinned=facts.finished)
    targets, done_so_far = [], Schedule(problem, np.full(problem.size, LEFT_OUT), only_the_past).attainments
    for target, done in zip(problem.targets, done_so_far, strict=True):
        share = (~facts.finished if target.counts_outside(problem.horizon) else left[target.accrual])[target.member]
        if target.weight is None:
            targets.append(replace(target, amount=target.amount * share, done=done.total))
        else:
            targets.append(replace(target, weight=target.weight * share, done=done.total, done_weight=done.weight))
    return tuple(targets)

"""What work that has started means for the targets."""

from dataclasses import replace

import numpy as np

from orepass.arrays import Flags
from orepass.core.wording import PeriodName, span
from orepass.planning.actuals import Facts, work_by_facts
from orepass.problem import LEFT_OUT, Problem
from orepass.rules.calendars import Work
from orepass.rules.targets import Target
from orepass.verify import breaches


def count_actuals(
    problem: Problem, future: Problem, facts: Facts, status_period: int, when: PeriodName
) -> tuple[Problem, list[str]]:
    """The past counts toward its windows, and those that are over are excused.

    So is a hard maximum that the work done and under way already exceeds: nothing more may be added to it.
    """
    if not problem.targets:
        return future, []
    work, fixed = work_by_facts(problem, facts), np.where(facts.started, future.deadline, LEFT_OUT)
    future = replace(
        future, targets=tuple(_from_status(problem, each, facts, work, status_period) for each in problem.targets)
    )
    targets, warnings = [], []
    for target, got in zip(future.targets, future.attainments(fixed), strict=True):
        assert target.excused is not None
        overshot = breaches(target, got) & (got.over > 0) & (target.penalty is None and target.weight is None)
        targets.append(replace(target, excused=np.where(overshot, got.over, target.excused)))
        warnings += [
            f"with the work done and under way, {f'{target.name} {target.group_names[group]}'.strip()} is "
            f"{got.total[group, window]:,.10g} {span(target.edges[window] + 1, target.edges[window + 1], when)}, "
            f"over its maximum of {target.upper[window]:,.10g}"
            for group, window in np.argwhere(overshot)
        ]
    return replace(future, targets=tuple(targets)), warnings


def _from_status(problem: Problem, target: Target, facts: Facts, work: Work, status_period: int) -> Target:
    if target.at_finish:
        started = np.flatnonzero(facts.started)
        work = Work(started, facts.finish[started], np.ones(len(started)))
        if target.edges.tolist() == [0, problem.horizon]:
            # A shape that was mined before the plan, or will end after it, still rules out the others.
            work = work._replace(period=np.clip(work.period, 1, problem.horizon))
    elif target.weight is None and np.array_equal(target.amount, problem.duration[target.member]):
        # `active` is 1 in each period of work, however long that takes.
        work = work._replace(share=1 / np.maximum(problem.duration[work.activity], 1))
    reached_at_once = (problem.duration[work.activity] == 0) & (work.period == 0)
    work = work._replace(period=work.period + reached_at_once)
    past: Flags = work.period < status_period
    done = target.measure(Work(work.activity[past], work.period[past], work.share[past]), problem.size)
    to_come = np.bincount(work.activity, work.share * (~past & (work.period <= problem.horizon)), problem.size)
    left = np.where(facts.started, to_come, 1.0)[target.member]
    return replace(
        target,
        amount=target.amount * left if target.weight is None else target.amount,
        weight=None if target.weight is None else target.weight * left,
        done=done.total,
        done_weight=None if target.weight is None else done.weight,
        excused=np.broadcast_to(np.where(target.edges[1:] < status_period, np.inf, 0.0), target.shape),
    )

"""A schedule that is changed one activity at a time, with its distance, NPV and overruns kept up to date."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.core.cash import Cash, cash_of, worth
from orepass.core.clock import clock_of
from orepass.core.demand import Demand, demand_of
from orepass.core.graph import Links, all_links, alternatives, needs, required
from orepass.core.jit import inline
from orepass.core.limits import Limits, limits_of
from orepass.core.profile import Profile, empty_profile, move, profile_after
from orepass.planning.rigid import shifted
from orepass.planning.steady.distance import Distance, cost, costs
from orepass.problem import LEFT_OUT, Problem

DISTANCE, NPV, OVERRUN = range(3)
ROUNDING = 1e-9


class Needs(NamedTuple):
    """Links in groups, of each of which one must hold. A link that has no alternative is a group of its own."""

    link: Links
    """By the activity that waits, and then by group."""
    group: Ints
    """Per link."""
    first_link: Ints
    """Per group."""
    first_group: Ints
    """Per activity that waits."""
    outgoing: Ints
    """The links, by the activity that is waited for."""
    first_outgoing: Ints


class Mine(NamedTuple):
    """What does not change."""

    demand: Demand
    cash: Cash
    needs: Needs
    earliest: Ints
    """With `latest`: the finishes that an activity's own dates allow."""
    latest: Ints
    required: Flags
    fixed: Flags
    """Required, and with one possible finish."""
    fine: Floats
    """Per cell: its penalty or, if it is hard, its series' `per_draw`."""
    per_draw: Floats
    """Per series: one over its mean draw, which puts overruns of different things on one scale."""
    users: Ints
    """The activities that take from each series, by series."""
    first_user: Ints


class Candidate(NamedTuple):
    finish: Ints
    profile: Profile
    tally: Floats
    """The DISTANCE, the NPV, and the OVERRUN of hard limits."""


def mine_of(problem: Problem) -> Mine:
    limits, each = limits_of(problem), np.arange(problem.size)
    series, takes = len(limits.windowing), limits.rate > 0
    drawn = sum_by(limits.series, np.abs(limits.rate), series)
    per_draw = np.maximum(np.bincount(limits.series, minlength=series), 1) / np.where(drawn > 0, drawn, 1.0)
    by_series = np.argsort(limits.series[takes], kind="stable")
    earliest = shifted(problem, each, problem.earliest_start - 1, problem.duration)
    latest, needed = shifted(problem, each, problem.deadline, 0), required(problem)
    return Mine(
        demand_of(clock_of(problem), limits, problem.apart),
        cash_of(problem, problem.discount),
        _needs_of(problem),
        earliest,
        latest,
        needed,
        needed & (earliest == latest),
        np.where(np.isinf(limits.penalty), per_draw[limits.series_of_cell], limits.penalty),
        per_draw,
        limits.activity[takes][by_series],
        np.searchsorted(limits.series[takes][by_series], np.arange(series + 1)),
    )


def _needs_of(problem: Problem) -> Needs:
    firm, (options, option_group) = needs(problem), alternatives(problem)
    link = np.concatenate((firm, all_links(problem)[options]), dtype=firm.dtype)
    label = np.append(np.arange(len(firm)), len(firm) + option_group)
    order = np.lexsort((label, link["after"]))
    link, opens, each = link[order], np.diff(label[order], prepend=-1) != 0, np.arange(problem.size + 1)
    outgoing = np.argsort(link["before"], kind="stable")
    return Needs(
        link,
        np.cumsum(opens) - 1,
        np.append(np.flatnonzero(opens), len(link)),
        np.searchsorted(link["after"][opens], each),
        outgoing,
        np.searchsorted(link["before"][outgoing], each),
    )


def candidate_of(problem: Problem, mine: Mine, distance: Distance, finish: Ints) -> Candidate:
    limits = limits_of(problem)
    profile = profile_after(mine.demand, empty_profile(limits, mine.demand), finish)
    tally = costs(distance, finish).sum(), problem.npv(finish), overruns(limits, mine, profile).sum()
    return Candidate(finish.copy(), profile, np.array(tally))


def overruns(limits: Limits, mine: Mine, profile: Profile) -> Floats:
    """Per cell: by how many mean draws its hard limit is exceeded."""
    return np.where(np.isinf(limits.penalty), np.maximum(-profile.free, 0) * mine.fine, 0.0)


@inline
def put(mine: Mine, distance: Distance, candidate: Candidate, activity: int, finish: int) -> None:
    """Move the activity to this finish, or leave it out, whether or not that is allowed."""
    was = candidate.finish[activity]
    penalties, overrun = move(mine.demand, candidate.profile, mine.fine, activity, was, finish)
    candidate.tally[OVERRUN] += overrun
    candidate.tally[NPV] -= penalties
    for period, times in ((was, -1.0), (finish, 1.0)):
        if period != LEFT_OUT:
            candidate.tally[NPV] += times * worth(mine.cash, mine.demand.clock, activity, period)
    candidate.tally[DISTANCE] += cost(distance, activity, finish) - cost(distance, activity, was)
    candidate.finish[activity] = finish

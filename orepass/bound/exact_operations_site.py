"""The exact model's destinations and overheads.

Each activity's material keeps its own grade on a stockpile, as does the opening stock. True mixing is one of the ways
to reclaim such *lots*, so the bound holds for it.
"""

import numpy as np

from orepass.arrays import Floats, Ints
from orepass.bound.exact_operations_work import Work
from orepass.completion.flow_model import Arrivals
from orepass.completion.target_rows import add_target, terms_at
from orepass.mip.linear import ABSENT
from orepass.rules.destinations import MATERIAL, Destinations
from orepass.rules.ledger import Accrual
from orepass.rules.overheads import Overhead


def add_site(work: Work) -> None:
    problem, still_moves = work.problem, np.full(work.problem.horizon + 1, ABSENT)
    if (site := problem.destinations) is not None:
        reclaimed = _add_destinations(work, site)
        if any(overhead.whole_site for overhead in problem.overheads):
            still_moves = _still_moves(work, site, reclaimed)
    for overhead in problem.overheads:
        _add_overhead(work, overhead, np.where(overhead.whole_site, still_moves, ABSENT))


def _add_destinations(work: Work, site: Destinations) -> Ints:
    """Amounts are shares of an activity or an opening stock. Gives what is reclaimed, as [lot, period - 1, plant]."""
    model, problem, moves = work.model, work.problem, work.periods >= site.from_period
    mined = work.parts(Accrual.WITH_WORK).only(site.routed)
    mines = np.zeros((problem.size, problem.horizon), np.bool_)
    mines[mined.activity, mined.period - 1] = moves[mined.period - 1]
    sent, all_sent = model.variables(where=mines[:, :, None] & site.takes[:, None]), model.rows(0.0, 0.0, mines)
    model.add(all_sent[:, :, None], sent)
    model.add(all_sent[mined.activity, mined.period - 1], mined.variable, -mined.share)

    source, pile = np.nonzero(site.takes & site.is_stockpile & mines.any(axis=1, keepdims=True))
    opened = np.flatnonzero(site.opening[:, MATERIAL] > 0)
    put = np.vstack((sent[source, :, pile], np.full((len(opened), problem.horizon), ABSENT)))
    content, pile = np.vstack((site.content[source], site.opening[opened])), np.append(pile, opened)
    opening = 1.0 * np.outer(np.arange(len(pile)) >= len(source), work.periods == site.from_period)
    may_hold = np.cumsum(opening + np.pad(put != ABSENT, ((0, 0), (1, 0)))[:, :-1], axis=1) > 0
    kept, balance = model.variables(where=may_hold), model.rows(opening, opening, may_hold)
    reclaimed = model.variables(where=may_hold[:, :, None] & site.feeds[pile, None])
    model.add(balance, kept)
    model.add(balance[:, :, None], reclaimed)
    for before in (kept, put):
        model.add(balance[:, 1:], before[:, :-1], -1.0)
    model.earn(reclaimed, -np.outer(site.rehandling[pile] * content[:, MATERIAL], problem.discount[1:])[:, :, None])

    arrivals = Arrivals._make(
        map(np.concatenate, zip(_arrivals(sent, site.content), _arrivals(reclaimed, content), strict=True))
    )
    paid = (site.net_price[arrivals.destination, :, arrivals.period] * arrivals.content).sum(axis=1)
    model.earn(arrivals.variable, paid * problem.discount[arrivals.period])
    within = model.rows(upper=site.capacity[:, None], where=moves)
    model.add(within[arrivals.destination, arrivals.period - 1], arrivals.variable, arrivals.content[:, MATERIAL])
    model.add(within[pile], kept, content[:, MATERIAL, None])
    for target in problem.targets:
        if target.at:
            add_target(model, target, terms_at(target, *arrivals), problem.discount)
    return reclaimed


def _arrivals(variables: Ints, content: Floats) -> Arrivals:
    source, before, destination = np.nonzero(variables != ABSENT)
    return Arrivals(variables[source, before, destination], destination, before + 1, content[source])


def _still_moves(work: Work, site: Destinations, reclaimed: Ints) -> Ints:
    """[period - 1], and none after the horizon: whether material moves in it or later.

    Where there are stockpiles it may be so without any, as the least amount would do.
    """
    model, periods = work.model, work.periods
    moves = np.append(model.binaries(np.ones(len(periods), np.bool_)), ABSENT)
    model.at_most(0.0, (moves[1:], 1), (moves[:-1], -1))
    model.add(model.at_most(0.0, (np.broadcast_to(moves[:-1], reclaimed.shape[:2]), -1))[:, :, None], reclaimed)
    ends = work.parts(Accrual.AT_FINISH).only(site.routed)
    counts = (ends.period[:, None] >= np.maximum(periods, site.from_period)) * ends.share[:, None]
    rows = model.at_most(0.0, (moves[:-1], -1), where=site.routed[:, None])
    model.add(rows[ends.activity], ends.variable[:, None], counts)
    last = model.at_most(0.0, (moves[:-1], 1), (moves[1:], -1), where=(reclaimed == ABSENT).all(axis=(0, 2)))
    model.add(last[ends.period - 1], ends.variable, -ends.share * (ends.period >= site.from_period))
    return moves


def _add_overhead(work: Work, overhead: Overhead, still_moves: Ints) -> None:
    model, problem, periods = work.model, work.problem, work.periods
    member = overhead.member[problem.duration[overhead.member] > 0, None]
    has, finished = work.scheduled[member], work.passed(member, periods - 1)
    # It is held from both sides, as putting off the closing cost can be worth more than staying open costs.
    goes_on = np.append(model.variables(np.zeros(len(periods)), most=1.0), ABSENT)
    model.at_most(0.0, (has, 1), (finished, -1), (goes_on[:-1], -1))
    model.at_most(0.0, (still_moves[:-1], 1), (goes_on[:-1], -1))
    model.at_most(0.0, (goes_on[1:], 1), (goes_on[:-1], -1))
    last = model.at_most(0.0, (goes_on[:-1], 1), (goes_on[1:], -1), (still_moves[:-1], -1), (still_moves[1:], 1))
    model.add(last, work.passed(member, periods), -1.0)
    model.add(last, finished)

    is_open = goes_on[:-1]
    if overhead.from_first_work:
        begun, is_open, opens = (
            model.variables(np.zeros(len(periods))),
            model.variables(np.zeros(len(periods))),
            goes_on[0],
        )
        model.at_most(0.0, (work.passed(member, periods - 1, True), 1), (begun, -1))
        model.at_most(0.0, (still_moves[0], 1), (still_moves[1:], -1), (begun, -1))
        model.at_most(0.0, (goes_on[:-1], 1), (begun, 1), (opens, -1), (is_open, -1))
    else:
        opens = model.variables(least=1.0, most=1.0)
    counts, discount = periods >= overhead.from_period, problem.discount
    model.earn(is_open, -overhead.cost * discount[1:] * counts)
    model.earn(opens, -overhead.closing_cost * discount[min(overhead.from_period - 1, problem.horizon)])
    model.earn(goes_on[:-1], -overhead.closing_cost * np.diff(discount) * counts)

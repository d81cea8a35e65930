"""A rolling horizon: building a schedule through time, annealing one window of the activity list at a time.

Changing an early decision repacks all that follows, and that luck drowns the gain. So a window is judged on its
own: by how early it gets its work done, at the LP's prices, and by what it delays beyond its end. Its head is then
fixed and the window moves on. The last window, and any anneal of a schedule's tail, is judged by the NPV itself.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.core.budget import Budget
from orepass.core.graph import spread
from orepass.problem import LEFT_OUT
from orepass.rules.timing import Timing
from orepass.search.anneal import anneal
from orepass.search.goals import Span, Values, earliness_goal, npv_goal, timing_goal
from orepass.search.lateness import Lateness
from orepass.search.partial import PartialSchedule
from orepass.search.priorities import Priorities
from orepass.search.random_stream import Stream
from orepass.search.repacking import Repacking
from orepass.search.window import Window

ADVANCE = 0.3  # the share of a window that is fixed before moving on, so that each bundle is annealed three times
REPACKING_SHARE = 0.4  # of a window's time
LAST = 0.5  # of a window: so few of the LP's bundles are left to the anneal for NPV, which packs less well
OVERRUN = 1.1  # of its budget, after which a pass is given up
FIRST_CAUTION = 0.005  # low, as caution costs NPV and a miss raises it
MOST_CAUTION = 1.0
REWIND = 12  # windows to go back: far enough to reach the start of the chain that came late
MOST_RETRIES = 12  # after which a fresh pass is the better bet
MOST_TABLE_ENTRIES = 2e7  # 160 MB for a window's costs


class Tuning(NamedTuple):
    window: int
    """In bundles."""
    fine: Floats
    """Per cell: the weight of a unit of overrun. Nothing where none can arise."""
    repacking: Repacking
    heat: float = 0.05
    """The first temperature, as a share of what a period's capacity is worth."""
    caution: float = FIRST_CAUTION
    """The weight of commitments. More keeps further from their deadlines, at a cost in NPV."""


class _Stage(NamedTuple):
    """Where a pass stands before a window."""

    finish: Ints
    pending: Ints
    now: int


def roll(
    partial: PartialSchedule, priorities: Priorities, tuning: Tuning, stream: Stream, budget: Budget
) -> Timing | None:
    """Place what is not placed yet. None if the budget ran out on the way.

    On missing a commitment or a hard target it goes back some windows, and weighs that one more.
    """
    network, limits, problem = partial.network, partial.instance.limits, partial.instance.problem
    pending = partial.unplaced(network.by_priority(priorities.priority))
    unchosen = int(np.count_nonzero(network.least(-priorities.share)[pending] == 0))
    history, retries = deque([stage := _Stage(partial.finish.copy(), pending, 0)], REWIND), 0
    values, caution = Values(priorities), np.full(problem.size, tuning.caution)
    late, tuning = values.lateness(caution), tuning._replace(fine=tuning.fine.copy())
    watched = np.flatnonzero((tuning.fine > 0) & np.isinf(limits.penalty) & np.isfinite(limits.limit))
    # A window's share of the time follows the discounted value at stake.
    stake = network.least(problem.discount[values.period]) + 1e-100
    # A pass that is given up is wasted, so a short one may take what the windows cost without any annealing.
    spare = min(0.1 + 4e-4 * len(pending), 1.0 + 0.1 * budget.amount)
    while (chosen := len(stage.pending) - unchosen) > LAST * tuning.window:
        if budget.stop.is_set() or budget.spent > OVERRUN * budget.amount + spare:
            return None
        ahead = stake[stage.pending[:chosen]]
        windows = ahead.sum() / ahead[: tuning.window].mean() / tuning.window + 1
        with budget.portion(ADVANCE / windows) as part:
            following = _advance(partial, values, late, tuning, stage, stream, part)
        budget.charge(2e-3 + problem.size * 5e-8)
        missed = network.missed(partial.finish)
        missed[network.members(following.pending)] = False
        settled = watched[limits.last_period[watched] < following.now - 2 * problem.duration.mean()]
        broken = settled[partial.profile.free[settled] < 0]
        if missed.any() and retries == MOST_RETRIES:
            return partial.timing
        if (missed.any() or (len(broken) and not budget.exhausted)) and retries < MOST_RETRIES:
            caution[spread(network.needed_by, missed)] *= 5
            tuning.fine[broken] *= 5
            late, retries, following = values.lateness(caution), retries + 1, history[0]
            history.clear()
            partial.restart(partial.timing.only(following.finish != LEFT_OUT))
        history.append(stage := following)
    offset = max(0, stage.now - 2 * int(problem.duration[network.members(stage.pending)].max(initial=0)) - 1)
    hot = tuning.heat * values.period_worth(Span(stage.now, stage.now, stage.now))
    # What the LP leaves out follows in the list, and may come in.
    _finish_off(partial, stage.pending[: 2 * tuning.window], offset, tuning.fine, hot, stream, budget)
    return partial.timing


def _advance(
    partial: PartialSchedule,
    values: Values,
    late: Lateness,
    tuning: Tuning,
    stage: _Stage,
    stream: Stream,
    budget: Budget,
) -> _Stage:
    """Anneal the next window and fix its head or, if much of it no longer fits, leave that out."""
    network, problem, bundles, now = (
        partial.network,
        partial.instance.problem,
        stage.pending[: tuning.window],
        stage.now,
    )
    offset = max(0, now - 2 * int(problem.duration[network.members(bundles)].max()) - 1)
    whole, order = partial.window(bundles, offset), np.arange(len(bundles))
    finish = whole.decode()
    if np.mean(finish > problem.horizon) > ADVANCE and now > problem.horizon / 2:
        fits = finish[whole.jobs.first_job[:-1]] <= problem.horizon
        if not fits.all():
            return stage._replace(pending=np.concatenate((bundles[fits], stage.pending[tuning.window :])))
    if window := narrowed(partial, bundles, whole, finish):
        span = Span.of(finish - problem.duration[window.activities])
        timing, hot = timing_goal(values, late, window, tuning.fine, span), tuning.heat * values.period_worth(span)
        # However long the window took to set up, half of its time is left to order it.
        part = Budget(max(budget.remaining, budget.amount / 2), budget.repeatable, budget.stop)
        repacking = len(window.jobs.runs.min_pace) == 0 and tuning.repacking.due()  # slowed work packs itself
        with part.portion(1 - REPACKING_SHARE if repacking else 1) as annealing:
            order = anneal(
                window.jobs, earliness_goal(timing, values, window, span), order, hot, hot / 10, stream, annealing
            )
        if repacking:
            order = tuning.repacking.improved(values, late, window, partial.profile, timing, order, part)
        budget.charge(part.spent)
    step = max(1, int(tuning.window * ADVANCE))
    finish = partial.place(whole, order, np.isin(network.bundle_of[whole.activities], bundles[order[:step]]))
    if finish[job := whole.jobs.first_job[order[step]]] <= problem.horizon:
        now = max(now, int(finish[job] - problem.duration[whole.activities[job]]))
    return _Stage(partial.finish.copy(), np.concatenate((bundles[order[step:]], stage.pending[tuning.window :])), now)


def anneal_tail(
    partial: PartialSchedule, timing: Timing, size: int, fine: Floats, heat: float, stream: Stream, budget: Budget
) -> Timing:
    """Anneal the last `size` bundles of a schedule, with up to as many of those it leaves out."""
    network, problem = partial.network, partial.instance.problem
    done = timing.scheduled
    head = max(0, len(np.unique(network.bundle_of[done])) - size)
    if network.missed(timing.finish).any():
        head = 0  # a missed commitment may have any cause
    count = 2 * size if head else len(np.unique(network.bundle_of[network.required | done])) + size
    bundles = partial.keep_head(timing, head)[:count]
    activities = network.members(bundles)
    first_start = int(problem.start(timing)[activities][done[activities]].min(initial=problem.horizon))
    offset = max(0, first_start - int(problem.duration[activities].max(initial=0)) - 2) if head else 0
    _finish_off(partial, bundles, offset, fine, heat, stream, budget, ~done)
    return partial.timing


def narrowed(partial: PartialSchedule, bundles: Ints, whole: Window, finish: Ints) -> Window | None:
    """Far enough that a sensible order fits, and near enough to keep the tables small. None if they cannot be."""
    problem, last = partial.instance.problem, int(finish.max())
    last = min(problem.horizon, last + (last - whole.offset) // 2 + int(problem.duration[whole.activities].max()) + 1)
    if len(finish) * (last - whole.offset) > MOST_TABLE_ENTRIES:
        return None
    return whole if last == problem.horizon else partial.window(bundles, whole.offset, last)


def _finish_off(
    partial: PartialSchedule,
    bundles: Ints,
    offset: int,
    fine: Floats,
    hot: float,
    stream: Stream,
    budget: Budget,
    left_out: Flags | None = None,
) -> None:
    """Anneal these bundles for their NPV, and place them. Those `left_out` so far begin as skipped."""
    if len(bundles) == 0:
        return
    whole, order = partial.window(bundles, offset), np.arange(len(bundles))
    if window := narrowed(partial, bundles, whole, whole.decode()):
        goal, latest = npv_goal(partial.network, window, fine), window.jobs.latest
        if left_out is not None and len(goal.fined) + len(goal.openings.last):
            skipped = window.jobs.first_job[:-1][
                goal.optional & left_out[window.activities[window.jobs.first_job[:-1]]]
            ]
            latest[skipped] = -1 - latest[skipped]
        with budget.portion() as part:
            order = anneal(window.jobs, goal, order, hot, hot / 10, stream, part)
        whole.jobs.latest[latest < 0] = LEFT_OUT
    partial.place(whole, order)

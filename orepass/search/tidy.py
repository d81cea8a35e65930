"""Tidying a schedule: drop what does not pay, and move each activity to its best period."""

import numpy as np

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.core.closure import maximum_closure
from orepass.core.demand import Demand
from orepass.core.graph import into, spread
from orepass.core.jit import kernel
from orepass.core.profile import Profile, profile_after
from orepass.preprocess.instance import Instance
from orepass.preprocess.windows import longest_paths
from orepass.problem import LEFT_OUT
from orepass.rules.timing import Timing
from orepass.schedule import Schedule
from orepass.search.choices import Choices
from orepass.search.justification import justified, overrun
from orepass.search.network import Network
from orepass.search.partial import listed_as
from orepass.verify import link_faults


def tidy(choices: Choices, timing: Timing, network: Network | None = None) -> Timing:
    """The schedule must keep the network's links. It may break a `max_wait`, which is mended if that can be done."""
    problem, network = choices.instance.problem, network or choices.network_of(timing)
    source = timing
    for turn in range(2):
        lean = _drop_losses(network, timing)
        lean = _closed_in_time(network, lean) if turn and problem.overheads else lean
        if problem.order_only.any() and np.any(
            problem.order_only & (lean.finish != timing.finish)[problem.predecessor]
        ):
            network = choices.network_of(lean)
        timing = justified(network, lean)
        if np.any(problem.max_wait[problem.wait_penalty == 0] < problem.horizon):
            waiting = np.isin(np.arange(problem.size), problem.successor[link_faults(problem, timing).overdue > 0])
            timing = timing.only(~spread(network.needed_by, waiting & ~network.required))
    return listed_as(timing, source)


def _drop_losses(network: Network, timing: Timing) -> Timing:
    """Leave out every group of activities that does not pay where it is and that nothing requires."""
    instance, problem, done = network.instance, network.instance.problem, timing.scheduled
    links, schedule = network.true_needs[done[network.true_needs["after"]]], Schedule(problem, timing)
    cash, needs = schedule.discounted_cash(), into(problem.size, links)
    if problem.wait_penalty.any():
        waited = schedule.waits.excess * problem.wait_penalty * problem.discount[schedule.waits.period]
        cash -= sum_by(problem.successor, waited, problem.size)

    def without_losses(weight: Floats, kept: Flags) -> Timing:
        kept = spread(needs, (kept | instance.required) & done)
        return timing.only(maximum_closure(np.where(kept, 0.0, weight), links["after"], links["before"]) | kept)

    safe = without_losses(cash, instance.helpful)
    if not instance.helpful.any() and np.isinf(instance.limits.penalty).all():
        return safe
    # Each activity is valued as if it alone were dropped, so the outcome has to be checked.
    profile = profile_after(instance.demand, instance.profile, timing)
    forbidden, charged = _if_dropped(instance.demand, profile, instance.limits.penalty, timing.finish)
    return _better(instance, safe, without_losses(cash + charged, forbidden > 0))


def _better(instance: Instance, timing: Timing, leaner: Timing) -> Timing:
    """`leaner`, if it is worth more and breaks no further hard limit."""
    if np.array_equal(timing.finish, leaner.finish) or instance.problem.npv(leaner) <= instance.problem.npv(timing):
        return timing
    free, left = (profile_after(instance.demand, instance.profile, each).free for each in (timing, leaner))
    return timing if np.any((left < np.minimum(free, 0) - 1e-12) & np.isinf(instance.limits.penalty)) else leaner


def _closed_in_time(network: Network, timing: Timing) -> Timing:
    """Close each overhead in the period after which its work no longer pays for it, or never open it."""
    instance, problem = network.instance, network.instance.problem
    order, before, _ = network.forward
    before, links, cash = before._replace(delay=0 * before.delay), network.true_needs, problem.discounted_cash(timing)
    for overhead in problem.overheads:
        works = timing.scheduled & (problem.duration > 0)
        # Closing before this period drops the activity, for its own work or for that of one that it needs.
        open_until = np.zeros(problem.size, np.int64)
        open_until[overhead.member] = (timing.finish * works)[overhead.member]
        np.maximum.at(open_until, links["after"], open_until[links["before"]])
        open_until = longest_paths(before, order, open_until) * timing.scheduled
        if (span := overhead.open_span(problem.start(timing), timing.finish, works, 0)) is None:
            continue
        running = np.cumsum(overhead.due(span, problem.horizon)[0] * problem.discount)
        cost = running + overhead.closing_cost * problem.discount
        cost[: span.first * overhead.from_first_work] = 0.0
        worth = np.cumsum(sum_by(open_until, cash * timing.scheduled, problem.horizon + 1)) - cost
        soonest = int(open_until[instance.required].max(initial=0))
        last = soonest + int(np.argmax(worth[soonest : max(span.last, soonest) + 1]))
        if last < span.last:
            timing = _better(
                instance, timing, _drop_losses(network, timing.only(~spread(network.needed_by, open_until > last)))
            )
    return timing


@kernel
def _if_dropped(demand: Demand, profile: Profile, penalty: Floats, finish: Ints) -> tuple[Floats, Floats]:
    forbidden, charged = np.zeros(len(finish)), np.zeros(len(finish))
    for activity in range(len(finish)):
        if finish[activity] != LEFT_OUT:
            forbidden[activity], charged[activity] = overrun(demand, profile, penalty, activity, finish[activity], -1.0)
    return forbidden, charged

"""Small problems with every rule, and the NPV of each of their schedules, worked out without the engine."""

from dataclasses import replace

import numpy as np

from orepass.core.graph import required
from orepass.preprocess.instance import prepare
from orepass.preprocess.windows import finish_windows
from orepass.problem import ALWAYS_NEEDED, LEFT_OUT, NO_MAX_LAG
from orepass.rules.pairs import Apart, Expansions
from orepass.rules.targets import Target
from tests.oracles import random_problem

RULES = ("targets", "prices", "calendars", "max_lag", "any_of", "apart", "expansions", "shapes")


def random_rules(rng, *, size=5, horizon=8, commitments=False, rules=None):
    """By default each kind of rule is there about half the time."""
    rules = [rule for rule in RULES if rng.random() < 0.45] if rules is None else rules
    problem = random_problem(rng, size=size, horizon=horizon, commitments=commitments)
    duration, links = problem.duration, len(problem.delay)
    table = {
        "predecessor": problem.predecessor.tolist(),
        "successor": problem.successor.tolist(),
        "from_start": (rng.random(links) < 0.3).tolist(),
        "to_start": (rng.random(links) < 0.7).tolist(),
        "lag": rng.choice([-2, -1, 0, 0, 0, 0, 1, 2], links).tolist(),
        "max_lag": [NO_MAX_LAG] * links,
        "any_of": [ALWAYS_NEEDED] * links,
    }
    changes, targets = {}, []

    def link(before, after, group, max_lag=NO_MAX_LAG):
        row = (before, after, rng.random() < 0.2, rng.random() < 0.8, rng.choice([-1, 0, 0, 1]), max_lag, group)
        for column, cell in zip(table.values(), row, strict=True):
            column.append(cell)

    if "shapes" in rules:
        one, other, fill, drive = rng.choice(size, 4, replace=False)
        kept = [at for at in range(links) if not {table["predecessor"][at], table["successor"][at]} & {one, other}]
        table = {name: [column[at] for at in kept] for name, column in table.items()}
        owed, reached = rng.choice([NO_MAX_LAG, 2, 3]), rng.random() < 0.5
        for shape in (one, other):
            link(shape, fill, 7, owed)
            if reached:
                link(drive, shape, ALWAYS_NEEDED)
        shapes = {"member": [one, other], "amount": [1, 1], "at_finish": True}
        targets.append(Target(name="one shape", **shapes, edges=[0, horizon], upper=1))
    for group in range(rng.integers(1, 3) if "any_of" in rules else 0):
        after, *before = rng.choice(size, rng.integers(2, 5), replace=False)
        for each in before:
            link(each, after, group)
    for at in range(len(table["lag"]) if "max_lag" in rules else 0):
        if rng.random() < 0.35:
            table["max_lag"][at] = table["lag"][at] + rng.integers(4)
    table = {name: np.array(column, int) for name, column in table.items()}
    lag, before, after = table.pop("lag"), table["predecessor"], table["successor"]
    table["delay"] = lag + table["to_start"] * duration[after] - table["from_start"] * duration[before]
    table["lag_calendar"] = np.zeros_like(lag)
    if "calendars" in rules:
        changes["working"] = np.vstack((np.ones(horizon), rng.random((2, horizon)) < 0.75))
        changes["calendar"] = rng.integers(3, size=size)
        table["lag_calendar"] = rng.integers(3, size=len(lag)) * (rng.random(len(lag)) < 0.5)
    if "prices" in rules:
        changes["sales"] = rng.integers(-1, 4, (size, 2)) * (rng.random((size, 2)) < 0.6)
        changes["price"] = rng.integers(-2, 6, (2, 3))[:, np.sort(rng.integers(3, size=horizon))]
        changes["spread_cash"] = bool(rng.random() < 0.5)
    if "apart" in rules:
        pairs = np.array([rng.choice(size, 2, replace=False) for _ in range(max(2, size // 3))])
        changes["apart"] = Apart(pairs[:, 0], pairs[:, 1], rng.integers(3, size=len(pairs)))
    if "expansions" in rules:
        resource = rng.integers(2, size=2)
        amount = problem.use.max(axis=0)[resource] * rng.choice([0.5, 1], 2)
        changes["expansions"] = Expansions(rng.integers(size, size=2), resource, amount)
        changes["capacity"] = problem.capacity * rng.choice([0, 0.5, 0.5, 1], (2, 1))
    targets += [random_target(rng, duration, horizon) for _ in range(rng.integers(1, 3) if "targets" in rules else 0)]
    return replace(problem, **table, **changes, targets=tuple(targets))


def random_target(rng, duration, horizon):
    member = np.flatnonzero(rng.random(len(duration)) < 0.75)
    first, last = (0, horizon) if rng.random() < 0.6 else np.sort(rng.choice(horizon + 1, 2, replace=False))
    length = rng.choice([1, 2, 3, horizon])
    edges = np.union1d(np.arange(0, horizon, length).clip(first, last), [last])
    kind, groups = rng.choice(["total", "total", "signed", "active", "count", "grade", "grade"]), rng.integers(1, 3)
    amount = {"signed": rng.integers(-3, 5, len(member)), "active": duration[member], "count": np.ones(len(member))}
    share = 1 if kind == "grade" else np.diff(edges) / length
    low = rng.choice([0.5, 1, 2, 3] if kind == "grade" else [0, 0.5, 1, 2]) * share
    sides = [{"lower": low}, {"upper": low + 1}, {"upper": low + 2}, {"lower": low, "upper": low + rng.integers(3)}]
    limits = sides[rng.integers(4)]
    return Target(
        name=str(kind),
        member=member,
        amount=amount.get(kind, rng.integers(6, size=len(member))),
        weight=rng.integers(4, size=len(member)) if kind == "grade" else None,
        at_finish=kind == "count",
        group=rng.integers(groups, size=len(member)),
        group_names=("a", "b")[:groups],
        edges=edges,
        penalty=rng.choice([None, 0.0, 0.7, 4.0, 30.0]) if "lower" in limits else rng.choice([None, None, 0.7, 4.0]),
        **limits,
    )


def working_periods(problem, activity, finish):
    """None if it cannot finish then."""
    working, duration = problem.working[problem.calendar[activity]], problem.duration[activity]
    periods = [period for period in range(1, finish + 1) if working[period - 1]][-duration:] if duration else []
    if len(periods) < duration or (periods and periods[-1] != finish):
        return None
    start = periods[0] if periods else finish + 1
    return periods if start >= problem.earliest_start[activity] and finish <= problem.deadline[activity] else None


def every_schedule(problem):
    """Each feasible schedule, as a row of finishes, and its NPV."""
    horizon, size, growth = problem.horizon, problem.size, 1 + problem.discount_rate
    # Tables by [activity, finish]. The last column, which LEFT_OUT indexes, is empty.
    works, cash = np.zeros((size, horizon + 2, horizon + 1)), np.zeros((size, horizon + 2))
    opening, options = np.zeros((size, horizon + 2), int), [[] if must else [LEFT_OUT] for must in problem.mandatory]
    for activity, end in np.ndindex(size, horizon + 1):
        if (periods := working_periods(problem, activity, end)) is not None:
            options[activity].append(end)
            works[activity, end, periods], opening[activity, end] = 1, periods[0] - 1 if periods else end
            paid = periods if problem.spread_cash and periods else [end]
            earned = [problem.value[activity] + problem.sales[activity] @ problem.price[:, max(t, 1) - 1] for t in paid]
            cash[activity, end] = np.mean([amount / growth**t for amount, t in zip(earned, paid, strict=True)])
    finish = np.stack(np.meshgrid(*options, indexing="ij"), axis=-1).reshape(-1, size).astype(int)
    finish = finish[_keeps_links(problem, finish, opening[np.arange(size), finish])]
    work, done = works[np.arange(size), finish], finish != LEFT_OUT
    npv, feasible = cash[np.arange(size), finish].sum(axis=1), np.ones(len(finish), bool)

    for resource, capacity in enumerate(problem.capacity):
        need, have = np.einsum("sat,a->st", work, problem.use[:, resource])[:, 1:], np.tile(capacity, (len(finish), 1))
        for activity, expanded, amount in zip(*problem.expansions, strict=True):
            have += (
                (expanded == resource) * amount * (done[:, [activity]] & (np.arange(horizon) >= finish[:, [activity]]))
            )
        if problem.cumulative[resource]:
            need, have = need.cumsum(axis=1), have.cumsum(axis=1)
        feasible &= np.all(need <= have + 1e-9, axis=1)

    ends = done[:, :, None] & (np.arange(horizon + 1) == np.maximum(finish, 1)[:, :, None])
    for target in problem.targets:
        evenly = (problem.duration > 0) & (not target.at_finish)
        share = np.where(evenly[:, None], work / np.maximum(problem.duration, 1)[:, None], ends)[:, target.member]
        for group, window in np.ndindex(target.shape):
            within = share[:, :, target.edges[window] + 1 : target.edges[window + 1] + 1].sum(axis=2) * (
                target.group == group
            )
            past = [
                0 if each is None else each[group, window] for each in (target.done, target.done_weight, target.excused)
            ]
            total = within @ (target.amount * (1 if target.weight is None else target.weight)) + past[0]
            scale = 1 if target.weight is None else within @ target.weight + past[1]
            sides = [(1, target.upper[window]), (-1, target.lower[window])]
            miss = np.max(
                [0 * total, *(sign * (total - limit * scale) - past[2] for sign, limit in sides if np.isfinite(limit))],
                axis=0,
            )
            if target.penalty is None:
                feasible &= miss <= 1e-9
            else:
                npv -= miss * target.penalty / growth ** target.edges[window + 1]
    return finish[feasible], npv[feasible]


def _keeps_links(problem, finish, opening):
    done, keeps, met = finish != LEFT_OUT, np.ones(len(finish), bool), {}
    for at, (before, after) in enumerate(zip(problem.predecessor, problem.successor, strict=True)):
        from_start, to_start = problem.from_start[at], problem.to_start[at]
        lag = problem.delay[at] - to_start * problem.duration[after] + from_start * problem.duration[before]
        trigger, event = (opening if from_start else finish)[:, before], (opening if to_start else finish)[:, after]
        counted = np.append(0, np.cumsum(problem.working[problem.lag_calendar[at]]))
        waited = (counted[event] - counted[trigger] >= lag) & ((event >= trigger) | (lag < 0))
        group = (after, problem.any_of[at]) if problem.any_of[at] != ALWAYS_NEEDED else (after, -1 - at)
        met[group] = met.get(group, ~done[:, after]) | (done[:, before] & waited)
        if problem.max_lag[at] != NO_MAX_LAG:
            keeps &= ~done[:, before] | (done[:, after] & (event - trigger <= problem.max_lag[at]))
    for one, other, gap in zip(*problem.apart, strict=True):
        between = np.maximum(opening[:, one] - finish[:, other], opening[:, other] - finish[:, one])
        keeps &= ~(done[:, one] & done[:, other]) | (between >= gap)
    return np.all([keeps, *met.values()], axis=0)


def best_npv(problem):
    """None if there is no schedule."""
    npv = every_schedule(problem)[1]
    return npv.max() if len(npv) else None


def schedulable(seed, **shape):
    """A random instance without what cannot be scheduled. Every other seed has commitments, and two in three rules."""
    rng = np.random.default_rng(seed)
    while True:
        problem = random_rules(rng, commitments=seed % 2 == 1, rules=None if seed % 3 else (), **shape)
        while (possible := np.less_equal(*finish_windows(problem))).sum() > 1 and possible[required(problem)].all():
            if possible.all():
                return prepare(problem), rng
            problem = problem.subset(possible)

"""Small problems, and slow, obvious answers to them that share no logic with the engine."""

from graphlib import TopologicalSorter
from itertools import accumulate

import numpy as np

from orepass.problem import LEFT_OUT, Problem


def make_problem(duration, value, links=(), *, use=None, capacity=None, horizon=None, rate=0.01, **optional):
    """A problem from lists. A link is `(predecessor, successor)` for finish-to-start, or has its delay third.

    `use` has a row per activity; `capacity` a number or a row of periods per resource.
    """
    links = [(*link, duration[link[1]]) if len(link) == 2 else link for link in links]
    rows = [np.broadcast_to(row, horizon or len(row)) for row in ([] if capacity is None else capacity)]
    return Problem(
        duration=duration,
        value=value,
        use=np.zeros((len(duration), 0)) if use is None else np.reshape(use, (len(duration), len(rows))),
        capacity=np.array(rows) if rows else np.zeros((0, horizon)),
        predecessor=[link[0] for link in links],
        successor=[link[1] for link in links],
        delay=[link[2] for link in links],
        discount_rate=rate,
        **optional,
    )


def small_mine(**changes):
    """One crew drives a decline and mines two stopes, the richer first. The third does not pay for its drive.

    The best schedule is SMALL_MINE_FINISH.
    """
    arguments = {
        "duration": [2, 2, 3, 1, 1],
        "value": [-10, 40, 30, -20, 5],
        "links": [(0, 1), (0, 2), (0, 3), (3, 4)],
        "use": [1, 1, 1, 1, 1],
        "capacity": [1],
        "horizon": 10,
        "rate": 0.1,
        "activity_names": ("decline", "rich stope", "lean stope", "far drive", "far stope"),
        "resource_names": ("crew",),
    }
    return make_problem(**arguments | changes)


SMALL_MINE_FINISH = [2, 4, 7, LEFT_OUT, LEFT_OUT]
SMALL_MINE_NPV = -10 / 1.1**2 + 40 / 1.1**4 + 30 / 1.1**7


def crowded(seed, size, horizon, longest=6):
    rng = np.random.default_rng(seed)
    links = [(int(rng.integers(after - 20, after)), after) for after in range(20, size, 2)]
    use = rng.integers(1, 6, (size, 2))
    return make_problem(
        rng.integers(1, longest + 1, size), rng.uniform(-2, 9, size), links, use=use, capacity=[9, 10], horizon=horizon
    )


def random_problem(rng, *, size=5, horizon=8, commitments=False, resources=2, mode="mixed", negative_lags=True):
    """A problem with every awkward feature. `mode` is `renewable`, `cumulative` or `mixed`.

    With `commitments` it may have no feasible schedule. Positions are not in topological order.
    """
    duration = rng.choice([0, 1, 1, 2, 2, 3], size)
    order = rng.permutation(size)
    links = []
    for _ in range(rng.integers(size // 2, 3 * size // 2 + 1) if size > 1 else 0):
        before, after = order[np.sort(rng.choice(size, 2, replace=False))]
        for _ in range(2 if rng.random() < 0.15 else 1):
            finish_start, start_finish = duration[after], -duration[before]
            start_start, finish_finish = finish_start + start_finish, 0
            delay = rng.choice([finish_start, finish_start, start_start, finish_finish, start_finish])
            lag = rng.choice([-2, -1, 0, 0, 0, 1, 2] if negative_lags else [0, 0, 0, 1, 2])
            links.append((before, after, delay + lag))
    unit = rng.choice([1.0, 0.1, 250.0], resources)
    capacity = np.repeat(rng.integers(2, 5, (resources, 1)), horizon, axis=1)
    for row in capacity:
        for _ in range(rng.integers(3)):
            first = rng.integers(horizon)
            row[first : first + rng.integers(1, horizon // 2 + 2)] = rng.integers(6)
    optional = {}
    if commitments:
        optional = {
            "earliest_start": np.where(rng.random(size) < 0.25, rng.integers(1, horizon // 2 + 2, size), 1),
            "deadline": np.where(rng.random(size) < 0.3, rng.integers(horizon // 3, horizon + 1, size), horizon),
            "mandatory": rng.random(size) < 0.25,
        }
    return make_problem(
        duration,
        rng.integers(-8 if rng.random() < 0.8 else 0, 16, size),
        links,
        use=rng.integers(0, 4, (size, resources)) * unit,
        capacity=capacity * unit[:, None],
        horizon=horizon,
        rate=rng.choice([0.0, 0.01, 0.1, 0.1, 0.4]),
        cumulative=rng.random(resources) < {"renewable": 0, "mixed": 0.5, "cumulative": 1}[mode],
        **optional,
    )


def feasible_schedules(problem):
    """Every feasible schedule, as a tuple of finish periods."""
    needs = {activity: [] for activity in range(problem.size)}
    for before, after, delay in zip(problem.predecessor, problem.successor, problem.delay, strict=True):
        needs[after].append((int(before), int(delay)))
    order = list(TopologicalSorter({key: [link[0] for link in links] for key, links in needs.items()}).static_order())
    duration, use, capacity = problem.duration.tolist(), problem.use.tolist(), problem.capacity.tolist()
    finish = [LEFT_OUT] * problem.size

    def fits(load):
        for need, have, cumulative in zip(load, capacity, problem.cumulative, strict=True):
            pairs = zip(accumulate(need), accumulate(have), strict=True) if cumulative else zip(need, have, strict=True)
            if any(needed > had * (1 + 1e-10) for needed, had in pairs):
                return False
        return True

    def extend(depth, load):
        if depth == problem.size:
            yield tuple(finish)
            return
        activity = order[depth]
        if not problem.mandatory[activity]:
            yield from extend(depth + 1, load)
        if any(finish[before] == LEFT_OUT for before, _ in needs[activity]):
            return
        released = problem.earliest_start[activity] + duration[activity] - 1
        first = max([released] + [finish[before] + delay for before, delay in needs[activity]])
        for period in range(first, problem.deadline[activity] + 1):
            heavier = [row.copy() for row in load]
            for row, amount in zip(heavier, use[activity], strict=True):
                for column in range(period - duration[activity], period):
                    row[column] += amount
            if fits(heavier):
                finish[activity] = period
                yield from extend(depth + 1, heavier)
        finish[activity] = LEFT_OUT

    yield from extend(0, [[0.0] * problem.horizon for _ in capacity])


def enumerate_optimum(problem):
    """The highest NPV of any feasible schedule, or None if there is none."""
    value, growth = problem.value.tolist(), 1 + problem.discount_rate
    return max(
        (
            sum(cash / growth**period for cash, period in zip(value, finish, strict=True) if period != LEFT_OUT)
            for finish in feasible_schedules(problem)
        ),
        default=None,
    )

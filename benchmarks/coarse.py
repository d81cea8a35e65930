"""Inputs in the shape that underground studies often have, made from our daily mines.

A few dozen long periods, steep discounting, durations of one period and tens of thousands of start-to-start links.

    python benchmarks/coarse.py DATA/mines/mine-4400 --time-limit 60
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

import orepass
from orepass.core.graph import predecessors, topological_order
from orepass.preprocess.windows import longest_paths, release
from orepass.problem import Problem
from storage import read_design


def coarsen(
    mine: Problem, *, activities: int = 3400, links: int = 55_000, periods: int = 60, days: int = 30, rate: float = 0.09
) -> Problem:
    """The first `activities` that the mine can reach, each done within one period of `days` days.

    An activity uses its totals at once, so the fewer the days, the fewer fit side by side. It is linked to its nearest
    ancestors, about `links` in all, with the whole periods that the daily chain between them takes as the lag.
    """
    order = topological_order(mine)
    reach = longest_paths(predecessors(mine), order, release(mine))
    keep = np.zeros(mine.size, bool)
    keep[order[np.argsort(reach[order], kind="stable")][:activities]] = True
    mine = mine.subset(keep)
    before, after, lead = _nearest_ancestors(mine, links // mine.size + 1).T
    daily = mine.capacity[:, np.minimum(np.arange(periods * days), mine.horizon - 1)]
    return Problem(
        duration=np.ones(mine.size),
        value=mine.value,
        use=mine.use * mine.duration[:, None],
        capacity=daily.reshape(-1, periods, days).sum(axis=2),
        predecessor=before,
        successor=after,
        delay=lead // days,
        discount_rate=rate,
        cumulative=mine.cumulative,
        activity_names=mine.activity_names,
        resource_names=mine.resource_names,
    )


def scaled(problem: Problem, resource: str, factor: float) -> Problem:
    capacity = problem.capacity.copy()
    capacity[problem.resource_names.index(resource)] *= factor
    return replace(problem, capacity=capacity)


def _nearest_ancestors(mine: Problem, most: int) -> np.ndarray:
    """Rows of ancestor, activity and the days between their finishes. Direct predecessors are always among them."""
    needs = predecessors(mine)
    leads: dict[int, dict[int, int]] = {}
    for activity in topological_order(mine).tolist():
        own = slice(needs.first[activity], needs.first[activity + 1])
        direct, lead = needs.other[own].tolist(), {}
        for before, delay in zip(direct, needs.delay[own].tolist(), strict=True):
            for ancestor, days in {before: 0, **leads[before]}.items():
                lead[ancestor] = max(lead.get(ancestor, 0), days + delay)
        nearest = dict.fromkeys([*direct, *sorted(lead, key=lead.__getitem__)])
        leads[activity] = {ancestor: lead[ancestor] for ancestor in list(nearest)[: max(most, len(direct))]}
    return np.array([(ancestor, activity, days) for activity in leads for ancestor, days in leads[activity].items()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("mines", type=Path, nargs="+")
    parser.add_argument("--days", type=int, nargs="+", default=[30, 10], help="lengths of a period to try")
    parser.add_argument("--scale", nargs=2, metavar=("RESOURCE", "FACTOR"), help="of one resource's capacity")
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    print("| Mine | Days a period | Activities | Links | NPV | Bound | Gap | Seconds |\n" + "| --- " * 8 + "|")
    for source in arguments.mines:
        for days in arguments.days:
            problem = coarsen(read_design(source).problem(), days=days)
            if arguments.scale:
                problem = scaled(problem, arguments.scale[0], float(arguments.scale[1]))
            result = orepass.solve(problem, orepass.Settings(time_limit=arguments.time_limit))
            gap = "none" if result.gap is None else f"{result.gap:.2%}"
            print(
                f"| {source.name} | {days} | {problem.size:,} | {len(problem.delay):,} | {result.npv:,.0f} "
                f"| {result.upper_bound:,.0f} | {gap} | {result.seconds:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()

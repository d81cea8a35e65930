"""What a schedule chose where the design left a choice, and what that means for the work left out."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from orepass.arrays import Flags, Ints
from orepass.problem import ALWAYS_NEEDED
from orepass.rules.targets import Target
from orepass.rules.timing import Timing
from orepass.verify import periods_early
from storage.results.placement import Placement, Rows

_NONE = -1


class Choices:
    def __init__(self, placement: Placement, timing: Timing) -> None:
        self._placement, self._finish, self._scheduled = placement, timing.finish, timing.scheduled
        self._periods, self._timing = placement.periods(timing), placement.timing(timing)

    def rows(self) -> Iterator[Rows]:
        placement, problem, scheduled = self._placement, self._placement.as_designed, self._scheduled
        for target in self._alternatives():
            order = np.argsort(target.group, kind="stable")
            groups = pl.Series([name or None for name in target.group_names], dtype=pl.String)
            options = self._options(target.member[order], scheduled[target.member[order]])
            yield {**options, "kind": "alternative", "choice": target.name, "group_name": groups[target.group[order]]}

        links = np.flatnonzero(problem.any_of != ALWAYS_NEEDED)
        links = links[np.lexsort((problem.any_of[links], problem.successor[links]))]
        in_time = periods_early(problem, *self._periods) == 0
        holds = scheduled[problem.predecessor] & scheduled[problem.successor] & in_time
        yield {
            **self._options(problem.predecessor[links], holds[links]),
            "kind": "link",
            "choice": placement.design.links_with_rules["any_of"].gather(links),
            "group_name": placement.ids(problem.successor[links]),
        }

        activity, resource, amount = problem.expansions
        names = pl.Series(problem.resource_names, dtype=pl.String).gather(resource)
        options = self._options(activity, scheduled[activity])
        yield {**options, "kind": "expansion", "choice": names, "group_name": None, "capacity": amount}

    def chosen_instead(self) -> Ints:
        """Per activity left out of a group that has its fill: the position of a member that is in."""
        instead = np.full(len(self._finish), _NONE)
        for target in self._alternatives():
            taken = self._scheduled[target.member] & self._counts(target)
            winner = np.full(target.shape[0], _NONE)
            winner[target.group[taken]] = target.member[taken]
            is_full = np.bincount(target.group[taken], minlength=len(winner)) + 1 > target.upper[0]
            displaced = ~self._scheduled[target.member] & (is_full & (winner != _NONE))[target.group]
            instead[target.member[displaced]] = winner[target.group[displaced]]
        return instead

    def missing_predecessor(self, possible: Flags) -> Ints:
        """Per activity left out: the position of a predecessor that is out too, with all its alternatives."""
        problem = self._placement.problem
        own_number = np.where(problem.any_of == ALWAYS_NEEDED, -1 - np.arange(len(problem.any_of)), problem.any_of)
        need = np.unique(np.c_[problem.successor, own_number], axis=0, return_inverse=True)[1].ravel()
        missing = np.full(problem.size, _NONE)
        # A predecessor that was ruled out explains more than one that was passed over, so it is written last.
        for available in (self._scheduled, self._scheduled | possible):
            unmet = np.bincount(need, available[problem.predecessor] | problem.order_only)[need] == 0
            links = np.flatnonzero(unmet & ~self._scheduled[problem.successor])
            missing[problem.successor[links]] = problem.predecessor[links]
        return missing

    def _alternatives(self) -> Iterator[Target]:
        stated = self._placement.design.targets.iter_rows(named=True)
        for target, row in zip(self._placement.as_designed.targets, stated, strict=True):
            is_count = target.at_finish and target.weight is None
            if is_count and row["per_unit"] == "life" and np.isfinite(target.upper).any() and len(target.member):
                yield target

    def _counts(self, target: Target) -> Flags:
        """Per member: whether it finishes within the target's one window."""
        finish = np.maximum(self._finish[target.member], 1)
        return (finish > target.edges[0]) & (finish <= target.edges[1])

    def _options(self, activities: Ints, chosen: Flags) -> dict[str, Any]:
        when = self._timing[activities].select(pl.when(pl.Series(chosen)).then(pl.col("finish_period", "finish_date")))
        return {"activity_id": self._placement.ids(activities), "chosen": chosen, "capacity": None, **when.to_dict()}

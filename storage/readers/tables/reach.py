"""What can never be scheduled, whatever else is done, and what is lost with it.

Each test is one that no schedule can pass, so the counts are lower bounds. Nothing here is compiled, since `validate`
does not wait for the engine.
"""

from collections.abc import Container, Iterator, Mapping
from functools import cached_property

import numpy as np
import polars as pl

from orepass.arrays import Flags, Floats, Ints
from storage import rules
from storage.design import Design
from storage.readers import limits
from storage.readers.findings import Findings, listed, quoted

_SLACK = 1 + 1e-9
_MOST_LEVELS = 200
"""Of a capacity, for which the longest stretch is looked for."""


def warn_of_lost_work(
    design: Design,
    spread: Mapping[str, tuple[float, str]],
    rates: Container[str],
    never: Flags,
    file: str,
    findings: Findings,
) -> None:
    """`spread` and `rates` are as for `Reach.obstacles`, and `never` marks the activities whose value says so."""
    reach, blocked = Reach(design), never.copy()
    for stopped, cause in reach.obstacles(spread, rates):
        blocked |= stopped
        findings.warn(design.name, cause)
    if never.any():
        cause = f"have a loss past {limits.LARGEST_NUMBER:g}, which means never"
        findings.warn(file, f"{reach.named(never)} {cause}. {reach.loss(never)}")
    if (late := reach.too_late() & ~reach.lost_with(blocked)).any():
        cause = "cannot finish by their deadline or the horizon, even with no limits"
        findings.warn(design.name, f"{reach.named(late)} {cause}. {reach.loss(late)}")


class Reach:
    def __init__(self, design: Design) -> None:
        self.design, self.duration = design, design.activities["duration"].to_numpy()
        self._started = np.zeros(len(self.duration), bool)
        self._started[design.positions(design.progress["id"])] = True
        self._slows = design.min_pace < 1
        self._never_pauses = design.calendar_numbers() == 0

    def never_scheduled(self) -> Flags:
        """Those that meet any of the `obstacles` or are `too_late`, and all that need them."""
        return self.lost_with(np.any([self.too_late(), *(blocked for blocked, _ in self.obstacles({}, ()))], axis=0))

    def obstacles(self, spread: Mapping[str, tuple[float, str]], rates: Container[str]) -> Iterator[tuple[Flags, str]]:
        """Activities that cannot be done even alone, and why.

        `spread` has the capacities that were given per month or year. `rates` are the resources not read as totals.
        """
        horizon = self.design.scenario.horizon
        too_long = (self.duration > horizon) & ~self._started
        found = [(too_long, f"are longer than the horizon of {horizon:,} periods", "")]
        for over, cause, hint in (*self._over_capacity(spread, rates), *self._over_targets()):
            found.append((over & ~too_long, cause, hint))
        for blocked, cause, hint in found:
            if (blocked := blocked & ~self._started).any():
                yield blocked, f"{self.named(blocked)} {cause}. {self.loss(blocked)}{hint and '. '}{hint}"

    def named(self, chosen: Flags) -> str:
        titles = self.design.titles.filter(chosen).to_list()
        return f"{len(titles):,} of the activities ({listed(titles, 3)})"

    def loss(self, blocked: Flags) -> str:
        lost = self.lost_with(blocked)
        others, earnings = lost.sum() - blocked.sum(), np.maximum(self.design.best_cash(), 0)
        who = (
            f"They are never scheduled, nor are the {others:,} that need them" if others else "They are never scheduled"
        )
        money = (
            f", with {earnings[lost].sum():,.0f} of the {earnings.sum():,.0f} to be earned" if earnings.any() else ""
        )
        return f"{who}: {lost.sum():,} of {len(lost):,} activities{money}"

    def lost_with(self, blocked: Flags) -> Flags:
        """These, and all that need one of them: successors, and predecessors under a `max_lag`."""
        if not blocked.any():
            return blocked
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order

        links, before, after = self._links
        owed, seeds, size = links["max_lag"].is_not_null().to_numpy(), np.flatnonzero(blocked), len(blocked)
        firm = links["order_only"].is_null().to_numpy()
        tail, head = (
            np.r_[before[firm], after[owed], np.full(len(seeds), size)],
            np.r_[after[firm], before[owed], seeds],
        )
        open_to = ~self._started[head]
        graph = csr_array((np.ones(open_to.sum()), (tail[open_to], head[open_to])), shape=(size + 1, size + 1))
        lost = np.zeros(size + 1, bool)
        lost[breadth_first_order(graph, size, return_predecessors=False)] = True
        return lost[:size]

    def too_late(self) -> Flags:
        """Those whose links and earliest starts alone take them past their deadline or the horizon."""
        activities, scenario, (links, before, after) = self.design.activities, self.design.scenario, self._links
        waited = np.maximum(activities["earliest_start"].fill_null(1).to_numpy(), scenario.status_period or 1) - 1.0
        waited[self._started] = -np.inf
        timed = ~self._started[after] & (links["lag_calendar"].is_null() | (links["lag"] >= 0)).to_numpy()
        timed &= links["order_only"].is_null().to_numpy()
        start, finish, duration = waited.tolist(), (waited + self.duration).tolist(), self.duration.tolist()
        waiting = np.bincount(after[timed], minlength=len(start)).tolist()
        following: list[list[tuple[int, int, str, int]]] = [[] for _ in start]
        for link in zip(
            before[timed].tolist(), after[timed].tolist(), *links.filter(timed)["type", "lag"], strict=True
        ):
            following[link[0]].append(link)
        ready = [activity for activity, count in enumerate(waiting) if not count]
        for activity in ready:
            finish[activity] = max(finish[activity], start[activity] + duration[activity])
            for _, other, kind, lag in following[activity]:
                pushed = start if kind[1] == "S" else finish
                pushed[other] = max(pushed[other], (start if kind[0] == "S" else finish)[activity] + lag)
                waiting[other] -= 1
                if not waiting[other]:
                    ready.append(other)
        last = np.minimum(activities["deadline"].fill_null(scenario.horizon).to_numpy(), scenario.horizon)
        return np.asarray(np.array(finish) > last)

    @cached_property
    def _links(self) -> tuple[pl.DataFrame, Ints, Ints]:
        """Those that are no alternatives."""
        links = self.design.links_with_rules.filter(pl.col("any_of").is_null())
        return links, self.design.positions(links["predecessor"]), self.design.positions(links["successor"])

    def _over_capacity(
        self, spread: Mapping[str, tuple[float, str]], rates: Container[str]
    ) -> Iterator[tuple[Flags, str, str]]:
        design = self.design
        modes = dict(design.resources.select("resource", "mode").iter_rows())
        for name, capacity in zip(design.use.columns, design.capacity(), strict=True):
            capacity = (capacity + design.expansions.filter(pl.col("resource") == name)["capacity"].sum()) * _SLACK
            use = design.use[name].to_numpy() * (self.duration > 0)
            if modes[name] == "cumulative":
                cause = f"need more of {quoted(name)} than the {capacity.sum():,.6g} of the whole horizon"
                yield use * self.duration > capacity.sum(), cause, ""
                continue
            is_held = design.quantities[name].basis == "held"
            steady = ~self._slows | is_held
            # The first and last periods may be slower than `min_pace`, so work that fits in those two needs no more.
            least_pace = np.minimum(design.min_pace, self.duration / 2)
            yield (
                ~steady & (use * least_pace > capacity.max()),
                f"need more {quoted(name)} than its {capacity.max():,.6g} per period, even at their `min_pace`",
                "",
            )
            if (over := steady & (use > capacity.max())).any():
                least, most = (f"{amount:,.6g}" for amount in (use[over].min(), use[over].max()))
                needs = least if least == most else f"{least} to {most}"
                cause = f"need more than its capacity of {capacity.max():,.6g} per period from {quoted(name)}: {needs}"
                hints = [_how_to_state_a_total(name, *spread[name], capacity.max())] if name in spread else []
                if name in rates and np.median(use[over] / self.duration[over]) <= capacity.max():
                    hints.insert(0, f'If the column holds totals per activity, set `totals = ["{name}"]`')
                if not is_held:
                    hints.append("If they may run slower, give them a `min_pace`")
                yield over, cause, ". ".join(hints)
            cause = f"find no unbroken stretch with enough {quoted(name)}"
            hint = "Work pauses over a calendar's time off, but not over a capacity of 0" if not capacity.all() else ""
            yield ~over & steady & self._never_pauses & (self.duration > _longest_stretch(capacity, use)), cause, hint

    def _over_targets(self) -> Iterator[tuple[Flags, str, str]]:
        design = self.design
        hard = design.targets.filter(
            pl.col("max").is_not_null(), pl.col("penalty").is_null(), pl.col("weight").is_null()
        )
        for row in hard.to_dicts():
            target = rules.make_target(row, design.quantities, design.scenario)
            if target.edges[0] or target.edges[-1] < design.scenario.horizon or np.any(target.amount < 0):
                continue
            periods, lengths = np.maximum(self.duration[target.member], 1), np.diff(target.edges)
            touched = np.ceil((periods - 1) / lengths[1:-1].min(initial=lengths.max())) + 1
            touched = np.where(self._never_pauses[target.member], touched, periods)
            touched = np.where(self._slows[target.member], len(lengths), np.minimum(touched, len(lengths)))
            over = np.zeros(len(self.duration), bool)
            over[target.member] = target.amount / (1 if target.at_finish else touched) > target.upper.max() * _SLACK
            yield over, f"each break the max of {row['max']:,.10g} of the target {quoted(row['target'])} alone", ""


def _how_to_state_a_total(name: str, amount: float, per: str, share: float) -> str:
    return (
        f"Its {amount:,.10g} a {per} was spread evenly, to {share:,.{0 if share >= 100 else 2}f} a period. For a true "
        f"total per {per}, add a row to the targets with `quantity` = {name}, `per` = {per} and `max` = {amount:.10g}, "
        "and give the resource the most that one period can take"
    )


def _longest_stretch(capacity: Floats, use: Floats) -> Ints:
    """For each use, the most periods in a row that have room for it."""
    levels = np.unique(capacity)
    if len(levels) > _MOST_LEVELS:
        return np.full(len(use), len(capacity))
    longest = [np.diff(np.flatnonzero(np.r_[True, capacity < level, True])).max() - 1 for level in levels]
    return np.asarray(np.array([*longest, 0])[np.searchsorted(levels, use)])

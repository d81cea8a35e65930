"""Why an activity is where it is, or is left out, in plain sentences."""

from collections import defaultdict
from typing import Any

import polars as pl

from orepass.core.wording import counted
from storage.results import StoredRun
from storage.results.outcomes import money
from storage.results.schema import REASONS
from storage.results.steadiness import freeze_end

Row = dict[str, Any]

_BY_CHOICE = ("never_pays", "outside_pit", "not_chosen")
_HELD_BY = {
    "link": "waits for its predecessor {other}",
    "max_lag": "is held back so that {other} can follow within its maximum lag",
    "max_wait": "is held back so that {other} does not wait too long for it",
    "destination": "waits for room at {name}, where its material goes",
    "overhead": "is put off, as starting sooner would add to the overhead {name}",
    "apart": "must keep apart from {other}, which goes first",
    "resource": "waits for {name}, of which there is too little to start sooner",
    "target": "is held by the target {name}, which an earlier start would miss",
    "calendar": "waits for the end of time off in the calendar {name}",
    "price": "waits for a better price",
    "interest": "is put off to save interest: it costs money, and could start sooner",
    "progress": "had started before the re-plan, so it stays where it is",
    "freeze": "is held by the freeze up to {freeze}",
    "steady": "could start sooner, but this plan moves as little as it can from the one before",
    "none": "could start sooner: nothing holds it",
}
_LIMITS = ("resource", "target", "destination")
_TOGETHER = {
    "date": "{who} would start before it may",
    "freeze": "{who} would break the freeze",
    "resource": "{who} would need more {name} than there is",
    "target": "{who} would miss the target {name}",
    "destination": "{who} would overfill {name}",
    "price": "no rule would be broken, but they would get a worse price",
    "interest": "no rule would be broken, but they would be worth less, as money is spent sooner",
    "none": "no rule would be broken, and they would be worth no less",
}


class Explainer:
    """Activities are named by their rows in `run.activities`."""

    def __init__(self, run: StoredRun) -> None:
        self._run, self._unit, self._freeze = run, run.period_name, freeze_end(run)
        self.titles = run.titles
        self.rows = run.activities.to_dicts()
        self.row_of = {row["activity_id"]: index for index, row in enumerate(self.rows)}
        self._links_into: dict[str, dict[str, tuple[str, int]]] = defaultdict(dict)
        links = run.table("links")
        for before, after, kind, lag in links.select("predecessor", "successor", "type", "lag").rows():
            self._links_into[after][before] = kind, lag
        self._long_waits: dict[str, list[Row]] = defaultdict(list)
        self._only_ordered_before: dict[str, list[str]] = defaultdict(list)
        for link in links.filter(pl.col("order_only") | (pl.col("excess_wait") > 0)).to_dicts():
            if link["excess_wait"]:
                self._long_waits[link["successor"]].append(link)
            if link["order_only"]:
                self._only_ordered_before[link["predecessor"]].append(link["successor"])
        self.next_in_chain = [self.row_of.get(row["driver_activity"]) for row in self.rows]
        self._open_loops()

    def chain(self, index: int) -> list[int]:
        """The activity, the one it waits for, and so on back to a date."""
        chain, step = {index: None}, self.next_in_chain[index]
        while step is not None and step not in chain:
            chain[step], step = None, self.next_in_chain[step]
        return list(chain)

    def when(self, index: int) -> str:
        row = self.rows[index]
        if row["start_period"] > row["finish_period"]:
            return self._day(row, "finish")
        return f"{self._day(row, 'start')} to {self._day(row, 'finish')}"

    def held_by(self, index: int) -> str | None:
        """What follows "It" in a sentence. None if the activity is left out, or its run has no drivers."""
        row = self.rows[index]
        driver, other = row["driver"], self.titles.get(row["driver_activity"])
        if driver == "date" and row["driver_name"] == "freeze":
            return f"starts as soon as it can after the freeze, which lasts up to {self._freeze}"
        if driver == "date":
            status = self._run.info["status_period"]
            if (row["earliest_start"] or 1) > (status or 1):
                return "starts on its earliest start date"
            return f"starts as soon as the {'re-plan' if status else 'plan'} does"
        if driver is None:
            return None
        if row["binding"] in _LIMITS and row["binding_activity"] in (None, row["activity_id"]) and driver != "freeze":
            limit = _HELD_BY[row["binding"]].format(name=row["binding_name"])
            return f"{limit}, even if {other or 'the work tied to it'} moves too"
        words = _HELD_BY[driver].format(name=row["driver_name"], other=other, freeze=self._freeze)
        link = self._links_into[row["activity_id"]].get(row["driver_activity"])
        if driver == "link" and not link:
            return f"waits for {other}, which stands in for a predecessor that it does without"
        if driver == "link" and link and link != ("FS", 0):
            return f"{words} ({link[0]}, with a lag of {counted(link[1], self._unit)})"
        if other is None or driver in ("link", "max_lag", "max_wait", "apart"):
            return words
        if driver in ("resource", "target") and not link:
            return f"{words}; {other} makes room when it finishes"
        return f"{words}; it follows {other}"

    def sentences(self, index: int) -> list[str]:
        row = self.rows[index]
        return self._scheduled(index, row) if row["scheduled"] else self._left_out(row)

    def _open_loops(self) -> None:
        """A stope may wait for its fill, which follows the stope. The chain then goes on from the stope's access."""
        reached_from: dict[int, int] = {}
        for root in range(len(self.rows)):
            step: int | None = root
            while step is not None and step not in reached_from:
                reached_from[step], step = root, self.next_in_chain[step]
            if step is not None and reached_from[step] == root:
                loop = self.chain(step)
                first = min(loop, key=lambda each: self.rows[each]["start_period"])
                before = (self.row_of[name] for name in self._links_into[self.rows[first]["activity_id"]])
                ways_out = [each for each in before if self.rows[each]["scheduled"] and each not in loop]
                self.next_in_chain[first] = max(
                    ways_out, key=lambda each: self.rows[each]["finish_period"], default=None
                )

    def _scheduled(self, index: int, row: Row) -> list[str]:
        verb = "is a milestone, at" if row["start_period"] > row["finish_period"] else "runs from"
        said = [f"{self.titles[row['activity_id']]} {verb} {self.when(index)}."]
        if row["driver"] is None:
            return [*said, "This run was stored by an earlier release, which did not record why. Plan it again to see."]
        said.append(f"It {self.held_by(index)}.")
        if row["driver"] in ("resource", "target") and row["value"] < 0:
            said.append("As it costs money, starting sooner would pay only if that brought other work forward.")
        said += self._together(row) + self._slowed(row)
        said += [
            f"It follows {self.titles[link['predecessor']]} {counted(link['excess_wait'], self._unit)} later than "
            f"its max_wait allows, at {money(link['wait_penalty'])} for each."
            for link in self._long_waits.get(row["activity_id"], ())
            if link["wait_penalty"]
        ]
        if row["free_float"] is None and row["total_float"] is not None:
            total = counted(row["total_float"], self._unit)
            said.append(
                f"If the work linked to it moves too, and capacity and the destinations allow, it can slip {total}."
            )
        elif row["free_float"] is not None:
            free, total = (counted(row[name], self._unit) for name in ("free_float", "total_float"))
            alone = f"It can slip {free} with nothing else moved" if row["free_float"] else "It cannot slip on its own"
            if row["total_float"] > row["free_float"]:
                pushed = f"If the work linked to it moves too, and capacity allows, it can slip {total}"
                said += [f"{alone}.", f"{pushed} before something misses its deadline or the plan's end."]
            else:
                said.append(
                    f"{alone}; any {'more' if row['free_float'] else 'slip'} misses a deadline or the plan's end."
                )
        return said

    def _together(self, row: Row) -> list[str]:
        """What comes of moving it with all that it is tied to."""
        binding, who = row["binding"], row["binding_activity"]
        if binding is None or row["driver"] == "freeze":
            return []
        who = "they" if who is None else "it" if who == row["activity_id"] else self.titles[who]
        count = 0 if binding in ("date", "freeze") else row["pulled_activities"]
        tied = f"the {f'{count:,} activities' if count > 1 else 'work'} that it is tied to"
        return [f"If it were sooner, with {tied}, {_TOGETHER[binding].format(who=who, name=row['binding_name'])}."]

    def _slowed(self, row: Row) -> list[str]:
        if (row["mean_pace"] or 1) > 1 - 1e-9 or row["driver"] == "progress":
            return []
        stands = f", and stands {counted(row['splits'], 'time')}" if row["splits"] else ""
        said = f"It runs at {min(row['mean_pace'], 0.99):.0%} of its full pace on average{stands}"
        if row["driver"] == "freeze":
            return [f"{said}, as the freeze keeps it."]
        return [f"{said}: {limit} is used up while it slows." if (limit := row["slowed_by"]) else f"{said}."]

    def _past_closure(self, row: Row, net: float) -> list[str]:
        """What keeping the mine open for it would cost, if it would pay without that."""
        closure, cost = self._run.info["closure_period"], row["overhead_cost"]
        if not (cost or self._run.info["overheads"]) or net <= 0 or row["reason"] not in _BY_CHOICE:
            return []
        said = []
        if closure is not None:
            day = self._run.info["closure_date"] or f"{self._unit} {closure}"
            too_late = (row["earliest_start"] or 1) + row["duration"] - 1 > closure
            said.append(f"The plan closes the mine at the end of {day}{', before it could be done' * too_late}.")
        if cost:
            verdict = "more than it earns" if cost > net else "or more if it had to wait"
            said.append(f"Done after the other work, it would add about {money(cost)} in overheads, {verdict}.")
        return said

    def _left_out(self, row: Row) -> list[str]:
        reason, value = REASONS[row["reason"]], row["value"]
        after = (self.rows[self.row_of[name]] for name in self._only_ordered_before.get(row["activity_id"], ()))
        goes_on = sorted((each for each in after if each["scheduled"]), key=lambda each: each["start_period"])
        if row["reason"] == "beyond_horizon" and any(each["driver"] == "progress" for each in goes_on):
            reason = "The work after it had started before the re-plan"
        instead = f" ({self.titles[row['chosen_instead']]})" if row["reason"] == "alternative_chosen" else ""
        said = [f"{self.titles[row['activity_id']]} is left out: {reason[0].lower()}{reason[1:]}{instead}."]
        if goes_on:
            follower = self.titles[goes_on[0]["activity_id"]]
            said.append(f"It stays as a pillar: {follower} comes after it, but does not need it.")
        if self._freeze:
            said.append(f"Because of the freeze, it could start only after {self._freeze}.")
        said.append(f"On its own it {_earns(value)}, undiscounted.")
        missing = row["missing_predecessor"]
        if row["access_cost"] is None:
            return said + [f"It also needs {self.titles.get(missing)}."] * bool(missing)
        net, others = value - row["access_cost"], row["access_activities"]
        if others:
            is_needed = missing and row["activity_id"] not in self._only_ordered_before.get(missing, ())
            among = f" ({self.titles[missing]}{', ...' * (others > 1)})" if is_needed else ""
            needed = counted(others, "other activity", "other activities")
            said.append(f"It needs {needed} left out{among}. That access {_earns(-row['access_cost'])}.")
        else:
            said.append("It needs no other work that is left out, so its access costs nothing.")
        if worth := row["capacity_worth"]:
            net -= worth
            they = "it and its access" if others else "it"
            said.append(f"The capacity {they} would take is worth about {money(worth)}, at mean shadow prices.")
        if others or worth:
            said.append(f"In all it {_earns(net)}.")
        said += self._past_closure(row, value - row["access_cost"])
        if value <= 0 and row["reason"] in _BY_CHOICE and not goes_on:
            said.append("Nothing scheduled needs it. If it must be done, make it mandatory, or link it with a max_lag.")
        return said

    def _day(self, row: Row, end: str) -> str:
        return str(row[f"{end}_date"] or f"{self._unit} {row[f'{end}_period']}")


def _earns(value: float) -> str:
    return f"{'earns' if value > 0 else 'costs'} {money(abs(value)) if value else 'nothing'}"

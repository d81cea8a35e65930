"""The rules that a replay can break, and which of them it did."""

import numpy as np

from orepass.arrays import Flags, Ints, sum_by
from orepass.problem import LEFT_OUT, NO_MAX_LAG
from orepass.risk.plan import NO_DEADLINE
from orepass.risk.replay import Replay, Replayer, link_ends, waited_too_long


class Rules:
    """`subjects` has, for each kind of rule, the activity or limit that each is about, and its other activity."""

    def __init__(self, replayer: Replayer) -> None:
        self._replayer, plan, links = replayer, replayer.plan, replayer.order.links
        problem, open_work = plan.problem, (plan.finish != LEFT_OUT) & ~plan.settled
        self._dated = np.flatnonzero(open_work & (plan.deadline != NO_DEADLINE))
        self._required = np.flatnonzero(open_work & problem.mandatory)
        self._owing, self._unawaited = links[links["max_lag"] != NO_MAX_LAG], links[~links["awaited"]]
        self._waiting = links[(links["max_wait"] != NO_MAX_LAG) & (links["wait_penalty"] == 0)]
        ends = self._unawaited["ends_group"]
        self._group, group_ends = np.cumsum(ends) - ends, self._unawaited[ends]
        self._apart = problem.apart.subset(plan.finish != LEFT_OUT, np.arange(problem.size))
        self._target_of = np.repeat(np.arange(len(problem.targets)), np.diff(replayer.targets.first_cell))
        self.subjects: dict[str, tuple[Ints, Ints | None]] = {
            "deadline": (self._dated, None),
            "mandatory": (self._required, None),
            "target": (np.arange(len(problem.targets)), None),
            "max_lag": (self._owing["after"], self._owing["before"]),
            "max_wait": (self._waiting["after"], self._waiting["before"]),
            "destination": (np.arange(len(problem.destinations.names) if problem.destinations else 0), None),
            "capacity": (np.arange(len(problem.capacity)), None),
            "link": (group_ends["after"], group_ends["before"]),
            "apart": (self._apart.first, self._apart.second),
        }

    def broken(self, replay: Replay) -> dict[str, Flags]:
        plan, finish, start = self._replayer.plan, replay.finish, replay.start
        done, owing, (first, second, gap) = finish != LEFT_OUT, self._owing, self._apart
        trigger, event = link_ends(owing, replay.start, finish)
        between = np.maximum(start[first] - finish[second], start[second] - finish[first]) - 1
        return {
            "deadline": (~done | (finish > plan.deadline))[self._dated],
            "mandatory": ~done[self._required],
            "target": np.bincount(self._target_of[replay.missed], minlength=len(plan.problem.targets)) > 0,
            "max_lag": done[owing["before"]] & (~done[owing["after"]] | (event - trigger > owing["max_lag"])),
            "max_wait": waited_too_long(self._waiting, start, finish)[0] > 0,
            "destination": replay.turned_away,
            "capacity": replay.overdrawn,
            "link": self._broken_groups(replay),
            "apart": done[first] & done[second] & (between < gap),
        }

    def _broken_groups(self, replay: Replay) -> Flags:
        links, calendars, done = self._unawaited, self._replayer.plan.problem.calendars, replay.finish != LEFT_OUT
        (trigger, event), calendar = link_ends(links, replay.start, replay.finish), links["lag_calendar"]
        ready = calendars.nth(calendar, calendars.worked_by(calendar, trigger) + links["lag"])
        holds = np.where(
            done[links["before"]], event >= np.where(links["lag"] == 0, trigger, ready), links["order_only"]
        )
        successor = self.subjects["link"][0]
        return done[successor] & (sum_by(self._group, holds, len(successor)) == 0)

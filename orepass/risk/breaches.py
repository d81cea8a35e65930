"""The rules that a replay can break, and which of them it did."""

import numpy as np

from orepass.arrays import Flags, Ints, sum_by
from orepass.problem import LEFT_OUT, NO_MAX_LAG
from orepass.risk.plan import NO_DEADLINE
from orepass.risk.replay import Replay, Replayer


class Rules:
    """`subjects` has, for each kind of rule, the activity, resource or target of each rule, and its other activity."""

    def __init__(self, replayer: Replayer) -> None:
        self._replayer, plan, links = replayer, replayer.plan, replayer.order.links
        problem, open_work = plan.problem, (plan.finish != LEFT_OUT) & ~plan.settled
        self._dated = np.flatnonzero(open_work & (plan.deadline != NO_DEADLINE))
        self._required = np.flatnonzero(open_work & problem.mandatory)
        self._owing, self._unawaited = links[links["max_lag"] != NO_MAX_LAG], links[~links["awaited"]]
        ends = self._unawaited["ends_group"]
        self._group, group_ends = np.cumsum(ends) - ends, self._unawaited[ends]
        self._apart = problem.apart.subset(plan.finish != LEFT_OUT, np.arange(problem.size))
        self._target_of = np.repeat(np.arange(len(problem.targets)), np.diff(replayer.targets.first_cell))
        self.subjects: dict[str, tuple[Ints, Ints | None]] = {
            "deadline": (self._dated, None),
            "mandatory": (self._required, None),
            "target": (np.arange(len(problem.targets)), None),
            "max_lag": (self._owing["after"], self._owing["before"]),
            "capacity": (np.arange(len(problem.capacity)), None),
            "link": (group_ends["after"], group_ends["before"]),
            "apart": (self._apart.first, self._apart.second),
        }

    def broken(self, replay: Replay) -> dict[str, Flags]:
        plan, finish, start = self._replayer.plan, replay.finish, replay.start
        done, owing, (first, second, gap) = finish != LEFT_OUT, self._owing, self._apart
        trigger, event = _ends(owing, replay)
        between = np.maximum(start[first] - finish[second], start[second] - finish[first]) - 1
        return {
            "deadline": (~done | (finish > plan.deadline))[self._dated],
            "mandatory": ~done[self._required],
            "target": np.bincount(self._target_of[replay.missed], minlength=len(plan.problem.targets)) > 0,
            "max_lag": done[owing["before"]] & (~done[owing["after"]] | (event - trigger > owing["max_lag"])),
            "capacity": replay.overdrawn,
            "link": self._broken_groups(replay),
            "apart": done[first] & done[second] & (between < gap),
        }

    def _broken_groups(self, replay: Replay) -> Flags:
        links, calendars, done = self._unawaited, self._replayer.plan.problem.calendars, replay.finish != LEFT_OUT
        (trigger, event), calendar = _ends(links, replay), links["lag_calendar"]
        ready = calendars.nth(calendar, calendars.worked_by(calendar, trigger) + links["lag"])
        holds = done[links["before"]] & (event >= np.where(links["lag"] == 0, trigger, ready))
        successor = self.subjects["link"][0]
        return done[successor] & (sum_by(self._group, holds, len(successor)) == 0)


def _ends(links: np.ndarray, replay: Replay) -> tuple[Ints, Ints]:
    before, after = links["before"], links["after"]
    trigger = np.where(links["from_start"], replay.start[before] - 1, replay.finish[before])
    return trigger, np.where(links["to_start"], replay.start[after] - 1, replay.finish[after])

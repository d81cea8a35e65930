"""The scheduling problem, as arrays."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from orepass.arrays import Flags, Floats, Ints, checked
from orepass.rules.calendars import Calendars
from orepass.rules.destinations import Destinations
from orepass.rules.overheads import Overhead
from orepass.rules.pairs import NO_EXPANSIONS, NOTHING_APART, Apart, Expansions
from orepass.rules.stand_ins import nearest_ancestors
from orepass.rules.targets import CAPACITY_TOLERANCE as CAPACITY_TOLERANCE
from orepass.rules.targets import Attainment, Target
from orepass.rules.timing import FULL_PACE, Paces, Plan, Timing
from orepass.rules.timing import LEFT_OUT as LEFT_OUT
from orepass.rules.timing import widen as widen
from orepass.schedule import Schedule

NO_MAX_LAG = 2**40
ALWAYS_NEEDED = -1
"""In `Problem.any_of`: the link is no alternative."""

_LINK_RULES = ("from_start", "to_start", "lag_calendar", "max_lag", "any_of")
_LINK_FIELDS = ("predecessor", "successor", "delay", *_LINK_RULES, "order_only", "max_wait", "wait_penalty")
_ACTIVITY_FIELDS = (
    *("duration", "value", "use", "earliest_start", "deadline", "mandatory"),
    *("required_by", "calendar", "sales", "min_pace"),
)
_RULE_FIELDS = ("working", "calendar", "sales", "price", *_LINK_RULES)
_IDLE = {
    **dict.fromkeys(("held", "sales_held", "required_by", "order_only", "wait_penalty"), 0),
    **{"min_pace": 1, "max_wait": NO_MAX_LAG},
}
_UNSET: Any = None


class RequiredBy(IntEnum):
    """Why an activity is mandatory."""

    INPUT = 0
    PROGRESS = 1
    RETAINED_LOGIC = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Choose activities and their finish periods in 1..horizon (0..horizon for milestones) for the highest NPV.

    Link `i` says `finish[successor[i]] >= finish[predecessor[i]] + delay[i]`, and that the successor needs the
    predecessor. The links form no cycle. Arrays are copied, and are not to be changed afterwards.

    The fields from `working` on hold the rules that a design's other tables state. They are internal.
    """

    duration: Ints
    value: Floats
    use: Floats
    """[activity, resource]: drawn in each period of work."""
    capacity: Floats
    """[resource, period - 1]. Its width is the horizon, even with no resources."""
    predecessor: Ints
    successor: Ints
    delay: Ints
    discount_rate: float
    cumulative: Flags = _UNSET
    """Per resource: whether unused supply carries over. Default: none does."""
    earliest_start: Ints = _UNSET
    deadline: Ints = _UNSET
    """The last finish period, if the activity is scheduled. Default: the horizon."""
    mandatory: Flags = _UNSET
    activity_names: tuple[str, ...] = ()
    """Their ids. Default: the positions."""
    resource_names: tuple[str, ...] = ()

    working: Flags = _UNSET
    """[calendar, period - 1]. Calendar 0 always works."""
    calendar: Ints = _UNSET
    from_start: Flags = _UNSET
    """Per link: SS or SF. `delay` is then the lag less the predecessor's duration, as if no work paused."""
    to_start: Flags = _UNSET
    """Per link: FS or SS. `delay` then includes the successor's duration."""
    lag_calendar: Ints = _UNSET
    max_lag: Ints = _UNSET
    """Per link: the predecessor needs the successor, within so many elapsed periods. Default: NO_MAX_LAG."""
    any_of: Ints = _UNSET
    """Per link: of those into one successor that share a number, one must hold. They may form cycles."""
    order_only: Flags = _UNSET
    """Per link: the successor does not need the predecessor. Without it, its nearest scheduled ancestors stand in."""
    max_wait: Ints = _UNSET
    """Per link: the most elapsed periods of lag, if both ends are scheduled. Default: NO_MAX_LAG."""
    wait_penalty: Floats = _UNSET
    """Per link: the cost of each period beyond `max_wait`. With none, which is the default, that is forbidden."""
    min_pace: Floats = _UNSET
    """Per activity: the least share of its full pace at which it may run. `duration` and `use` are at full pace."""
    fixed_paces: Paces = FULL_PACE
    """Those that frozen work keeps. Its `earliest_start` and `deadline` are their first and last periods."""
    destinations: Destinations | None = None
    overheads: tuple[Overhead, ...] = ()
    sales: Floats = _UNSET
    """[activity, priced quantity]: its total."""
    price: Floats = _UNSET
    """[priced quantity, period - 1]"""
    sales_held: Flags = _UNSET
    """Per priced quantity: as `held`."""
    held: Flags = _UNSET
    """Per resource: whether it is held whole, as a machine is, so that slower work uses no less of it in a period."""
    spread_cash: bool = False
    targets: tuple[Target, ...] = ()
    apart: Apart = NOTHING_APART
    expansions: Expansions = NO_EXPANSIONS
    period_dates: tuple[str, ...] = ()
    """For messages only: the first day of each period, where there are dates."""
    titles: tuple[str, ...] = ()
    """For messages only: what to call each activity, where that is more than its id."""
    required_by: Ints = _UNSET
    """For messages only: a `RequiredBy` for each activity, which means nothing unless it is mandatory."""

    def __post_init__(self) -> None:
        if np.ndim(self.capacity) != 2 or np.shape(self.capacity)[1] < 1:
            raise ValueError("capacity must have a row per resource and a column per period")
        size, links = len(self.duration), len(self.predecessor)
        resources, horizon = np.shape(self.capacity)
        self._forget_idle_rules(size, links, horizon)
        calendars, priced = (
            1 if self.working is None else len(self.working),
            0 if self.price is None else len(self.price),
        )
        for name, dtype, shape, default in (
            ("duration", np.int64, (size,), None),
            ("value", np.float64, (size,), None),
            ("use", np.float64, (size, resources), None),
            ("capacity", np.float64, (resources, horizon), None),
            ("predecessor", np.int64, (links,), None),
            ("successor", np.int64, (links,), None),
            ("delay", np.int64, (links,), None),
            ("cumulative", np.bool_, (resources,), False),
            ("earliest_start", np.int64, (size,), 1),
            ("deadline", np.int64, (size,), horizon),
            ("mandatory", np.bool_, (size,), False),
            ("required_by", np.int64, (size,), RequiredBy.INPUT),
            ("working", np.bool_, (calendars, horizon), True),
            ("calendar", np.int64, (size,), 0),
            ("from_start", np.bool_, (links,), False),
            ("to_start", np.bool_, (links,), False),
            ("lag_calendar", np.int64, (links,), 0),
            ("max_lag", np.int64, (links,), NO_MAX_LAG),
            ("any_of", np.int64, (links,), ALWAYS_NEEDED),
            ("order_only", np.bool_, (links,), False),
            ("max_wait", np.int64, (links,), NO_MAX_LAG),
            ("wait_penalty", np.float64, (links,), 0.0),
            ("min_pace", np.float64, (size,), 1.0),
            ("sales", np.float64, (size, priced), 0.0),
            ("price", np.float64, (priced, horizon), 0.0),
            ("sales_held", np.bool_, (priced,), False),
            ("held", np.bool_, (resources,), False),
        ):
            given = getattr(self, name)
            object.__setattr__(
                self, name, checked(name, np.full(shape, default) if given is None else given, dtype, shape)
            )
        for name, count in (("activity_names", size), ("resource_names", resources)):
            names = tuple(getattr(self, name)) or tuple(map(str, range(count)))
            if len(names) != count:
                raise ValueError(f"{name} has {len(names)} entries, expected {count}")
            object.__setattr__(self, name, names)
        for name in ("duration", "use", "capacity", "discount_rate", "min_pace", "wait_penalty"):
            if not np.all(getattr(self, name) >= 0):
                raise ValueError(f"{name} must not be negative")
        for ends in (self.predecessor, self.successor):
            if np.any((ends < 0) | (ends >= size)):
                raise ValueError(f"a link names an activity outside 0..{size - 1}")
        object.__setattr__(self, "discount_rate", float(self.discount_rate))
        np.maximum(self.earliest_start, 1, out=self.earliest_start)
        np.minimum(self.deadline, horizon, out=self.deadline)
        self.use[self.duration == 0] = 0.0
        self.calendar[self.duration == 0] = 0
        self.min_pace[self.duration == 0] = 1.0
        self._check_rules()

    def _forget_idle_rules(self, size: int, links: int, horizon: int) -> None:
        """`dataclasses.replace` with other activities, links or periods need not know of rules that are not in use."""
        for name, unused in _IDLE.items():
            if getattr(self, name) is not None and np.all(np.equal(getattr(self, name), unused)):
                object.__setattr__(self, name, None)
        if any(getattr(self, name) is None for name in _RULE_FIELDS):
            return
        resized = (len(self.calendar), len(self.any_of), np.shape(self.working)[1]) != (size, links, horizon)
        idle = {"working": True, "max_lag": NO_MAX_LAG, "any_of": ALWAYS_NEEDED, "sales": 0}
        if resized and all(np.all(np.equal(getattr(self, name), unused)) for name, unused in idle.items()):
            for name in _RULE_FIELDS:
                object.__setattr__(self, name, None)

    def _check_rules(self) -> None:
        if not self.working[0].all():
            raise ValueError("calendar 0 must have no time off")
        if np.any(self.apart.gap < 0) or np.any(self.apart.first == self.apart.second):
            raise ValueError("apart must name two activities, and a gap that is not negative")
        if np.any(self.expansions.amount < 0):
            raise ValueError("an expansion must not be negative")
        if any(target.edges[-1] > self.horizon for target in self.targets):
            raise ValueError("a target's windows must lie within the horizon")
        if np.any(self.min_pace > 1):
            raise ValueError("min_pace must not be above 1")
        if (site := self.destinations) is None:
            if any(target.at for target in self.targets):
                raise ValueError("a target is at a destination, and there are none")
        elif len(site.takes) != self.size or site.price.shape[1] != self.horizon:
            raise ValueError("destinations must have a row for each activity, and a price for each period")

    @property
    def size(self) -> int:
        return len(self.duration)

    @property
    def horizon(self) -> int:
        return self.capacity.shape[1]

    @cached_property
    def discount(self) -> Floats:
        """What a unit of cash is worth today, for periods 0..horizon."""
        return (1.0 + self.discount_rate) ** -np.arange(self.horizon + 1.0)

    @cached_property
    def calendars(self) -> Calendars:
        return Calendars.of(self.working)

    @property
    def pauses(self) -> bool:
        """Whether any work or lag has time off."""
        used = np.concatenate((self.calendar, self.lag_calendar))
        return not self.working[np.unique(used)].all()

    @property
    def lag(self) -> Ints:
        after, before = self.duration[self.successor], self.duration[self.predecessor]
        return self.delay - self.to_start * after + self.from_start * before

    @property
    def may_slow(self) -> Flags:
        return self.min_pace < 1

    @property
    def firm(self) -> Flags:
        """Per link: whether its successor needs its predecessor."""
        return (self.any_of == ALWAYS_NEEDED) & ~self.order_only

    @property
    def operating_rules(self) -> list[str]:
        """Those of its `rules` that a model of finishes at full pace cannot state."""
        has = {
            "pace": self.may_slow.any(),
            "order_only": self.order_only.any(),
            "max_wait": np.any(self.max_wait != NO_MAX_LAG),
            "destinations": self.destinations is not None,
            "overheads": bool(self.overheads),
        }
        return [name for name, present in has.items() if present]

    @property
    def rules(self) -> list[str]:
        """The kinds of rule that it has beyond links and capacities, as a planner names them."""
        has = {
            "targets": bool(self.targets),
            "prices": bool(self.sales.any()),
            "spread cash": self.spread_cash,
            "calendars": self.pauses,
            "max_lag": np.any(self.max_lag != NO_MAX_LAG),
            "any_of": np.any(self.any_of != ALWAYS_NEEDED),
            "apart": len(self.apart.gap) > 0,
            "expansions": len(self.expansions.amount) > 0,
        }
        return [name for name, present in has.items() if present] + self.operating_rules

    @property
    def activity_titles(self) -> tuple[str, ...]:
        return self.titles or self.activity_names

    def period_name(self, period: int) -> str:
        dated = 1 <= period <= len(self.period_dates)
        return f"period {period}" + (f" ({self.period_dates[period - 1]})" if dated else "")

    def start(self, plan: Plan) -> Ints:
        """The first period of work of each activity; for a milestone, the period after it."""
        timing = Timing.of(plan)
        worked, first = self.calendars.worked_by(self.calendar, timing.finish), timing.paces.firsts
        start = self.calendars.nth(self.calendar, worked - self.duration + 1)
        start[..., timing.paces.activity[first]] = timing.paces.period[first]
        return start

    def discounted_cash(self, finish: Plan) -> Floats:
        """Per activity; nothing for one left out."""
        return Schedule(self, finish).discounted_cash()

    def attainments(self, finish: Plan) -> list[Attainment]:
        """One for each target."""
        return Schedule(self, finish).attainments

    def penalties(self, finish: Plan) -> float:
        """The discounted penalties of the targets that are missed, and of waiting."""
        return Schedule(self, finish).penalties()

    def npv(self, finish: Plan) -> float:
        """Net of overheads, rehandling and penalties."""
        return Schedule(self, finish).npv()

    def with_links(self, keep: Flags | Ints, **changes: Any) -> "Problem":
        """With these links only, and then the `changes`. Positions may name a link twice."""
        return replace(self, **{name: getattr(self, name)[keep] for name in _LINK_FIELDS} | changes)

    def with_more_links(self, before: Ints, after: Ints, delay: Ints, **rules: Any) -> "Problem":
        """Firm, and from finish to finish, unless the `rules` say otherwise."""
        return replace(self, **self._more_links(before, after, delay, **rules)) if len(delay) else self

    def with_milestones(self, count: int, before: Ints, after: Ints, max_lag: Ints | int = NO_MAX_LAG) -> "Problem":
        """Its activities, links and resources, with so many blank milestones more, and these finish-to-start links."""
        arrays = {
            name: np.concatenate((own := getattr(self, name), np.zeros((count, *own.shape[1:]), own.dtype)))
            for name in _ACTIVITY_FIELDS
        }
        arrays["deadline"][self.size :] = self.horizon
        arrays |= self._more_links(before, after, arrays["duration"][after], max_lag=max_lag, to_start=True)
        return replace(self, **arrays, activity_names=(), titles=(), targets=(), destinations=None, overheads=())  # type: ignore[arg-type]

    def _more_links(self, before: Ints, after: Ints, delay: Ints, **rules: Any) -> dict[str, Any]:
        """The link fields, with these links added."""
        plain = {"any_of": ALWAYS_NEEDED, "max_lag": NO_MAX_LAG, "max_wait": NO_MAX_LAG}
        new = plain | rules | {"predecessor": before, "successor": after, "delay": delay}
        return {
            name: np.append(getattr(self, name), np.broadcast_to(new.get(name, 0), len(before)))
            for name in _LINK_FIELDS
        }

    def passing_over(self, absent: Flags) -> "Problem":
        """With each `order_only` link from an absent activity replaced by links from its nearest other ancestors.

        Where it is an alternative, all of those but one must then hold in any case, which asks more than the rule does.
        """
        passed = self.order_only & absent[self.predecessor]
        if not passed.any():
            return self
        plain, labels = self.any_of == ALWAYS_NEEDED, self.any_of.max() + 1
        group = np.where(plain, -1 - np.arange(len(plain)), self.successor * labels + self.any_of)
        followed = np.flatnonzero(passed)[np.unique(group[passed], return_index=True)[1]]
        which, ancestor = nearest_ancestors(
            self.predecessor[plain], self.successor[plain], absent, self.predecessor[followed]
        )
        kept, new = np.flatnonzero(~passed), followed[which]
        is_met = np.isin(group[kept], np.setdiff1d(group[followed], group[new]))
        is_further = ~plain[new] & (np.diff(which, prepend=-1) == 0)
        shorter = self.from_start[new] * (self.duration[self.predecessor[new]] - self.duration[ancestor])
        return self.with_links(
            np.append(kept, new),
            predecessor=np.append(self.predecessor[kept], ancestor),
            delay=np.append(self.delay[kept] - 3 * self.horizon * is_met, self.delay[new] + shorter),
            order_only=np.append(self.order_only[kept] | is_met, self.order_only[new]),
            any_of=np.append(self.any_of[kept], np.where(is_further, labels + np.arange(len(new)), self.any_of[new])),
            **{
                name: np.append(getattr(self, name)[kept], np.full(len(new), NO_MAX_LAG))
                for name in ("max_lag", "max_wait")
            },
        )

    def subset(self, keep: Flags) -> "Problem":
        """The problem on the activities in `keep`, which must hold what each of them needs."""
        whole, position = self.passing_over(~keep), np.cumsum(keep) - 1
        links = keep[whole.predecessor] & keep[whole.successor]
        return whole.with_links(
            links,
            **{end: position[getattr(whole, end)[links]] for end in ("predecessor", "successor")},
            **{name: getattr(self, name)[keep] for name in _ACTIVITY_FIELDS},
            activity_names=tuple(compress(self.activity_names, keep)),
            titles=tuple(compress(self.titles, keep)),
            targets=tuple(target.subset(keep, position) for target in self.targets),
            apart=self.apart.subset(keep, position),
            expansions=self.expansions.subset(keep, position),
            fixed_paces=self.fixed_paces.only(keep).renumbered(position),
            destinations=self.destinations and self.destinations.subset(keep),
            overheads=tuple(overhead.subset(keep, position) for overhead in self.overheads),
        )

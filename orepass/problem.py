"""The scheduling problem, as arrays."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from orepass.arrays import Flags, Floats, Ints, checked
from orepass.rules.calendars import Calendars
from orepass.rules.pairs import NO_EXPANSIONS, NOTHING_APART, Apart, Expansions
from orepass.rules.targets import CAPACITY_TOLERANCE as CAPACITY_TOLERANCE
from orepass.rules.targets import Attainment, Target
from orepass.schedule import LEFT_OUT as LEFT_OUT
from orepass.schedule import Schedule

NO_MAX_LAG = 2**40
ALWAYS_NEEDED = -1
"""In `Problem.any_of`: the link is no alternative."""

_LINK_FIELDS = ("predecessor", "successor", "delay", "from_start", "to_start", "lag_calendar", "max_lag", "any_of")
_ACTIVITY_FIELDS = (
    *("duration", "value", "use", "earliest_start", "deadline", "mandatory"),
    *("required_by", "calendar", "sales"),
)
_RULE_FIELDS = ("working", "calendar", "sales", "price", *_LINK_FIELDS[3:])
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
    """For messages only. Default: the positions."""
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
        for name in ("duration", "use", "capacity", "discount_rate"):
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
        self._check_rules()

    def _forget_idle_rules(self, size: int, links: int, horizon: int) -> None:
        """`dataclasses.replace` with other activities, links or periods need not know of rules that are not in use."""
        for name in ("held", "sales_held", "required_by"):
            if not np.any(getattr(self, name)):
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

    @property
    def size(self) -> int:
        return len(self.duration)

    @property
    def horizon(self) -> int:
        return self.capacity.shape[1]

    @property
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
        return [name for name, present in has.items() if present]

    def period_name(self, period: int) -> str:
        dated = 1 <= period <= len(self.period_dates)
        return f"period {period}" + (f" ({self.period_dates[period - 1]})" if dated else "")

    def start(self, finish: Ints) -> Ints:
        """The first period of work of each activity; for a milestone, the period after it."""
        worked = self.calendars.worked_by(self.calendar, finish)
        return self.calendars.nth(self.calendar, worked - self.duration + 1)

    def discounted_cash(self, finish: Ints) -> Floats:
        """Per activity; nothing for one left out."""
        return Schedule(self, finish).discounted_cash()

    def attainments(self, finish: Ints) -> list[Attainment]:
        """One for each target."""
        return Schedule(self, finish).attainments

    def penalties(self, finish: Ints) -> float:
        """The discounted penalties of the targets that are missed."""
        return Schedule(self, finish).penalties()

    def npv(self, finish: Ints) -> float:
        """Net of penalties."""
        return Schedule(self, finish).npv()

    def with_links(self, keep: Flags) -> "Problem":
        return replace(self, **{name: getattr(self, name)[keep] for name in _LINK_FIELDS})

    def subset(self, keep: Flags) -> "Problem":
        """The problem on the activities in `keep`, which must hold what each of them needs."""
        position = np.cumsum(keep) - 1
        links = keep[self.predecessor] & keep[self.successor]
        arrays = {name: getattr(self, name)[links] for name in _LINK_FIELDS}
        arrays |= {end: position[arrays[end]] for end in ("predecessor", "successor")}
        return replace(
            self,
            **arrays,
            **{name: getattr(self, name)[keep] for name in _ACTIVITY_FIELDS},
            activity_names=tuple(self.activity_names[i] for i in np.flatnonzero(keep)),
            targets=tuple(target.subset(keep, position) for target in self.targets),
            apart=self.apart.subset(keep, position),
            expansions=self.expansions.subset(keep, position),
        )


def widen(finish: Ints, keep: Flags) -> Ints:
    """Turn a schedule of `problem.subset(keep)` into one of `problem`."""
    whole = np.full(len(keep), LEFT_OUT, dtype=np.int64)
    whole[keep] = finish
    return whole

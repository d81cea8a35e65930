"""The scheduling problem, as arrays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

LEFT_OUT = -1
"""A schedule is an array of finish periods, one per activity; this marks an activity that is not done."""

CAPACITY_TOLERANCE = 1e-10
"""Relative slack on a capacity, so that 0.1 + 0.2 fits into 0.3."""


_UNSET: Any = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Choose activities and their finish periods in 1..horizon (0..horizon for milestones) for the highest NPV.

    Link `i` says `finish[successor[i]] >= finish[predecessor[i]] + delay[i]`, and that the successor needs the
    predecessor. The links form no cycle. Arrays are copied, and are not to be changed afterwards.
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

    def __post_init__(self) -> None:
        if np.ndim(self.capacity) != 2 or np.shape(self.capacity)[1] < 1:
            raise ValueError("capacity must have a row per resource and a column per period")
        size, links = len(self.duration), len(self.predecessor)
        resources, horizon = np.shape(self.capacity)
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
        ):
            given = getattr(self, name)
            object.__setattr__(
                self, name, _checked(name, np.full(shape, default) if given is None else given, dtype, shape)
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

    def npv(self, finish: Ints) -> float:
        done = finish != LEFT_OUT
        return float(np.sum(self.value[done] * (1.0 + self.discount_rate) ** -finish[done].astype(float)))

    def subset(self, keep: Flags) -> "Problem":
        """The problem on the activities in `keep`, which must hold the predecessors of each of them."""
        position = np.cumsum(keep) - 1
        links = keep[self.predecessor] & keep[self.successor]
        return replace(
            self,
            duration=self.duration[keep],
            value=self.value[keep],
            use=self.use[keep],
            predecessor=position[self.predecessor[links]],
            successor=position[self.successor[links]],
            delay=self.delay[links],
            earliest_start=self.earliest_start[keep],
            deadline=self.deadline[keep],
            mandatory=self.mandatory[keep],
            activity_names=tuple(self.activity_names[i] for i in np.flatnonzero(keep)),
        )


def widen(finish: Ints, keep: Flags) -> Ints:
    """Turn a schedule of `problem.subset(keep)` into one of `problem`."""
    whole = np.full(len(keep), LEFT_OUT, dtype=np.int64)
    whole[keep] = finish
    return whole


def _checked(name: str, given: Any, dtype: type, shape: tuple[int, ...]) -> NDArray[Any]:
    source = np.asarray(given)
    if source.size == 0 and 0 in shape:
        source = source.reshape(shape)
    if source.shape != shape:
        raise ValueError(f"{name} has shape {source.shape}, expected {shape}")
    if not np.all(np.isfinite(source)):
        raise ValueError(f"{name} must be finite")
    array: NDArray[Any] = np.array(source, dtype=dtype, order="C")
    if dtype is np.int64 and not np.array_equal(array, source):
        raise ValueError(f"{name} must hold whole numbers")
    return array

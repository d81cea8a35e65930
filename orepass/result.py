"""What the stages produce. Arrays follow the activities of the whole input."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Literal, NamedTuple

from orepass.arrays import Flags, Floats, Ints
from orepass.rules.timing import FULL_PACE, NO_FLOWS, Flows, Paces, Timing

Status = Literal["optimal", "feasible", "time_limit", "infeasible", "interrupted", "skipped", "failed"]


class Removal(IntEnum):
    """Why preprocessing set an activity aside. All but OUTSIDE_PIT are exact: they lose no NPV."""

    KEPT = 0
    BEYOND_HORIZON = 1
    MISSES_DEADLINE = 2
    NEVER_FITS = 3
    PREDECESSOR_REMOVED = 4
    NEVER_PAYS = 5
    OUTSIDE_PIT = 6
    SUCCESSOR_REMOVED = 7
    """One that must follow it within a `max_lag` cannot."""
    BREAKS_TARGET = 8
    """Even alone it would exceed a hard maximum."""


@dataclass(frozen=True, eq=False)
class Preprocessing:
    removal: Ints
    """A `Removal` per activity."""
    redundant_links: Flags
    pit_alpha: float | None = None
    """None until the nested-pit filter has run, and where it is off."""
    seconds: float = 0.0

    @property
    def candidates(self) -> Flags:
        """What the exact reductions keep. A bound on these is a bound on the whole input."""
        return (self.removal == Removal.KEPT) | (self.removal == Removal.OUTSIDE_PIT)

    @property
    def kept(self) -> Flags:
        return self.removal == Removal.KEPT


@dataclass(frozen=True, eq=False)
class Solve:
    """One attempt at a schedule: a row of the `metrics` table."""

    solve_id: str
    method: str
    """`mip` or `decomposition` for an aggregated model; `refine`, `list`, `start` or `steady` otherwise."""
    status: Status
    finish: Ints | None = None
    npv: float | None = None
    epsilon: float | None = None
    solver: str | None = None
    model_bound: float | None = None
    """What this solve's model claims. It may hold only for a filtered input, or not at all."""
    true_bound: float | None = None
    """Set only where it holds for the whole input."""
    gamma: float | None = None
    gamma_guaranteed: bool = False
    variables: int | None = None
    rows: int | None = None
    build_seconds: float = 0.0
    solve_seconds: float = 0.0
    reconstruct_seconds: float = 0.0
    model_curve: tuple[Floats, Floats] | None = None
    """The aggregated model's breakpoints, and its cumulative discounted cash at each."""
    message: str = ""
    paces: Paces = FULL_PACE
    flows: Flows = NO_FLOWS

    @property
    def timing(self) -> Timing | None:
        return None if self.finish is None else Timing(self.finish, self.paces, self.flows)

    def with_timing(self, timing: Timing | None, npv: float | None) -> "Solve":
        if timing is None:
            return replace(self, finish=None, paces=FULL_PACE, flows=NO_FLOWS, npv=None)
        return replace(self, finish=timing.finish, paces=timing.paces, flows=timing.flows, npv=npv)

    @property
    def model_gap(self) -> float | None:
        if self.model_bound is None or self.npv is None:
            return None
        return relative_gap(self.npv, self.model_bound)


class ShadowPrice(NamedTuple):
    """Discounted value of one more unit of a resource, supplied in any one period of the window."""

    resource: int
    first_period: int
    last_period: int
    price: float


class OperatorUse(NamedTuple):
    """What one operator of the search took and brought, over all threads."""

    name: str
    calls: int
    seconds: float
    gain: float
    """In the NPV of the best schedule. A first schedule counts for nothing."""


def summed_uses(uses: Iterable[OperatorUse]) -> list[OperatorUse]:
    """One for each name."""
    totals: dict[str, OperatorUse] = {}
    for name, calls, seconds, gain in uses:
        known = totals.get(name, OperatorUse(name, 0, 0.0, 0.0))
        totals[name] = OperatorUse(name, known.calls + calls, known.seconds + seconds, known.gain + gain)
    return list(totals.values())


class Progress(NamedTuple):
    seconds: float
    stage: str
    npv: float | None
    upper_bound: float | None


OnProgress = Callable[[Progress], None]


@dataclass(frozen=True, eq=False)
class Refinement:
    solves: list[Solve]
    upper_bound: float
    shadow_prices: list[ShadowPrice] = field(default_factory=list)
    progress: list[Progress] = field(default_factory=list)
    target_prices: list[Floats] = field(default_factory=list)
    seconds: float = 0.0
    resumed_seconds: float = 0.0
    machines: int = 1
    operators: list[OperatorUse] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Freeze:
    """The first stretch of an earlier plan, as far as it could be kept."""

    last_period: int
    finish: Ints
    """A whole feasible schedule that keeps it."""
    pinned: Flags
    """The activities that must finish as in that schedule. No other starts up to `last_period`."""
    warnings: tuple[str, ...]
    """One for each activity that is not as the earlier plan had it."""
    paces: Paces = FULL_PACE
    flows: Flows = NO_FLOWS

    @property
    def timing(self) -> Timing:
        return Timing(self.finish, self.paces, self.flows)


class Trade(NamedTuple):
    """What it cost to move less from an earlier plan."""

    npv_given_up: float
    start_npv: float | None
    """Of that plan in its own order, if that could be made feasible."""


@dataclass(frozen=True, eq=False)
class Result:
    """The best schedule found, and a value that no schedule of the whole input exceeds."""

    best: Solve
    upper_bound: float
    solves: list[Solve]
    preprocessing: Preprocessing
    shadow_prices: list[ShadowPrice]
    progress: list[Progress]
    seconds: float
    interrupted: bool = False
    target_prices: list[Floats] = field(default_factory=list)
    """Per target, [group, window]: the discounted gain from easing its limit by a unit. Empty if no LP was solved."""
    freeze: Freeze | None = None
    """If there is one, the bound holds for the schedules that keep it."""
    trade: Trade | None = None
    start: Ints | None = None
    """The earlier schedule that the solve started from."""
    resumed_seconds: float = 0.0
    """How far an unfinished run had got, if this one went on from there."""
    machines: int = 1
    operators: list[OperatorUse] = field(default_factory=list)
    start_paces: Paces = FULL_PACE

    @property
    def timing(self) -> Timing:
        """The finishes, with the paces of slowed work and the flows of material."""
        assert self.best.timing is not None
        return self.best.timing

    @property
    def finish(self) -> Ints:
        """The finish period of each activity, or LEFT_OUT."""
        assert self.best.finish is not None
        return self.best.finish

    @property
    def npv(self) -> float:
        assert self.best.npv is not None
        return self.best.npv

    @property
    def gap(self) -> float | None:
        return relative_gap(self.npv, self.upper_bound)


def relative_gap(npv: float, bound: float) -> float | None:
    """`(bound - npv) / |npv|`, or None where the NPV is zero and the bound is not."""
    if npv == 0:
        return 0.0 if bound == 0 else None
    return (bound - npv) / abs(npv)

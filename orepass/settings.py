"""How a problem is solved."""

import os
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

DEFAULT_TIME_LIMIT = 120.0


class Settings(BaseModel):
    """Settings of one solve. They change how good the answer is and, but for a freeze, never what is feasible."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    method: Literal["best", "paper"] = Field(default="best", description="`paper` is the paper as printed.")
    epsilon: tuple[Annotated[float, Field(ge=0.001, le=1000)], ...] = Field(
        default=(1.0, 0.5),
        description="One aggregated solve per value; smaller is finer and slower. By default `best` chooses its own.",
    )
    solver: Literal["auto", "highs", "gurobi"] = Field(
        default="auto", description="`auto` takes Gurobi with a licence of your own, else HiGHS."
    )
    time_limit: float = Field(
        default=DEFAULT_TIME_LIMIT, ge=0, description="Wall-clock seconds for all the optimisation."
    )
    work_limit: float | None = Field(
        default=None,
        ge=0,
        description="Replaces the time limit, so that results repeat exactly. A unit is about a second.",
    )
    target_gap: float = Field(default=1e-4, ge=0, description="Stop once the proven gap is this small (a fraction).")
    pit_alpha: Literal["auto", "off"] | Annotated[float, Field(ge=0, le=1)] = Field(
        default="auto", description="The nested-pit filter's share of revenue: searched for, switched off, or fixed."
    )
    workers: int | None = Field(default=None, ge=1, le=1024, description="Cores to use. Default: all.")
    seed: int = Field(default=0, ge=0, lt=2**31, description="Seed of the search.")
    freeze_period: int | None = Field(
        default=None,
        ge=1,
        description="Keep what the run started from starts up to this period, and add nothing there.",
    )
    max_npv_loss: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description='Give up at most this share of the NPV, `0.001` or `"0.1%"`, to move less from that run.',
    )

    @property
    def names_epsilon(self) -> bool:
        return "epsilon" in self.model_fields_set

    @property
    def needs_start(self) -> bool:
        """Whether any of them refers to an earlier schedule."""
        return self.freeze_period is not None or self.max_npv_loss is not None

    def unbound(self) -> "Settings":
        """Without those that hold the result to an earlier schedule."""
        return self.model_copy(update={"freeze_period": None, "max_npv_loss": None})

    @property
    def limit(self) -> float:
        """The work limit if there is one, else the time limit."""
        return self.time_limit if self.work_limit is None else self.work_limit

    @property
    def cores(self) -> int:
        if self.workers:
            return self.workers
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

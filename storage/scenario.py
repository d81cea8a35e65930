"""The terms a design is planned under, with every unit and override resolved."""

from datetime import date
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, Field

from orepass.settings import Settings

DAYS_PER_YEAR = 365.0
ROUNDING = 1e-9
"""Slack when rounding to whole periods, so that 0.3 / 0.1 is 3."""

ResourceMode = Literal["renewable", "cumulative"]
CashTiming = Literal["finish", "spread"]
NAMES_OF_MONTH_SPANS = {1: "month", 3: "quarter", 12: "year"}
OutOfSequence = Literal["override", "retain"]
Factor = Annotated[float, Field(ge=0, le=1e6)]


def _unwritten(default: Any) -> Any:
    """A field that is not written out at its default, so that designs which do not use it keep their fingerprints."""
    return Field(default=default, exclude_if=lambda given: given == default)


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Calendar(Record):
    """Period 1 begins on `start_date`. Without one, periods have a length but no dates."""

    start_date: date | None = None
    period_days: float = 1.0
    period_months: int = 0
    """Above 0, periods are that many calendar months, and `period_days` is their mean length."""
    year_start_month: int = _unwritten(1)
    """Of the financial year, from which years and quarters are counted."""

    @property
    def period_name(self) -> str:
        if self.period_months:
            return NAMES_OF_MONTH_SPANS.get(self.period_months, "period")
        return {1.0: "day", 7.0: "week", 365.0: "year"}.get(self.period_days, "period")

    def first_day(self, periods: ArrayLike) -> NDArray[np.datetime64]:
        """The date on which each period begins."""
        return self._day(np.floor(self._days_after(np.asarray(periods) - 1) + ROUNDING))

    def last_day(self, periods: ArrayLike) -> NDArray[np.datetime64]:
        """The date on which each period ends."""
        return self._day(np.ceil(self._days_after(np.asarray(periods)) - ROUNDING) - 1)

    def elapsed(self, day: date, at_end: bool = False) -> float:
        """The periods, whole or not, between the start of period 1 and the start or the end of `day`."""
        start = self._start()
        days = (day - start).days + at_end
        if not self.period_months:
            return round(days / self.period_days, 9)
        near = ((day.year - start.year) * 12 + day.month - start.month) // self.period_months + np.arange(-1, 3)
        return float(np.interp(days, self._days_after(near), near))

    def name_of(self, period: int) -> str:
        """A period, for a message."""
        return f"period {period}" + (f" ({self.first_day(period)})" if self.start_date else "")

    def _start(self) -> date:
        if self.start_date is None:
            raise ValueError("the scenario has no start_date")
        return self.start_date

    def _day(self, offset: NDArray[np.float64]) -> NDArray[np.datetime64]:
        return np.datetime64(self._start(), "D") + offset.astype("timedelta64[D]")

    def _days_after(self, periods: NDArray[np.int64]) -> NDArray[np.float64]:
        if not self.period_months:
            return periods.astype(np.float64) * self.period_days
        start = self._start()
        month = np.datetime64(start, "M") + periods.astype(np.int64) * self.period_months
        day = np.minimum(month.astype("datetime64[D]") + (start.day - 1), (month + 1).astype("datetime64[D]") - 1)
        return (day - np.datetime64(start, "D")).astype(np.float64)


class WhatIf(Record):
    """Changes to the base case. A horizon or rate of None keeps the base case's."""

    revenue_factor: Factor = 1.0
    cost_factor: Factor = 1.0
    capacity_factor: dict[str, Factor] = {}
    discount_rate: float | None = None
    horizon: int | None = None
    price_curve: str | None = _unwritten(None)
    price_factor: dict[str, Factor] = _unwritten({})
    target_factor: dict[str, Factor] = _unwritten({})
    rate_factor: dict[str, Factor] = _unwritten({})
    """By kind, or under "*" for all. `Design.what_if_durations` has its effect."""


class Accounts(Record):
    """What the yearly statement needs beyond the cash. None of it is optimised."""

    tax_rate: float | None = None
    """As a fraction. None if the design says nothing of tax."""
    capital_kinds: tuple[str, ...] = ()
    """Those whose costs are depreciated: see `Design.is_capital`."""
    depreciation_years: float | None = None
    """Of a straight line. None writes capital off as it is spent."""
    opening_losses: float = 0.0
    """Tax losses that are carried into the plan."""


class Scenario(Record):
    horizon: int
    discount_rate: float
    """Per period."""
    calendar: Calendar = Calendar()
    status_period: int | None = None
    """When re-planning: the first period still to be planned."""
    first_period_undiscounted: bool = False
    """MineLib's convention."""
    cash_timing: CashTiming = _unwritten("finish")
    out_of_sequence: OutOfSequence = _unwritten("override")
    material: str | None = _unwritten(None)
    """The quantity that goes to destinations, if there are any."""
    accounts: Accounts = _unwritten(Accounts())
    what_ifs: dict[str, WhatIf] = {}
    what_if: str | None = None
    """The one of `what_ifs` that is applied; None in the base case."""
    settings: Settings = Settings.model_validate({})

    @property
    def changes(self) -> WhatIf:
        """Those of the what-if that is applied; none in the base case."""
        return self.what_ifs[self.what_if] if self.what_if else WhatIf()

    @property
    def longest_horizon(self) -> int:
        return max([self.horizon, *(changes.horizon or 0 for changes in self.what_ifs.values())])

    @property
    def annual_discount_rate(self) -> float:
        with np.errstate(over="ignore"):
            return float(np.expm1(np.log1p(self.discount_rate) * DAYS_PER_YEAR / self.calendar.period_days))

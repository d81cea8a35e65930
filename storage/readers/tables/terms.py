"""From the layers of settings to one scenario."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np

from orepass.settings import Settings
from storage.readers import limits
from storage.readers.cells.dates import date_readings, likely_orders
from storage.readers.cells.numbers import split_unit
from storage.readers.cells.outlook import Outlook
from storage.readers.cells.scenario_keys import ALTERNATIVES, Format, Layer, Terms, typed_number
from storage.readers.cells.time_units import CALENDAR_DAYS, MONTHS_IN, split_amount, time_unit
from storage.readers.cells.units import read_unit
from storage.readers.cells.vocabulary import key
from storage.readers.findings import Findings, quoted
from storage.scenario import DAYS_PER_YEAR, ROUNDING, Accounts, Calendar, Scenario, WhatIf

_STEEP_ANNUAL_RATE = 1.0
_LOW_ANNUAL_RATE = 0.04
_LONGEST_LIFE = 100


class Layers:
    """Settings from several places, of which later ones win."""

    def __init__(self, layers: Sequence[Layer], findings: Findings) -> None:
        self.layers, self.findings = layers, findings
        given: dict[str, Any] = {}
        for layer in layers:
            given |= layer.format.model_dump(exclude_none=True)
        self.format = Format(**given)

    def giver(self, name: str) -> Layer | None:
        """The last layer that gives this setting or its alternative."""
        names = next((set(pair) for pair in ALTERNATIVES if name in pair), {name})
        for layer in reversed(self.layers):
            if names & (layer.terms.model_fields_set | layer.refused):
                return layer
        return None

    def get(self, name: str) -> Any:
        return getattr((self.giver(name) or Layer(file="")).terms, name)

    def fault(self, name: str, cause: str) -> None:
        layer = self.giver(name) or self.layers[0]
        self.findings.fault(layer.file, cause, layer.rows.get(key(name)))

    def warn(self, name: str, cause: str) -> None:
        layer = self.giver(name) or self.layers[0]
        self.findings.warn(layer.file, cause, layer.rows.get(key(name)))

    def calendar(self) -> Calendar:
        start, month = self._date("start_date"), self.get("financial_year_start") or 1
        if month != 1 and not self.giver("start_date"):
            self.fault("financial_year_start", "financial_year_start needs a start_date")
        daily = Calendar(start_date=start, year_start_month=month)
        period = self.get("period_days") or self.get("period")
        if period is None:
            return daily
        try:
            count, unit = _length(period)
            days = count * CALENDAR_DAYS.get(unit or "day", math.nan)
            if not 1e-3 <= days <= 10 * DAYS_PER_YEAR:
                raise ValueError
        except ValueError:
            self.fault("period", f'period is {quoted(period)}, but should be a length such as "week" or "12 h"')
            return daily
        months = count * MONTHS_IN.get(unit, 0)
        return daily.model_copy(update={"period_days": days, "period_months": int(months) if months % 1 == 0 else 0})

    def outlook(self) -> Outlook:
        """Its faults are found later, with the whole scenario."""
        quiet = Layers(self.layers, Findings())
        return Outlook(quiet.calendar(), quiet._date("status_date"), quiet.get("status_period"))

    def scenario(self, file: str) -> Scenario:
        """With faults recorded, it holds harmless stand-ins, so that the tables can still be checked."""
        calendar = self.calendar()
        horizon = rate = None
        if giver := self.giver("horizon"):
            horizon = self._horizon(giver.terms, calendar, giver)
        else:
            self.findings.fault(file, "horizon is missing: set `horizon` or `horizon_years`, or give --horizon")
        if giver := self.giver("discount_rate"):
            rate = self._rate(giver.terms, calendar, giver)
        else:
            cause = "discount_rate is missing: set `discount_rate` or `annual_discount_rate`, or give --discount-rate"
            self.findings.fault(file, cause)
        what_ifs = {
            name: WhatIf(
                **section.model_dump(exclude=set(Terms.model_fields)),
                horizon=self._horizon(section, calendar, layer),
                discount_rate=self._rate(section, calendar, layer),
            )
            for layer in self.layers
            for name, section in layer.what_ifs.items()
        }
        horizons = [periods for periods in (horizon, *(changes.horizon for changes in what_ifs.values())) if periods]
        if calendar.start_date and calendar.last_day(max(horizons, default=1)) > np.datetime64(date.max):
            self.fault("horizon", f"the horizon runs past the year {date.max.year}")
        return Scenario(
            horizon=horizon or 1,
            discount_rate=rate or 0.0,
            calendar=calendar,
            status_period=self._status_period(calendar, min(horizons, default=limits.HORIZON.most)),
            cash_timing=self.get("cash_timing") or "finish",
            out_of_sequence=(self.giver("status_date") and self.get("out_of_sequence")) or "override",
            accounts=self._accounts(calendar),
            what_ifs=what_ifs,
            settings=self._settings(calendar, max(horizons, default=limits.HORIZON.most)),
        )

    def _accounts(self, calendar: Calendar) -> Accounts:
        years, losses = None, 0.0
        if (life := self.get("depreciation_life")) is not None:
            try:
                count, unit = _length(life)
                years = count * CALENDAR_DAYS.get(unit or "year", calendar.period_days) / DAYS_PER_YEAR
                if not 0 <= years <= _LONGEST_LIFE:
                    raise ValueError
            except ValueError:
                cause = f'should be up to {_LONGEST_LIFE} years, written as 5 or "60 months"'
                self.fault("depreciation_life", f"depreciation_life is {quoted(life)}, but {cause}")
        if (given := self.get("opening_losses")) is not None:
            try:
                losses = _money(given)
            except ValueError:
                cause = 'should be an amount of money that is not negative, such as "$12M"'
                self.fault("opening_losses", f"opening_losses is {quoted(given)}, but {cause}")
        return Accounts(
            tax_rate=self.get("tax_rate"),
            capital_kinds=self.get("capital_kinds"),
            depreciation_years=years or None,
            opening_losses=losses,
        )

    def _settings(self, calendar: Calendar, horizon: int) -> Settings:
        given: dict[str, Any] = {}
        for layer in self.layers:
            if "time_limit" in layer.settings:
                given.pop("work_limit", None)
            given |= layer.settings
        freezing = [layer for layer in self.layers if layer.terms.freeze or "freeze_period" in layer.settings]
        if freezing:
            given["freeze_period"] = self._freeze_period(freezing[-1], calendar, horizon)
        return Settings(**given)

    def _freeze_period(self, layer: Layer, calendar: Calendar, horizon: int) -> int | None:
        """A date freezes the whole period that it falls in."""
        period: int | None = layer.settings.get("freeze_period")
        row = layer.rows.get("freeze") or layer.rows.get("freezeperiod")
        if layer.terms.freeze and (day := self._date("freeze")):
            if calendar.start_date is None:
                self.findings.fault(layer.file, "a freeze up to a date needs a start_date; or give a period", row)
                return None
            period = math.ceil(calendar.elapsed(day, at_end=True))
        if period is not None and not 1 <= period <= horizon:
            self.findings.fault(
                layer.file, f"the freeze ends in period {period}, outside the horizon of 1 to {horizon}", row
            )
            return None
        return period

    def _date(self, name: str) -> date | None:
        given = self.get(name)
        if not isinstance(given, str):
            return given  # type: ignore[no-any-return]
        found = date_readings(given)
        order = self.format.date_order
        days = {found[order]} if order in found and order else set(likely_orders(found).values())
        if len(days) == 1:
            return days.pop()
        cause = f"may be {' or '.join(map(str, sorted(days)))}" if days else "is not a date"
        self.fault(name, f"{name} {quoted(given)} {cause}: write it as 2027-01-31, or set `date_order` under [format]")
        return None

    def _horizon(self, terms: Terms, calendar: Calendar, layer: Layer) -> int | None:
        given = f"{terms.horizon_years:f} years" if terms.horizon_years else terms.horizon
        if given is None:
            return None
        row = layer.rows.get("horizon") or layer.rows.get("horizonyears")
        try:
            count, unit = _length(given)
            periods = count * CALENDAR_DAYS[unit] / calendar.period_days if unit in CALENDAR_DAYS else count
            if not periods >= 1 - ROUNDING or (unit not in CALENDAR_DAYS and periods % 1):
                raise ValueError
        except ValueError:
            cause = 'should be a whole number of periods, at least 1, or a length such as "5 years"'
            self.findings.fault(layer.file, f"horizon is {quoted(given)}, but {cause}", row)
            return None
        limits.HORIZON.check(layer.file, periods, row)
        return math.floor(periods + ROUNDING)

    def _rate(self, terms: Terms, calendar: Calendar, layer: Layer) -> float | None:
        years = calendar.period_days / DAYS_PER_YEAR
        annual, rate = terms.annual_discount_rate, terms.discount_rate
        if annual is not None:
            if annual >= _STEEP_ANNUAL_RATE:
                cause = (
                    f"annual_discount_rate = {annual:g} is {annual:.0%} a year; for {annual:g}% write {annual / 100:g}"
                )
                self.findings.warn(layer.file, cause, layer.rows.get("annualdiscountrate"))
            return math.expm1(math.log1p(annual) * years)
        is_steep = rate is not None and math.log1p(rate) > math.log1p(_STEEP_ANNUAL_RATE) * years
        if rate and layer.is_rate_unsaid and years < 1 and (is_steep or rate >= _LOW_ANNUAL_RATE):
            cause = (
                f"is the discount rate of {rate:g} per year, or per period of {calendar.period_days:.4g} day(s)? Write "
                "`per year` or `per period` in the cell beside it, or name the row `Annual discount rate`"
            )
            self.findings.fault(layer.file, cause, layer.rows.get("discountrate"))
        elif is_steep:
            cause = (
                f"discount_rate = {rate:g} is per period of {calendar.period_days:g} day(s), which is over 100% a year;"
                f" for a rate per year use annual_discount_rate, and for longer periods set `period`"
            )
            self.findings.warn(layer.file, cause, layer.rows.get("discountrate"))
        return rate

    def _status_period(self, calendar: Calendar, horizon: int) -> int | None:
        period: int | None = self.get("status_period")
        if day := self._date("status_date"):
            if calendar.start_date is None:
                self.fault("status_date", "status_date needs a start_date; or give status_period")
                return None
            period = math.ceil(calendar.elapsed(day)) + 1
        if period is not None and not 1 <= period <= horizon:
            self.fault("status_date", f"the status date is in period {period}, outside the horizon of 1 to {horizon}")
            return None
        return period


def _money(given: float | str) -> float:
    number, text = split_unit(given.strip()) if isinstance(given, str) else (given, "")
    unit = read_unit(text, of_money=True)
    amount: float = typed_number(number) * unit.above.scale
    if unit.kind not in ("", "money") or unit.per or not 0 <= amount <= limits.LARGEST_NUMBER:
        raise ValueError(given)
    return amount


def _length(given: float | str) -> tuple[float, str]:
    """A count and its unit, which is "" for a bare number."""
    if not isinstance(given, str):
        return given, ""
    count, word = split_amount(given.strip())
    unit = time_unit(word) if word else ""
    if unit is None or not (count or word):
        raise ValueError(given)
    return typed_number(count or 1.0), unit

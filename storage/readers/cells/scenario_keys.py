"""What scenario.toml may hold, and the check of each setting."""

import codecs
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, ValidationError

from orepass.settings import Settings
from storage.readers.cells.numbers import readings
from storage.readers.cells.vocabulary import CASH_TIMINGS, MODES, MONTHS, OUT_OF_SEQUENCE, key
from storage.readers.findings import Findings, quoted, suggestion
from storage.rules import EVERY_KIND
from storage.scenario import CashTiming, OutOfSequence, Record, ResourceMode

Model = TypeVar("Model", bound=BaseModel)
_PLAIN_SECTIONS = ("scenario", "settings", "solver")


def typed_number(given: Any) -> Any:
    """A number that was typed as text, such as "8%" or "0,08"."""
    if isinstance(given, bool):
        raise ValueError("should be a number")
    if not isinstance(given, str):
        return given
    point, comma = readings(given.strip().removesuffix("%").strip())
    number = comma if point is None else point
    if number is None:
        raise ValueError("should be a number")
    if comma is not None and comma != number and "," in given:
        raise ValueError(f"may be {comma:g} or {number:g}: write it with a decimal point and no thousands separator")
    return number / 100 if given.strip().endswith("%") else number


def _text_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError('should name an encoding, such as "cp1252"') from None
    return codecs.lookup(name).name


def _tax_rate(given: Any) -> Any:
    """0.3, 30 and "30%" are one rate."""
    if not isinstance(rate := typed_number(given), int | float):
        return rate
    rate = rate / 100 if rate > 1 and "%" not in str(given) else rate
    if not 0 <= rate < 1:
        raise ValueError('should be from 0 to below 100%, written as 0.3 or "30%"')
    return rate


def _names(given: Any) -> Any:
    names = re.split(r"[,;|]", given) if isinstance(given, str) else given
    return [text for name in names if (text := str(name).strip())] if isinstance(names, list | tuple) else [str(given)]


def _by_kind(given: Any) -> Any:
    return given if isinstance(given, dict) else {EVERY_KIND: given}


def _not_a_flag(given: Any) -> Any:
    if isinstance(given, bool):
        raise ValueError("should not be true or false")
    return given


def _day(given: Any) -> Any:
    """Text is read later, when the date order is known. Left alone, a number would pass for a timestamp."""
    if isinstance(given, datetime):
        return given.date()
    return given if isinstance(given, date) else str(given)


def _month(given: Any) -> Any:
    """From `July`, `1 Jul`, 7 or a date."""
    named = [MONTHS[key(word)] for word in re.findall(r"[^\W\d_]+", str(given)) if key(word) in MONTHS]
    if dated := re.fullmatch(r"\d{4}-(\d\d)-01(?: 00:00:00)?", str(given)):
        return int(dated[1])
    if len(named) == 1 and set(re.findall(r"\b\d\d?(?!\d)", str(given))) <= {"1", "01"}:
        return int(named[0])
    if not re.fullmatch(r"0?[1-9]|1[0-2]", str(given)):
        raise ValueError('should be the month on whose first day the year begins, such as "July" or 7')
    return int(given)


Day = Annotated[date | str, BeforeValidator(_day)]
Amount = Annotated[float, Field(ge=0, le=1e6), BeforeValidator(typed_number)]
Length = Annotated[float, Field(ge=1e-4, le=1e6), BeforeValidator(typed_number)]
Span = Annotated[float | str, BeforeValidator(_not_a_flag)]
Mode = Annotated[ResourceMode, BeforeValidator(lambda given: MODES.get(key(str(given)), given))]
Logic = Annotated[OutOfSequence, BeforeValidator(lambda given: OUT_OF_SEQUENCE.get(key(str(given)), given))]
Timing = Annotated[CashTiming, BeforeValidator(lambda given: CASH_TIMINGS.get(key(str(given)), given))]


class Format(Record):
    """Settles what a file cannot tell about itself."""

    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = Field(
        default=None, description='Of files that are not Unicode, such as `"cp1250"`.'
    )
    delimiter: Literal[",", ";", "\t", "|"] | None = Field(
        default=None, description="Between the cells of a text table."
    )
    decimal: Literal[".", ","] | None = Field(default=None, description='The decimal mark: `"."` or `","`.')
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(default=None, description='`"dmy"`, `"mdy"` or `"ymd"`.')
    hours_per_day: Length | None = Field(default=None, description="For durations and lags in hours. Default: 24.")
    days_per_week: Length | None = Field(default=None, description="For durations and lags in weeks. Default: 7.")
    days_per_month: Length | None = Field(
        default=None, description="For durations and lags in months. Default: 365 / 12."
    )
    project: Annotated[str, BeforeValidator(str)] | None = Field(
        default=None, description="The one project to read of a Primavera file. Default: all."
    )


class Terms(Record):
    horizon: Span | None = Field(default=None, description='Periods, or a length with a unit, such as `"5 years"`.')
    horizon_years: Length | None = Field(default=None, description="The horizon in years of 365 days.")
    discount_rate: Amount | None = Field(default=None, description="Per period, as a fraction.")
    annual_discount_rate: Amount | None = Field(default=None, description='Per year, compounded: `0.08` or `"8%"`.')


class WhatIfSection(Terms):
    revenue_factor: Amount = Field(default=1.0, description="Scales revenues, positive prices and royalties.")
    cost_factor: Amount = Field(
        default=1.0, description="Scales costs, negative prices, charges, rehandling and overheads."
    )
    capacity_factor: dict[str, Amount] = Field(
        default={}, description="Scales the capacities of resources and destinations: `{ ore_t = 1.2 }`."
    )
    price_curve: Annotated[str, BeforeValidator(str)] | None = Field(
        default=None, description="Takes the prices whose `curve` has this name."
    )
    price_factor: dict[str, Amount] = Field(
        default={}, description="Scales prices, and royalties on them: `{ metal_g = 0.9 }`."
    )
    target_factor: dict[str, Amount] = Field(default={}, description="Scales targets' limits: `{ mill = 1.2 }`.")
    rate_factor: Annotated[dict[str, Length], BeforeValidator(_by_kind)] = Field(
        default={}, description="Scales rates of work, and so durations: `0.9`, or by kind, `{ stope = 0.9 }`."
    )


class ScenarioFile(Terms):
    resource_mode: Mode | None = Field(default=None, description="`renewable` (the default) or `cumulative`.")
    cash_timing: Timing | None = Field(
        default=None, description="Cash falls at the `finish` (the default), or is `spread` over the work."
    )
    start_date: Day | None = Field(default=None, description="The first day of period 1. Needed wherever dates are.")
    period: Span | None = Field(
        default=None, description='A period\'s length: `"week"`, `"month"`, `"12 h"`. Default: a day.'
    )
    period_days: Length | None = Field(default=None, description="A period's length in days.")
    financial_year_start: Annotated[int, BeforeValidator(_month)] | None = Field(
        default=None,
        description='The month from which years and quarters are counted: `"July"` or `7`. Default: January.',
    )
    status_date: Day | None = Field(default=None, description="Re-plan from this date: the first still to be planned.")
    status_period: Annotated[int, BeforeValidator(typed_number)] | None = Field(
        default=None, description="Re-plan from this period."
    )
    out_of_sequence: Logic | None = Field(
        default=None,
        description="Work done before its predecessors: `override` their links (the default), or `retain` them.",
    )
    freeze: Day | None = Field(default=None, description="The last date or period of a freeze: see `freeze_period`.")
    material: Annotated[str, BeforeValidator(str)] | None = Field(
        default=None, description='The quantity that goes to destinations: `"tonnes"`.'
    )
    tax_rate: Annotated[float, BeforeValidator(_tax_rate)] | None = Field(
        default=None, description='For the accounts: `0.3` or `"30%"`. Tax is reported, and not optimised.'
    )
    capital_kinds: Annotated[tuple[str, ...], BeforeValidator(_names)] = Field(
        default=(), description='The kinds whose costs are depreciated: `["decline", "raise"]`.'
    )
    depreciation_life: Span | None = Field(
        default=None, description='Years of a straight line, or a length such as `"60 months"`. Default: none.'
    )
    opening_losses: Span | None = Field(default=None, description='Tax losses carried into the plan: `"$12M"`.')
    totals: tuple[str, ...] = Field(default=(), description="The resources whose columns hold totals per activity.")
    files: dict[str, str] = Field(
        default={}, description='The file or sheet of a table: `activities = "Export 3.csv"`. `prices = ""` reads none.'
    )
    columns: dict[str, str | dict[str, str]] = Field(
        default={}, description='The header of a column or a resource: `duration = "Days worked"`.'
    )


ALTERNATIVES = (
    ("horizon", "horizon_years"),
    ("discount_rate", "annual_discount_rate"),
    ("period", "period_days"),
    ("status_date", "status_period"),
)
_OTHER_NAMES = {
    **{"periodlength": "period", "periodlengthdays": "period_days", "epsilons": "epsilon"},
    **dict.fromkeys(("fiscalyearstart", "yearstart", "fystart"), "financial_year_start"),
    **dict.fromkeys(("depreciationyears", "depreciationlifeyears"), "depreciation_life"),
    **dict.fromkeys(("taxlosses", "openingtaxlosses", "lossescarriedforward"), "opening_losses"),
    **dict.fromkeys(("incometaxrate", "corporatetaxrate", "companytaxrate"), "tax_rate"),
}


def setting_named(name: str) -> str | None:
    return next((each for each in ScenarioFile.model_fields if key(each) == key(name)), _OTHER_NAMES.get(key(name)))


class Assumption(NamedTuple):
    """A row of a scenario sheet that is no setting, such as a price. Rules may name it."""

    name: str
    value: str | float
    unit: str


class Layer(BaseModel):
    """The settings that one place gives: a format's defaults, a file, or the flags."""

    file: str
    terms: ScenarioFile = ScenarioFile()
    format: Format = Format()
    settings: dict[str, Any] = {}
    what_ifs: dict[str, WhatIfSection] = {}
    rows: dict[str, int] = {}
    refused: set[str] = set()
    """Settings that were given and have a fault."""
    assumptions: dict[str, Assumption] = {}
    is_rate_unsaid: bool = False
    """Whether a sheet gives a discount rate, and does not say per what."""


def make_layer(file: str, given: Mapping[str, Any], findings: Findings, rows: dict[str, int] | None = None) -> Layer:
    """Sort `given` into its sections. A bad value is a fault, and an unknown name a warning."""
    layer = Layer(file=file, rows=rows or {})
    flat = [
        entry
        for name, value in given.items()
        for entry in (value.items() if key(name) in _PLAIN_SECTIONS and isinstance(value, dict) else [(name, value)])
    ]
    known = [*ScenarioFile.model_fields, *Format.model_fields, *Settings.model_fields, "format", "scenarios"]
    entries = _by_known_name(flat, known, layer, findings)
    for name, kind in (("epsilon", list | tuple), ("totals", list | tuple)):
        if name in entries and not isinstance(entries[name], kind):
            entries[name] = [entries[name]]
    for day, period in (("status_date", "status_period"), ("freeze", "freeze_period")):
        if re.fullmatch(r"-?\d{1,7}", str(entries.get(day))) and period not in entries:
            entries[period] = entries.pop(day)
    if {"freeze", "freeze_period"} <= entries.keys():
        findings.fault(file, "give freeze or freeze_period, not both", layer.rows.get("freeze"))
    with suppress(KeyError, ValueError):  # what is no number is refused below
        entries["max_npv_loss"] = typed_number(entries["max_npv_loss"])
    if entries.get("pit_alpha") is False:
        entries["pit_alpha"] = "off"

    def part(model: type[BaseModel]) -> dict[str, Any]:
        return {name: value for name, value in entries.items() if name in model.model_fields}

    layer.terms = _validated(ScenarioFile, part(ScenarioFile), layer, findings)
    layer.settings = _validated(Settings, part(Settings), layer, findings).model_dump(exclude_unset=True)
    formats = _section(entries.get("format", {}), "format", Format, layer, findings)
    layer.format = _validated(Format, part(Format) | formats, layer, findings)
    what_ifs = entries.get("scenarios", {})
    for name, section in what_ifs.items() if isinstance(what_ifs, dict) else [("NAME", None)]:
        changes = _section(section, f"scenarios.{name}", WhatIfSection, layer, findings)
        layer.what_ifs[name] = _validated(WhatIfSection, changes, layer, findings, f"scenarios.{name}.")
    return layer


def _section(given: Any, title: str, model: type[BaseModel], layer: Layer, findings: Findings) -> dict[str, Any]:
    if not isinstance(given, dict):
        findings.fault(layer.file, f"{title} should be a section: write [{title}] above its settings")
        return {}
    return _by_known_name(list(given.items()), list(model.model_fields), layer, findings, title)


def _by_known_name(
    given: list[tuple[str, Any]], known: list[str], layer: Layer, findings: Findings, section: str = ""
) -> dict[str, Any]:
    names = {key(name): name for name in known} | {other: name for other, name in _OTHER_NAMES.items() if name in known}
    entries = {}
    for name, value in given:
        row = layer.rows.get(key(name))
        if key(name) not in names:
            misplaced = section and name in (*ScenarioFile.model_fields, *Settings.model_fields)
            hint = "; move it above the first [section]" if misplaced else suggestion(name, known)
            place = f" of [{section}]" if section else ""
            findings.warn(layer.file, f"{quoted(name)} is not a setting{place} and is ignored{hint}", row)
        elif names[key(name)] in entries:
            findings.fault(layer.file, f"{names[key(name)]} is given twice", row)
        else:
            entries[names[key(name)]] = value
    return entries


def _validated(model: type[Model], given: dict[str, Any], layer: Layer, findings: Findings, prefix: str = "") -> Model:
    for pair in ALTERNATIVES:
        if set(pair) <= given.keys():
            findings.fault(layer.file, f"give {prefix}{pair[0]} or {pair[1]}, not both", layer.rows.get(key(pair[1])))
    try:
        return model.model_validate(given)
    except ValidationError as error:
        causes: dict[str, list[str]] = {}
        for problem in error.errors():
            cause = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
            causes.setdefault(str(problem["loc"][0]), []).append(cause)
    for name, found in causes.items():
        cause = f"{prefix}{name} is {quoted(given[name])}, but " + ", or ".join(dict.fromkeys(found))
        findings.fault(layer.file, cause, None if prefix else layer.rows.get(key(name)))
    layer.refused |= causes.keys()
    return model.model_validate({name: value for name, value in given.items() if name not in causes})

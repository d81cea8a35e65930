"""Units of time, in cells and in headers."""

import re
from typing import NamedTuple

from storage.readers.cells.vocabulary import TIME_UNITS, key
from storage.scenario import DAYS_PER_YEAR

CALENDAR_DAYS = {
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": DAYS_PER_YEAR / 12,
    "quarter": DAYS_PER_YEAR / 4,
    "year": DAYS_PER_YEAR,
}
MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}

_SUFFIX = re.compile(r"([^\W\d_]+\.?|e?%)$")
_BRACKETS = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_PER = re.compile(r"(?:.*/|(?:.*[\s_])?(?:per|por|par)[\s_])\s*([^\W\d_]+)\.?", re.IGNORECASE)
_PER_SUFFIX = re.compile(r"(.+?)(?:\s*/\s*|[\s_]+(?:per|por|par|in|en|em)[\s_]+|[\s_]+)([^\W_]+|\$)", re.IGNORECASE)
_SHORT_RATES = {"tpd": "day", "tpa": "year", "tpy": "year", "tpm": "month", "tph": "hour", "tpw": "week"}
_PER_SOMETHING = re.compile(r"/|p[eoa]r[\s_]|tp[dwmya]", re.IGNORECASE)
_EVERY = {"hourly", "daily", "weekly", "monthly", "quarterly", "yearly", "annual", "diario", "mensual", "anual"}
_SUFFIX_WORDS = {"total", "totals", "usd", "eur", "cad", "aud", "$"}


class Header(NamedTuple):
    """`Duration (days)` is the name `Duration` with the unit `days`."""

    name: str
    unit: str


def split_header(header: str) -> Header:
    header = header[:200]
    if match := _BRACKETS.fullmatch(header):
        return Header(match[1], match[2].strip())
    match = _PER_SUFFIX.fullmatch(header)
    if match and (time_unit(match[2]) or key(match[2]) in _SUFFIX_WORDS):
        return Header(match[1], match[2])
    first, _, rest = header.replace("_", " ").partition(" ")
    return Header(rest, first) if rest and key(first) in _EVERY else Header(header, "")


def unit_in_words(header: str) -> str:
    """`Hours` for `Hours worked`. Abbreviations are too easily something else."""
    return next((word for word in re.split(r"[\W_]+", header) if len(word) > 2 and time_unit(word)), "")


def is_rate(header: str) -> bool:
    """Whether the header's unit is per something, as in `Cost ($/t)` or `Daily revenue`."""
    name, unit = split_header(header)
    rest = header.replace(name, "", 1)
    return bool(unit) and (key(unit) in _EVERY or bool(_PER_SOMETHING.search(rest)))


def split_amount(text: str) -> tuple[str, str]:
    """`3.5 days?` is the amount `3.5` with the unit `days`. The question mark is MS Project's, for an estimate."""
    text = text.rstrip("?* ")
    match = _SUFFIX.search(text[-30:])
    return (text.removesuffix(match[0]).strip(), match[0]) if match else (text, "")


def time_unit(text: str) -> str | None:
    return TIME_UNITS.get(key(text))


def elapsed_unit(text: str) -> str | None:
    """The unit of MS Project's `ed` or `ehrs`, which run round the clock."""
    return time_unit(text[1:]) if text[:1] in ("e", "E") else None


def rate_unit(text: str) -> str | None:
    """`month` for `month`, `t/month`, `per month` or `tpm`."""
    per = _PER.fullmatch(text[:200])
    if per and key(per[1]) == "a":
        return "year"
    return time_unit(per[1] if per else text) or _SHORT_RATES.get(key(text))

"""Units of time."""

import re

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
_PER = re.compile(r"(?:.*/|(?:.*[\s_])?(?:per|por|par)[\s_])\s*([^\W\d_]+)\.?", re.IGNORECASE)
_CALENDAR = re.compile(r"(?<=[\d ])(?:calendar|elapsed) (?=\w+$)", re.IGNORECASE)
_WORKING = re.compile(r"(?<=[\d ])(?:working|work|business) (?=\w+$)", re.IGNORECASE)
_SHORT_RATES = {"tpd": "day", "tpa": "year", "tpy": "year", "tpm": "month", "tph": "hour", "tpw": "week"}


def unit_in_words(header: str) -> str:
    """`Hours` for `Hours worked`. Abbreviations are too easily something else."""
    return next((word for word in re.split(r"[\W_]+", header) if len(word) > 2 and time_unit(word)), "")


def split_amount(text: str) -> tuple[str, str]:
    """`3.5 days?` is the amount `3.5` with the unit `days`. The question mark is MS Project's, for an estimate."""
    text = _WORKING.sub("", _CALENDAR.sub("e", text.rstrip("?* ")))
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

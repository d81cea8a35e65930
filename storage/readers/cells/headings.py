"""The name and the unit in a column's header."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from storage.readers.cells import unit_words as known
from storage.readers.cells.time_units import time_unit
from storage.readers.cells.units import (
    PER,
    Term,
    Unit,
    money_in,
    named_unit,
    read_unit,
    scale_of,
    scaled,
    with_moisture,
)
from storage.readers.cells.vocabulary import key

_BRACKETS = re.compile(r"(.*?)\s*[(\[（]([^()\[\]（）]*)[)\]）]\*?")
_BESIDE_MONEY = {"de", "of", "real", "nominal"}
_SYMBOL_OR_WORD = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=\b[A-Z][a-z])(?=[A-Z][a-z]{2})")
_PER_SUFFIX = re.compile(r"(.+?)(?:\s*/\s*|[\s_]+(?:per|por|par|in|en|em)[\s_]+|[\s_]+)([^\W_]+)", re.IGNORECASE)
_PER_SOMETHING = re.compile(r"/|p[eoa]r[\s_]|tp[dwmya]", re.IGNORECASE)
_EVERY = {"hourly", "daily", "weekly", "monthly", "quarterly", "yearly", "annual", "diario", "mensual", "anual"}
_BEFORE_A_UNIT = re.compile(r"[\s_,]+(?:(?:in|en|em)[\s_]+)?", re.IGNORECASE)
_GRADE_WITHOUT_A_STROKE = re.compile(r"(?<=[\s_])(g|oz)_?(t)$", re.IGNORECASE)
_EASILY_SOMETHING_ELSE = {"mt", "st", "lt", "wt", "dt", "ct", "hp", "cum", "gal", "sec", "second", "foot", "yard"}


class Header(NamedTuple):
    """`Duration (days)` is the name `Duration` with the unit `days`."""

    name: str
    unit: str


@lru_cache(maxsize=4096)
def split_header(header: str) -> Header:
    header = header[:200]
    if match := _BRACKETS.fullmatch(header):
        return Header(match[1], match[2].strip())
    for gap in _BEFORE_A_UNIT.finditer(header, 1):
        if _is_money_or_scale(PER.split(header[gap.end() :])[0]):
            return Header(header[: gap.start()], header[gap.end() :])
    match = _PER_SUFFIX.fullmatch(header)
    if match and (time_unit(match[2]) or key(match[2]) in ("total", "totals")):
        return Header(match[1], match[2])
    first, _, rest = header.replace("_", " ").partition(" ")
    return Header(rest, first) if rest and key(first) in _EVERY else Header(header, "")


def _is_money_or_scale(text: str) -> bool:
    """A letter such as the `c` of `Zone c` is neither, and nor is the 1000 of `Level 1000`."""
    said = [word for at, word in enumerate(re.split(r"[\s_]+", text)) if word and not (at and word in _BESIDE_MONEY)]
    is_money = any(money_in(word) and (len(word) > 1 or not word.isalpha()) for word in said)
    is_scale = [
        word == "k"
        or (key(word) in known.SCALE_WORDS and (is_money or word != "miles"))
        or (is_money and scale_of(word, True))
        for word in said
    ]
    return bool(said) and all(
        scale or (is_money and money_in(word)) for word, scale in zip(said, is_scale, strict=True)
    )


def is_rate(header: str) -> bool:
    """Whether the header's unit is per something, as in `Cost ($/t)` or `Daily revenue`."""
    name, unit = split_header(header)
    rest = header.replace(name, "", 1)
    return bool(unit) and (key(unit) in _EVERY or bool(_PER_SOMETHING.search(rest)))


def tokens(text: str) -> list[str]:
    return [key(word) for word in re.split(r"[\W_]+", text) if word]


def split_per(text: str) -> tuple[str, str]:
    """`Cost $` and `t` for `Cost ($/t)`. The second is "" if the text is not per anything."""
    *above, below = PER.split(re.sub(r"[()\[\]]", " ", text[:200]).strip())
    return (" ".join(above).strip(), below.strip()) if above else (below, "")


def in_words(header: str) -> str:
    """`Ore Kt` for `OreKt`, and `Au Grade` for `AuGrade`. A scale is one word, and apart from its unit."""
    return re.sub(r"\b(000s?)(?=[a-rt-z])", r"\1 ", re.sub(r"\bx (?=10)", "x", _SYMBOL_OR_WORD.sub(" ", header)))


def scale_in_title(text: str) -> str | None:
    """The `$'000` of `All values in $'000`."""
    for word in re.split(r"[\s,;:()\[\]]+", text[:2000]):
        money = money_in(word.rstrip(".")) if set(word) & set("$€£'’") or word[1:].isupper() else None
        if (money and money[1] > 1) or word.lower() in ("thousands", "millions", "'000", "’000", "000s", "'000s"):
            return word
    return None


def is_plain(header: str) -> bool:
    """Whether the header says only what is measured, as `Tonnes` does and `Ore tonnes` does not."""
    said = (word for word in re.split(r"[\W_]+", header) if word)
    plain = {"total", *known.NOUNS, *known.WET, *known.DRY}
    return all(named_unit(word) or scale_of(word) or key(word) in plain for word in said)


@lru_cache(maxsize=4096)
def header_unit(header: str, of_money: bool = False) -> Unit:
    """In `Ore (kt)`, `Au g/t`, `dev_m`, `Length`, `Tonnes ('000)` or `Daily ore`. It is blank if there is none."""
    header = header[:200]
    if brackets := _BRACKETS.fullmatch(header):
        implied = header_unit(brackets[1], of_money)
        is_million = brackets[2] == "M" and implied.kind == "mass"
        stated = read_unit(brackets[2], of_money or is_million, of_money or bool(implied.above.names))
        return _bracketed(stated, implied, header)
    name, unit = split_header(header := in_words(header))
    if key(unit) in _EVERY:
        return replace(header_unit(name, of_money), per=time_unit(unit))
    if known.METALS.intersection(tokens(header)[:1]):
        header = _GRADE_WITHOUT_A_STROKE.sub(r"\1/\2", header)
    front, *below = PER.split(header)
    above = _unit_among_words(front, of_money)
    if not below:
        return above
    under = read_unit("/" + "/".join(below))
    if under.below.kind == "unknown" and above.above.kind != "money":  # `Stope/Fill` has no unit
        return Unit()
    is_flow = under.per == "minute" and above.kind == "volume"
    return read_unit(f"{above}/min") if is_flow else replace(under, above=above.above, currency=above.currency)


def _bracketed(stated: Unit, implied: Unit, header: str) -> Unit:
    """`Cost per tonne ($)` and `Tonnes ('000)` each need both what the brackets state and what the name implies."""
    above = stated.above
    if not above.names:
        above = scaled(implied.above, above.scale)
    elif not stated.is_scaled and implied.above.kind in ("", above.kind):
        above = scaled(above, implied.above.scale)
    return replace(
        stated,
        above=with_moisture(above, re.split(r"[\W_]+", header)),
        below=stated.below if stated.below.names or stated.kind in ("share", "grade", "flow") else implied.below,
        per=stated.per or implied.per,
        currency=stated.currency or implied.currency,
    )


def _unit_among_words(text: str, of_money: bool) -> Unit:
    """A short word counts only at the end, as in `ore_t`."""
    said = [
        word for word in re.split(r"[\s_,.()\[\]-]+", known.TWO_WORDS.sub(r"\1\2", text).replace("%", " % ")) if word
    ]
    if (suffix := split_header(text).unit) and _is_money_or_scale(suffix):
        stated = read_unit(suffix, of_money)
        if stated.above.names:
            return stated
        own = _unit_among_words(split_header(text).name, of_money)
        return replace(own, above=scaled(own.above, stated.above.scale))
    scale = 1.0
    for word in said:
        scale *= known.SCALE_WORDS.get(key(word), 1.0) if key(word) not in known.METALS else 1.0
    for at, word in reversed(list(enumerate(said))):
        unit, is_last = read_unit(word, of_money), at == len(said) - 1
        is_telling = (len(word) > 1 or not word.isalpha()) and key(word) not in _EASILY_SOMETHING_ELSE
        is_assay = (
            key(word) in known.METALS
            or unit.kind == "second"
            or (len(word) == 1 and unit.kind == "money" and word.isalpha())
        )
        is_short_time = unit.kind == "time" and len(word) < 4 and not (is_last and at)
        if unit.above.kind not in ("", "unknown") and (is_telling or is_last) and not (is_assay or is_short_time):
            scale *= known.SCALE_LETTERS.get(said[at - 1], 1.0) if at and unit.kind not in ("share", "grade") else 1.0
            return replace(unit, above=with_moisture(scaled(unit.above, scale), said))
    noun = next((known.NOUNS[key(word)] for word in said if key(word) in known.NOUNS), None)
    return Unit(with_moisture(scaled(Term(known.SYMBOLS[noun], 1.0, (noun,)) if noun else Term(), scale), said))

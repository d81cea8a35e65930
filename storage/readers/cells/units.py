"""Units: reading one from text, and converting between two. pint holds the factors."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, NamedTuple

from storage.readers.cells import unit_words as known
from storage.readers.cells.time_units import time_unit
from storage.readers.cells.unit_words import DRY_TONNE, MONEY, SHORT_TON, TON, TONNE, WET_TONNE
from storage.readers.cells.vocabulary import key

PER = re.compile(r"\s*/\s*|(?:^|[\s_])(?:per|por|par)[\s_]", re.IGNORECASE)
_WORD = re.compile(r"[x×]\s?1[\d,.' ^]*\d|\b1(?:[,.' ]000)+s?\b|[^\s_,;·*()\[\]-]+")
_SIGNED = re.compile(r"(.*?[$€£¥₹₽₩₮])(.*)|([kKmM]{0,2})([A-Za-z]{3})(.*)")
_YEAR = re.compile(r"(?:fy)?(?:19|20)\d\d")
_TIME_SYMBOLS = {"minute": "min", "hour": "h", "day": "d", "week": "wk", "month": "mo", "quarter": "qtr", "year": "y"}
_UNKNOWN = "?"
"""Before the name of a unit that we do not know, such as `trips`. It converts only to itself."""


class Term(NamedTuple):
    """One side of a unit's stroke: a scale times a product of named units."""

    symbol: str = ""
    scale: float = 1.0
    names: tuple[str, ...] = ()

    @property
    def kind(self) -> str:
        if len(self.names) != 1:
            return "other" if self.names else ""
        return "time" if time_unit(self.names[0]) == self.names[0] else known.KIND_OF.get(self.names[0], "unknown")

    def times(self, other: "Term") -> "Term":
        return Term(f"{self.symbol} {other.symbol}".strip(), self.scale * other.scale, self.names + other.names)


_NOTHING = Term()


@dataclass(frozen=True)
class Unit:
    above: Term = _NOTHING
    below: Term = _NOTHING
    per: str | None = None
    """The unit of time of a rate. How many periods that is depends on the design, so `to` leaves it to the caller."""
    currency: str = ""
    qualifiers: tuple[str, ...] = ()
    """As `ore` in `$/t ore`."""

    def __str__(self) -> str:
        below = (self.below.symbol, self.per and _TIME_SYMBOLS.get(self.per, self.per))
        return "/".join([self.above.symbol, *filter(None, below)])

    @property
    def kind(self) -> str:
        """`mass`, `length`, `volume`, `money`, `grade`, `flow` and so on; `ratio` for any other that has a stroke."""
        above, below = self.above.kind, self.below.kind
        if not below:
            return above
        return {("mass", "mass"): "grade", ("volume", "second"): "flow", ("volume", "time"): "flow"}.get(
            (above, below), "ratio"
        )

    @property
    def amount(self) -> "Unit":
        """Without its time: t of t/d."""
        return replace(self, per=None)

    @property
    def is_blank(self) -> bool:
        return not (self.above.names or self.below.names) and not self.is_scaled

    @property
    def is_scaled(self) -> bool:
        return self.above.scale != 1 or self.below.scale != 1

    @property
    def is_for_metal(self) -> bool:
        """Ounces and pounds measure metal, and tonnes rock: a rate in t/d is never about a column of ounces."""
        return self.kind == "mass" and self.above.names[0] in ("troy_ounce", "gram", "kilogram", "pound", "carat")

    def times(self, other: "Unit") -> "Unit":
        return Unit(self.above.times(other.above), self.below.times(other.below))

    def drying(self, other: "Unit") -> int:
        """1 if converting to `other` takes wet tonnes to dry, -1 the other way. Plain tonnes pass for either."""
        powers = self._over(other)
        return (powers[WET_TONNE] > 0 > powers[DRY_TONNE]) - (powers[WET_TONNE] < 0 < powers[DRY_TONNE])

    def to(self, other: "Unit", despite_moisture: bool = False) -> float:
        """The factor that converts an amount, or `ValueError`."""
        if self.drying(other) and not despite_moisture:
            raise ValueError(
                f"{self.amount} and {other.amount} differ by each activity's moisture; use one of them, or work the "
                "other out in a quantities table, with `wmt` or `dmt` as its `unit`"
            )
        powers = self._over(other)
        if powers[TON] * powers[SHORT_TON] < 0:  # beside short tons, that is what a ton is
            powers[SHORT_TON] += powers.pop(TON)
        if (factor := _pure_number(frozenset((name, power) for name, power in powers.items() if power))) is None:
            names = [name for name, power in powers.items() if power and name.startswith(_UNKNOWN)]
            why = f"; {names[0][1:]!r} is no unit that Orepass knows" if names else ""
            raise ValueError(f"{self.amount} cannot be converted to {other.amount or 'a plain number'}{why}")
        return factor * self.above.scale * other.below.scale / (self.below.scale * other.above.scale)

    def _over(self, other: "Unit") -> Counter[str]:
        powers = Counter(self.above.names + other.below.names)
        powers.subtract(self.below.names + other.above.names)
        return powers


@cache
def _registry() -> Any:
    import pint  # half a second, which a design with nothing to convert need not pay

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    for definition in (*known.DEFINITIONS, "year = 365 * day", "month = year / 12", "quarter = year / 4"):
        registry.define(definition)
    return registry


@lru_cache(maxsize=1024)
def _pure_number(powers: frozenset[tuple[str, int]]) -> float | None:
    """The product of these units, if it has no dimension."""
    if not powers:
        return 1.0
    if any(name.startswith(_UNKNOWN) or name == "period" for name, _ in powers):
        return None
    product: Any = math.prod(_registry().Quantity(1.0, name) ** power for name, power in sorted(powers))
    # Rounded, so that 1500 t is 1.5 kt to the last digit on every machine.
    return float(f"{product.to('').magnitude:.15g}") if product.dimensionless else None


@lru_cache(maxsize=4096)
def read_unit(text: str, of_money: bool = False, has_unit: bool = False) -> Unit:
    """Any text is a unit, though perhaps a blank one, or one that we do not know.

    With `of_money`, an `m` on its own is a million. With `has_unit`, the text follows a name that gives one, and may be
    only a remark.
    """
    text = known.TWO_WORDS.sub(r"\1\2", text[:200].replace("²", "2").replace("³", "3"))
    text = re.sub(r"\bp\.? ?([am])\b\.?", lambda per: f"/{known.PER_LETTER[per[1]]}", text)
    text = re.sub(r"\b(000s?)(?=[a-rt-z])", r"\1 ", text)
    text = re.sub(r"(?<=[mtd])\^(?=[23])|\bwt\.? ?(?=%)", "", text).replace("%", " % ").replace("S/.", "PEN ")
    above, *below = PER.split(re.sub(r"[^\W_]+", _spelt_out, text).strip())
    per, (last, _, remark) = None, "".join(below[-1:]).partition(" ")
    if below and (per := "year" if key(last) == "a" else time_unit(last)):
        above = f"{above} {remark}"
        is_flow = per == "minute" and len(below) == 1 and _Side(above, False).term.kind == "volume"
        below, per = (below, None) if is_flow else (below[:-1], per)
    top, bottom = _Side(above, of_money, has_unit and not below), _Side(" ".join(below), False)
    return Unit(top.term, bottom.term, per, top.currency, (*top.qualifiers, *bottom.qualifiers))


def _spelt_out(word: re.Match[str]) -> str:
    if rate := known.TONNES_PER.fullmatch(word[0]):
        return f"{rate[1]}/{known.PER_LETTER[rate[2].lower()]}"
    return known.SHORT_FORMS.get(word[0].lower(), word[0])


def named_unit(word: str) -> Term | None:
    """Of one word, which may have a scale before it: `t`, `koz`, `Mt`, `hours`."""
    if word in ("MW", "MWh"):
        return Term(word, 1e3, (known.NAMES[f"k{word[1:].lower()}"],))
    if word != "Mt" and (name := known.NAMES.get(key(word))):
        return Term("mt" if key(word) == "mt" else known.SYMBOLS[name], 1.0, (name,))
    if key(word) in ("mmlb", "mmlbs"):
        return named_unit("Mlb")
    if ((unit := time_unit(word)) and len(word) > 1) or word in ("h", "d"):
        return Term(_TIME_SYMBOLS.get(unit or "", "periods"), 1.0, (unit or "",))
    scale, name = known.SCALE_LETTERS.get(word[:1]), known.NAMES.get(key(word[1:]))
    # A km3 or a Mm is too easily meant as something else.
    is_doubtful = key(word) in ("km2", "km3", "mm")
    if scale and name and not is_doubtful and known.KIND_OF[name] not in ("share", "grade", "second"):
        return Term(f"{'k' if scale == 1e3 else 'M'}{known.SYMBOLS[name]}", scale, (name,))
    return None


def scale_of(word: str, of_money: bool = False) -> float | None:
    if power := known.POWER_OF_TEN.fullmatch(re.sub(r"(?<=[x×]) ", "", word)):
        return 10.0 ** (power[3].count("0") if power[3] else int(power[1] or power[2]))
    letters = known.SCALE_LETTERS_OF_MONEY if of_money else known.SCALE_LETTERS
    return letters.get(word) or known.SCALE_WORDS.get(key(word))


def money_in(word: str) -> tuple[str, float] | None:
    """The currency and the scale of `US$`, `k$`, `$'000`, `MUSD` or `c`."""
    if word.lower() in known.CENTS and word != "C":
        return known.CENTS[word.lower()], 0.01
    if word == "R" or (len(word) > 1 and word.isalpha() and key(word) in known.CURRENCIES):
        return known.CURRENCIES[key(word)], 1.0
    if re.fullmatch(r"c(US\$|USD)", word):
        return "US$", 0.01
    if (rand := re.fullmatch(r"R(['’]?000s?|[mMk]|bn)", word)) and (scale := scale_of(rand[1], True)):
        return "R", scale
    # `$CAD`, `CAD$` and `$A` are spelt as `C$` and `A$` are.
    if coded := re.fullmatch(r"\$([A-Z]{2,3}|[AC])|([A-Z]{3})\$", word):
        code = coded[1] or coded[2]
        if found := known.CURRENCIES.get(key(code)) or known.CURRENCIES.get(f"{code}$"):
            return found, 1.0
    if not (parts := _SIGNED.fullmatch(word)):
        return None
    front, back = parts[1] or parts[3] + parts[4], parts[2] or parts[5] or ""
    after = (1.0 if not back or _YEAR.fullmatch(back) else scale_of(back, True)) or 0.0
    for cut in range(3):
        sign = front[cut:].upper() if parts[1] else key(front[cut:])
        before = scale_of(front[:cut], True) if cut else 1.0
        if sign in known.CURRENCIES and sign != "r" and before and after:
            return known.CURRENCIES[sign], before * after
    return None


class _Side:
    """The words on one side of a stroke."""

    def __init__(self, text: str, of_money: bool, has_unit: bool = False) -> None:
        said = _WORD.findall(re.sub(r"\$ (?=US\b|CA\b)", "$", text))
        of_money = of_money or any(map(money_in, said))
        self.currency, self.qualifiers, terms, scale = "", list[str](), list[Term](), 1.0
        for at, word in enumerate(said):
            is_metres = word == "M" and not of_money and at == len(said) - 1
            if money := money_in(word):
                self.currency, scale = money[0] or self.currency, scale * money[1]
                terms[:] = [term for term in terms if term.kind != "money"] + [Term("", 1.0, (MONEY,))]
            elif (factor := scale_of(word, of_money)) and not is_metres:
                scale *= factor
            elif word in ("Mo", "x", "×") or (key(word) in known.QUALIFIERS and (said[1:] or not named_unit(word))):
                self.qualifiers.append(key(word))
            elif term := named_unit(word):
                terms.append(term)
            elif not (key(word) in known.WET | known.DRY or _YEAR.fullmatch(key(word))):
                terms.append(Term(word, 1.0, (_UNKNOWN + key(word).removesuffix("s"),)))
        if has_unit or any(term.kind != "unknown" for term in terms):
            remarks = [term for term in terms if term.kind == "unknown" and _is_remark(term.symbol)]
            self.qualifiers += [key(term.symbol) for term in remarks]
            terms = [term for term in terms if term not in remarks]
        terms = [with_moisture(term, said) for term in terms]
        symbol = " ".join(term.symbol or self.currency or "money" for term in terms)
        names = tuple(name for term in terms for name in term.names)
        self.term = scaled(Term(symbol, math.prod(term.scale for term in terms), names), scale)


def _is_remark(word: str) -> bool:
    return not known.MAY_CHANGE_A_UNIT.fullmatch(word.strip("."))


def scaled(term: Term, scale: float) -> Term:
    prefix = {1.0: "", 0.01: "0.01", 1e3: "'000", 1e6: "million"}.get(scale, f"x{scale:.0f}")
    symbol = "c" if scale == 0.01 and term.kind == "money" else f"{prefix} {term.symbol}".strip()
    return Term(symbol, term.scale * scale, term.names)


def with_moisture(term: Term, said: list[str]) -> Term:
    """Tonnes that the words beside them call wet or dry."""
    for name, telling in ((WET_TONNE, known.WET), (DRY_TONNE, known.DRY)):
        if term.names in ((TONNE,), (TON,)) and telling.intersection(map(key, said)):
            return Term(re.sub(r"t(ons)?$", known.SYMBOLS[name], term.symbol), term.scale, (name,))
    return term


def completed(own: Unit, default: Unit) -> Unit:
    """A cell's unit, with what it leaves unsaid taken from its header's: `60k` under `t/month`, or `$5` under `$/t`."""
    above, below = own.above, own.below
    if not above.names or (above.kind == "money" and default.above.kind == "money" and not below.names):
        if not above.names and above.scale == default.above.scale:
            above = Term()  # the header's scale, said again
        if above.scale != 1 and default.above.scale != 1 and not above.names:
            raise ValueError(f"has a scale of its own under one of {default}; write its whole unit")
        # A `$` in a cell may be only its format under `$'000`, but it is dollars under cents.
        if not (above.names and (above.scale != 1 or default.above.scale < 1)):
            above = scaled(default.above, above.scale) if default.above.names else above.times(default.above)
        below = below if below.names else default.below
    if own.currency and default.currency and not same_currency(own.currency, default.currency):
        raise ValueError(f"is in {own.currency}, and its header in {default.currency}; use one currency")
    currency = max(own.currency, default.currency, key=len)
    return Unit(above, below, own.per or default.per, currency, own.qualifiers or default.qualifiers)


def same_currency(first: str, second: str) -> bool:
    """A bare `$` passes for any dollar or peso."""
    return first == second or ("$" in (first, second) and first[-1] == second[-1])

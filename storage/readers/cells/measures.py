"""Units of rock, metal, length and money, in cells and in headers."""

import re
from typing import NamedTuple

from storage.readers.cells.units import is_rate, split_header
from storage.readers.cells.vocabulary import key, words


class Measure(NamedTuple):
    symbol: str
    dimension: str
    size: float
    """In tonnes, or in metres to the dimension's power."""

    @property
    def family(self) -> tuple[str, bool]:
        """Ounces and pounds measure metal, and tonnes rock: a rate in t/d is never about a column of ounces."""
        return self.dimension, self.dimension == "mass" and self.size < 0.1

    def to(self, other: "Measure") -> float:
        """The factor that converts an amount."""
        if self.dimension != other.dimension:
            raise ValueError(f"{self.symbol} cannot be converted to {other.symbol}")
        return self.size / other.size


_TROY_OUNCE, _POUND, _FOOT = 31.1034768e-6, 453.59237e-6, 0.3048
_SPELLINGS = {
    ("mass", 1.0): "t, tonne, tonnes, ton, tons, mt, dmt, tonnage, tonelada, toneladas, tonelaje",
    ("mass", 1e3): "kt",
    ("mass", 2000 * _POUND): "st, short ton, short tons",
    ("mass", 1e-3): "kg",
    ("mass", 1e-6): "g, gram, grams, gramos, grammes",
    ("mass", _TROY_OUNCE): "oz, ozt, troy oz, ounce, ounces, onza, onzas, onces",
    ("mass", 1e3 * _TROY_OUNCE): "koz",
    ("mass", _POUND): "lb, lbs, pound, pounds, libra, libras",
    ("mass", 1e6 * _POUND): "Mlb",
    ("length", 1.0): "m, metre, metres, meter, meters, metro, metros",
    ("length", 1e3): "km",
    ("length", _FOOT): "ft, foot, feet",
    ("area", 1.0): "m2",
    ("volume", 1.0): "m3, bcm",
}
_MEASURES = {
    key(word): Measure(words(text)[0], dimension, size)
    for (dimension, size), text in _SPELLINGS.items()
    for word in words(text)
}
TONNE, OUNCE = _MEASURES["t"], _MEASURES["oz"]
_NOUNS = {
    key(word): _MEASURES[unit]
    for unit, text in {
        "m": "length, advance, longitud, largo, longueur, comprimento",
        "t": "mass, masa, masse, massa",
        "m3": "volume, volumen",
    }.items()
    for word in words(text)
}
_NO_AMOUNT = set(words("x, y, z, easting, northing, elevation, level, rl, depth, width, height, diameter, span, cota"))
_PER = re.compile(r"\s*/\s*|[\s_](?:per|por|par)[\s_]", re.IGNORECASE)
_SHORT_GRADES = {"ppm": 1e-6, "gpt": 1e-6, "ppb": 1e-9, "pct": 0.01, "percent": 0.01, "opt": _TROY_OUNCE}
_MONEY_SCALES = (
    (re.compile(r"(?:\bk ?[A-Z]{0,2}[$€£]|[$€£] ?(?:k|'?000)|\bk(?:USD|EUR))$"), 1e3),
    (re.compile(r"(?:\bM ?(?:US)?[$€£]|[$€£] ?M|\bM(?:USD|EUR))$"), 1e6),
    (re.compile(r"(?:¢|\b(?:US)?c|\bcents?)$"), 0.01),
)


def tokens(text: str) -> list[str]:
    return [key(word) for word in re.split(r"[\W_]+", text) if word]


def measure(text: str) -> Measure | None:
    return Measure("Mt", "mass", 1e6) if text.strip() == "Mt" else _MEASURES.get(key(text))


def split_per(text: str) -> tuple[str, str]:
    """`Cost $` and `t` for `Cost ($/t)`. The second is "" if the text is not per anything."""
    *above, below = _PER.split(re.sub(r"[()\[\]]", " ", text[:200]).strip())
    return (" ".join(above).strip(), below.strip()) if above else (below, "")


def header_measure(header: str) -> Measure | None:
    """The unit of a column of amounts: `Tonnes`, `Ore (kt)`, `dev_m`, `Length`."""
    said = tokens(header)
    if not said or split_per(header)[1] or is_rate(header) or _NO_AMOUNT.intersection(said) or set(header) & set("%$€"):
        return None
    spelt_out = (word for word in said if len(word) > 3)
    units = (split_header(header).unit, re.split(r"[\W_]+", header.rstrip(")] "))[-1], *spelt_out)
    return next(filter(None, map(measure, units)), None) or next(filter(None, map(_NOUNS.get, said)), None)


def is_plain(header: str) -> bool:
    """Whether the header says only what is measured, as `Tonnes` does and `Ore tonnes` does not."""
    return all(word in _MEASURES or word in _NOUNS or word == "total" for word in tokens(header))


def grade_share(text: str) -> float | None:
    """The share of the rock that a grade of 1 is, by the unit in `Au g/t`, `Cu (%)` or `ppm`."""
    above, below = split_per(text)
    if below:
        metal, rock = measure((tokens(above) or [""])[-1]), measure((tokens(below) or [""])[0])
        return metal.to(rock) if metal and rock and metal.dimension == rock.dimension == "mass" else None
    return 0.01 if "%" in text else next(filter(None, map(_SHORT_GRADES.get, tokens(text))), None)


def money_scale(text: str) -> float:
    """1,000 for a text that ends in `k$`."""
    return next((scale for pattern, scale in _MONEY_SCALES if pattern.search(text)), 1.0)

"""What a header and its unit say of a column. This is the only place that guesses so; a design can overrule it."""

import re
from typing import NamedTuple

import numpy as np

from orepass.arrays import Floats
from storage.labels import KIND, LEVEL, ZONE, spoken
from storage.quantities import Basis
from storage.readers.cells import unit_words as known
from storage.readers.cells.headings import in_words, split_header, tokens
from storage.readers.cells.units import Unit
from storage.readers.cells.vocabulary import HELD, MONEY_WORDS, SIDE_COLUMNS, key, words


def _words(text: str) -> set[str]:
    return set(map(key, words(text)))


_LABELS = {
    *map(key, (*KIND, *LEVEL, *ZONE)),
    *_words("x, y, z, easting, northing, elevation, rl, cota, depth, id, no, number, code, index, block, stope, phase"),
    *_words("stage, priority, sequence, order, rank, year, month, period, calendar, float, slack, duration"),
    *_words("temperature, cut-off, cut-off grade"),
}
_DONE = re.compile(
    r"\b(actuals?|done|to date|achieved|completed|ejecutad\w+|r[eé]alis[eé]\w*|realizad\w+)\b", re.IGNORECASE
)
MOST_HELD = 12
"""A column with no unit can be machines or people only if no figure is above this."""
_GRADES = _words("grade, ley, teneur, teor, assay")
_SHARES = _words("recovery, dilution, moisture, payable, loss, losses, recuperación, humedad, overbreak")
_PROPERTIES = _SHARES | _words(
    "density, sg, width, height, diameter, span, thickness, dip, azimuth, nsr, factor, price, radius, distance, "
    "burden, spacing, elos, payload"
)
_FLOWS = _words("air, airflow, vent, ventilation, power, kw")
_MATERIALS = {
    "waste": _words("waste, estéril, desmonte, stérile, mullock"),
    "fill": _words(
        "fill, backfill, paste, pastefill, rockfill, sandfill, backfilling, filling, crf, caf, chf, relleno, remblai, "
        "remblayage, enchimento"
    ),
    "ore": _words("ore, mineral, minerai, minério, mill, milled, rom"),
}
_KINDS = {
    "ore": _words("stope, stoping, slot, bogging, caserón, tajeo, chantier"),
    "waste": _words("decline, ramp, access, raise, shaft, escapeway, rampa, acceso, chimenea, pique"),
}
_METHOD_WITH_FILL = re.compile(
    r"(?:cut|drift|bench|corte)[\s_-]*(?:and|&|y|e)[\s_-]*(?:fill|relleno|ench)", re.IGNORECASE
)
_ROCK = _words("mined, mining, rock, broken, moved, material, design, diluted, insitu, in, situ, total, dry, wet")
_AMOUNTS = {
    "mass": "tonnes",
    "length": "metres",
    **dict.fromkeys(("area", "volume", "haulage", "energy", "time"), "other"),
}


class Meaning(NamedTuple):
    basis: Basis | None
    """None where nothing tells."""
    role: str
    material: str | None = None


def meaning_of(header: str, unit: Unit) -> Meaning:
    name = split_header(header).name if header.endswith((")", "]")) else header
    said = [key(word) for word in spoken(in_words(name)).split() if word not in ("/", "%")]
    has, is_metal = set(said).intersection, bool(known.METALS.intersection(said))
    if is_label(header, unit) or is_progress(header):
        return Meaning("label", _AMOUNTS.get(unit.kind, "other"))
    if (has(_SHARES) and unit.kind not in _AMOUNTS) or "factor" in said:
        return Meaning("mean", "rate")
    is_symbol = len(said) == 1 and is_metal and said[0] not in ("metal", "gold", "silver", "copper", "zinc", "oro")
    is_assay = is_metal or has(_GRADES) or has(known.OTHER_ASSAYS)
    if unit.kind == "grade" or (unit.kind == "share" and is_assay) or (unit.is_blank and (has(_GRADES) or is_symbol)):
        return Meaning("mean", "grade")
    if unit.kind in ("flow", "power") or (unit.is_blank and said and _FLOWS.issuperset(said)):
        return Meaning("held", "flow")
    if unit.kind == "ratio" or (has(_PROPERTIES) and unit.kind != "money"):
        return Meaning("mean", "rate")
    material = material_of(name)
    basis: Basis = "rate" if unit.per else "total"
    is_precious = unit.above.names in (("troy_ounce",), ("gram",), ("carat",))
    if is_precious or (is_metal and unit.kind in ("mass", "", "unknown")):
        return Meaning(basis, "metal")
    if unit.kind in _AMOUNTS or unit.kind == "money" or has(MONEY_WORDS):
        return Meaning(basis, "other" if unit.is_for_metal else _AMOUNTS.get(unit.kind, "other"), material)
    if unit.kind == "share":
        return Meaning("label", "rate")
    if has(HELD) and not unit.per:
        return Meaning("held", "other")
    if len(said) == 1 and material in ("ore", "waste"):
        return Meaning(basis, "tonnes", material)
    return Meaning("rate" if unit.per else None, "other", material)


def is_label(header: str, unit: Unit) -> bool:
    """Whether its numbers name, place or time an activity, as `Level (m)`, `Stope No` and `Rate (m/d)` do."""
    said = spoken(split_header(header).name).split()
    said = said[:-1] if len(said) > 1 and said[-1] in ("m", "ft") else said
    if not said or key(" ".join(said)) in _LABELS or any(word in SIDE_COLUMNS["rate"] for word in said):
        return True
    is_place = said[-1] in ("rl", "x", "y", "z", "elevation") and unit.kind == "length"
    is_wait = unit.above.names in (("day",), ("week",)) and said[-1] in ("time", "delay", "lag")
    if is_place or is_wait or said[0] in ("cum", "cumulative", "running"):
        return True
    return (
        key(said[-1]) in _LABELS
        and unit.kind in ("", "unknown", "time")
        and not unit.per
        and not _GRADES.intersection(said)
    )


def looks_held(header: str, unit: Unit, use: Floats) -> bool:
    """Whether a resource is machines, people or airflow. If no word tells, few and whole numbers are."""
    meaning = meaning_of(header, unit)
    if meaning.basis in ("total", "rate") or unit.per or unit.kind not in ("", "unknown", "flow", "power"):
        return False
    return meaning.basis == "held" or bool(np.all((use % 1 == 0) & (use <= MOST_HELD)))


def is_progress(header: str, only_done: bool = False) -> bool:
    """Whether it records what was done or remains, and not what is designed."""
    said = spoken(header)
    return bool(_DONE.search(said) or (not only_done and re.search(r"\b(complet\w*|remaining)\b", said)))


def without_progress(header: str) -> str:
    """`Tonnes` for `Actual tonnes`, or `Au (g/t)` for `Au to date (g/t)`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", header)
    return " ".join(re.sub(r"\(\s*\)", " ", _DONE.sub(" ", spaced)).split())


def material_of(text: str) -> str | None:
    said = set(map(key, spoken(text).split()))
    return next((material for material, telling in _MATERIALS.items() if telling & said), None)


def material_of_kind(kind: str) -> str | None:
    said = set(map(key, spoken(kind).split()))
    if _METHOD_WITH_FILL.search(kind):
        return "ore"
    return material_of(kind) or next((material for material, telling in _KINDS.items() if telling & said), None)


def is_all_rock(header: str) -> bool:
    """Whether a column of tonnes may hold ore, waste and fill alike, as `Tonnes` and `Mined (kt)` do."""
    said = set(tokens(split_header(header).name if header.endswith((")", "]")) else header))
    return said <= {*_ROCK, *known.NAMES, *known.NOUNS, *known.SCALE_WORDS, "kt"}

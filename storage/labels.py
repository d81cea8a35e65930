"""Which of a design's own columns serve as an activity's kind, name, level, zone and place."""

import re
import unicodedata
from collections.abc import Iterable

KIND = ("kind", "type", "activity type", "task type", "category", "tipo", "tipo de actividad", "categorie", "categoria")
NAME = ("name", "description", "task name", "activity name", "nombre", "descripcion", "nom", "nome", "descricao")
LEVEL = ("level", "sublevel", "nivel", "niveau", "bench")
ZONE = ("zone", "zona", "area", "sector", "secteur", "setor", "orebody", "lode", "panel", "district")
MATERIAL = ("material", "material type", "rock type", "destination")
TITLES = {"kind": KIND, "name": NAME}
_CENTRES = (
    *("centroid {}", "{} centroid", "centroid{}", "centre {}", "center {}", "{} centre", "{} center", "{}c"),
    *("centroide {}", "mid {}", "{} coordinate", "{} coord", "coord {}", "{}centre", "{}cog"),
)
PLACES = {
    axis: (*(title.format(axis) for title in _CENTRES), *surveyed)
    for axis, surveyed in {"x": ("easting",), "y": ("northing",), "z": ("elevation", "rl")}.items()
}


def spoken(heading: str) -> str:
    """In lower case, without accents, and with a space between words."""
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading))
    return " ".join(re.findall(r"[^\W_]+|[/%]", "".join(c for c in text if not unicodedata.combining(c)).casefold()))


def in_natural_order(texts: Iterable[str]) -> list[str]:
    """Numbers within a text count by their value, so that level 950 comes before level 1000."""

    def key(text: str) -> tuple[list[str | float], str]:
        parts = re.split(r"((?:(?<!\S)-)?[0-9]+(?:\.[0-9]+(?![.0-9]))?)", text.casefold())
        return [float(part) if place % 2 else part for place, part in enumerate(parts)], text

    return sorted(texts, key=key)


def with_names(ids: Iterable[str], names: Iterable[object] | None) -> list[str]:
    """What to call each activity in a message. A scheduler's ids say nothing, so the name goes with them."""
    if names is None:
        return list(ids)
    plain = ("" if name is None else " ".join(str(name).split()) for name in names)
    return [each if name in ("", each) else f"{each} ({name})" for each, name in zip(ids, plain, strict=True)]


def titled(headings: Iterable[str], titles: tuple[str, ...]) -> str | None:
    """The heading that is the earliest of these titles."""
    known = {spoken(heading): heading for heading in headings}
    return next((known[title] for title in titles if title in known), None)

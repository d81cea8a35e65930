"""What a design's own columns stand for, as far as their headings tell."""

import re

from storage.labels import KIND as KIND
from storage.labels import NAME as NAME
from storage.labels import spoken as spoken
from storage.labels import titled as titled

LEVEL = ("level", "sublevel", "nivel", "niveau", "bench")
ZONE = ("zone", "zona", "area", "sector", "secteur", "setor", "orebody", "lode", "panel", "district")

_LABELS = {
    *KIND,
    *LEVEL,
    *ZONE,
    *("x", "y", "z", "easting", "northing", "elevation", "rl", "depth", "id", "no", "number", "code", "index", "block"),
    *("stope", "phase", "stage", "priority", "sequence", "order", "rank", "year", "month", "period", "calendar"),
}
# The first that matches the heading's words is its role.
_ROLES = {
    "grade": r"^(?!.*(recovery|dilution|moisture|complete))"
    r"(.*(\b(grade|ley|teneur|teor|gpt|gt|opt|ppm|ppb|pct|percent)\b|%|\b(g|oz|kg|lb) ?(/|per)? ?t\b)"
    r"|(au|ag|cu|zn|pb|ni|co|mo|fe|sn|pt|pd)( ?eq)?$)",
    "rate": r"[/%]|\b(per|pct|rate|density|sg|width|height|dip|azimuth|nsr|recovery|dilution|moisture|factor|price)\b",
    "metal": r"\b(metal|ounces?|k?oz|onzas|onces|grams?|g|kg|lbs?|carats?|au|ag|cu|zn|pb|ni|gold|silver|copper)\b",
    "tonnes": r"\b(tonnes?|tons?|tonnage|toneladas?|k?t|ore|mineral|minerai|minerio)\b",
    "metres": r"\b(metres?|meters?|metros?|m|ft|feet|length|advance)\b",
}


def is_label(heading: str) -> bool:
    """Whether its numbers name or place an activity, so that their sum means nothing."""
    words = re.sub(r" (m|ft)$", "", spoken(heading))
    return words in _LABELS or (words.rpartition(" ")[2] in _LABELS and role_of(heading) == "other")


def role_of(heading: str) -> str:
    """`grade`, `rate`, `metal`, `tonnes`, `metres` or `other`."""
    return next((role for role, pattern in _ROLES.items() if re.search(pattern, spoken(heading))), "other")


def is_ore(heading: str) -> bool:
    ore = re.search(r"\b(ore|mineral|minerai|minerio|mill|rom)\b", spoken(heading))
    return bool(ore) and role_of(heading) == "tonnes"

"""The one rule by which a `where` chooses activities, and by which their labels make groups.

Text matches whatever its case and spacing, and 100 matches 100.0. A blank meets no comparison.
"""

import json
import operator
import re
import unicodedata
from typing import NamedTuple

import numpy as np
import polars as pl

from orepass.arrays import Flags

COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


def folded(text: str) -> str:
    """Equal for texts that match."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", " ".join(unicodedata.normalize("NFC", text).casefold().split()))


def as_text(column: pl.Series) -> pl.Series:
    """With "" for a blank."""
    text = column.cast(pl.String).fill_null("")
    return text.str.strip_suffix(".0") if column.dtype.is_float() else text


def in_one_spelling(column: pl.Series) -> pl.Series:
    """A column of text with each label spelt as it first is. Any other stays as it is."""
    if column.dtype != pl.String:
        return column
    first: dict[str, str] = {}
    usual = {text: first.setdefault(folded(text), text) for text in column.drop_nulls().unique(maintain_order=True)}
    return column if len(first) == len(usual) else column.replace(usual)


class Condition(NamedTuple):
    column: str
    sign: str
    """`=`, or one of COMPARISONS."""
    wanted: list[str] | float

    def holds(self, column: pl.Series) -> Flags:
        if not isinstance(self.wanted, list):
            return np.asarray(COMPARISONS[self.sign](column.cast(pl.Float64).to_numpy(), self.wanted))
        wanted, texts = set(map(folded, self.wanted)), as_text(column)
        return texts.is_in([text for text in texts.unique() if folded(text) in wanted]).to_numpy()

    def __str__(self) -> str:
        wanted = "|".join(self.wanted) if isinstance(self.wanted, list) else f"{self.wanted:.15g}"
        return f"{self.column}{self.sign}{wanted}"


def to_json(found: list[Condition]) -> str | None:
    """`[[column, [text, ...]], [column, sign, number], ...]`, as a design stores them."""
    entries = [(each.column, each.wanted) if each.sign == "=" else each for each in found]
    return json.dumps(entries, ensure_ascii=False) if entries else None


def from_json(where: str | None) -> list[Condition]:
    return [Condition(column, "".join(sign) or "=", wanted) for column, *sign, wanted in json.loads(where or "[]")]


def in_words(where: str | None) -> str | None:
    """As a user would write them."""
    return ";".join(map(str, from_json(where))) or None

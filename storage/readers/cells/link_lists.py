"""Cells that list links, such as `12FS+3 days,14SS-1d,7` or `id:FS:0d;id:SS:2d`."""

import re
from collections.abc import Container, Iterator
from typing import NamedTuple

from storage.readers.cells.time_units import elapsed_unit, split_amount, time_unit
from storage.readers.cells.vocabulary import LINK_CODES, is_nothing, key, link_type
from storage.readers.findings import quoted

_AMOUNT = r"(?:\d+(?:[.,]\d+)?|[.,]\d+) ?(?:[^\W\d_]+\.?|e?%)?\??"
_LAG_AT_END = re.compile(rf"(?:[-+−] ?)?{_AMOUNT}$")
_SPLIT_DECIMAL = re.compile(r"\d+ ?([^\W\d_]+|%)\.?\??")
_ENDS_IN_LAG = re.compile(r"(?:[-+:−] ?|[A-Z]{2} )\d+$")
_LONGEST_TYPE = len("Comienzo a comienzo")


class Entry(NamedTuple):
    other: str
    type: str | None
    """None if the cell names only the activity."""
    lag: str


def split_entries(text: str, ids: Container[str]) -> Iterator[str]:
    if text in ids:
        yield text
    if text in ids or is_nothing(text):
        return
    for part in re.split(r"[;\n|]", text):
        part = part.strip()
        if part in ids:
            yield part
        elif part:
            yield from _split_at_commas(part, ids, has_semicolons=";" in text)


def _split_at_commas(text: str, ids: Container[str], has_semicolons: bool) -> Iterator[str]:
    """A comma parts two links, unless it is the decimal comma of a lag: `12FS+1,5 días`."""
    entries: list[str] = []
    for piece in text.split(","):
        rest = _SPLIT_DECIMAL.fullmatch(piece)
        is_decimal = has_semicolons and piece.isdigit()
        if rest and piece not in ids:
            is_decimal = _is_lag_unit(rest[1])
        if is_decimal and entries and entries[-1] not in ids and _ENDS_IN_LAG.search(entries[-1]):
            entries[-1] += "," + piece
        elif piece.strip():
            entries.append(piece.strip())
    for entry in entries:
        names = entry.split()
        yield from names if entry not in ids and all(name in ids for name in names) else [entry]


def _is_lag_unit(word: str) -> bool:
    return word.endswith("%") or bool(time_unit(word) or elapsed_unit(word))


def parse_entry(text: str, ids: Container[str]) -> Entry:
    """Ids may hold dashes, digits and colons, so an entry is split where what comes first is a known id.

    If there is no such place, `other` is the likeliest spelling of the unknown id.
    """
    if text in ids:
        return Entry(text, None, "")
    splits = list(_splits(text[:-1].replace("(", " ", 1) if text.endswith(")") and "(" in text else text))
    found = [Entry(name, kind or "FS", lag) for name, kind, lag in splits if name in ids]
    if len({entry.other for entry in found}) > 1:
        names = " or ".join(dict.fromkeys(quoted(entry.other) for entry in found))
        raise ValueError(f"{quoted(text)} may be a link to {names}; write it as id:type:lag")
    if found:
        return found[0]
    for head in (text, _LAG_AT_END.sub("", text[:500])):
        word = re.search(r"(?<=[\d: ])[^\W\d_]+(?=[: ]*$)", head[:500])
        if word and head[: word.start()].rstrip(": ") in ids:
            raise ValueError(f"unknown link type {quoted(word[0])} in {quoted(text)}; use FS, SS, FF or SF")
    return Entry(splits[0][0] if splits else text, None, "")


def _splits(text: str) -> Iterator[tuple[str, str | None, str]]:
    """Each way to read `text` as an id, a type and a lag."""
    heads = [(text, "")]
    if lag := _LAG_AT_END.search(text, max(len(text) - 40, 0)):
        heads.append((text[: lag.start()], lag[0]))
    for head, lag_text in heads:
        bare = head.rstrip(": ")
        for size in range(2, min(len(bare), _LONGEST_TYPE + 1)):
            word = bare[-size:]
            if word[0].isalpha() and word[-1].isalpha() and (kind := link_type(word)):
                name = bare[:-size]
                # Translated codes are common endings of words, so they must stand apart from a name's letters.
                if key(word) not in LINK_CODES or key(word).upper() == kind or not name[-1].isalpha():
                    yield name.rstrip(": "), kind, lag_text
        # `A-1` is far likelier a mistyped id than A with a lead of 1, so a lead with no type needs a unit.
        has_unit = _is_lag_unit(split_amount(lag_text)[1])
        stands_apart = lag_text[:1] in ("-", "−") or head.endswith(":")
        if lag_text and (lag_text[0] == "+" or head.endswith("::") or (has_unit and stands_apart)):
            yield bare, None, lag_text

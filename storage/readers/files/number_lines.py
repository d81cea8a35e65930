"""The benchmark formats' common ground: lines of plain numbers."""

import math

from storage.errors import InputError
from storage.readers.findings import quoted


def number(word: str, file: str, row: int) -> float:
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in word:
        raise InputError.at(file, f"{quoted(word)} is not a number", row)
    return value


def count(word: str, file: str, row: int) -> int:
    value = number(word, file, row)
    if value < 0 or value % 1:
        raise InputError.at(file, f"{quoted(word)} should be a whole number, 0 or more", row)
    return int(value)


def filled_lines(text: str, comment: str | tuple[str, ...] = ()) -> list[tuple[int, str]]:
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    return [(row, line) for row, line in lines if line and not line.startswith(comment)]

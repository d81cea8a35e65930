"""scenario.toml."""

import re
import tomllib
from pathlib import Path

from storage.errors import InputError
from storage.readers import limits
from storage.readers.cells.scenario_keys import Layer, make_layer
from storage.readers.cells.vocabulary import key
from storage.readers.files.text import read_text
from storage.readers.findings import Findings

_STRAIGHT_QUOTES = str.maketrans("“”„‘’\xa0", '"""\'\' ')


def read_toml(path: Path, findings: Findings) -> Layer:
    text = read_text(path, findings, limit=limits.SCENARIO_BYTES)
    try:
        try:
            given = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            given = tomllib.loads(text.translate(_STRAIGHT_QUOTES))
    except (ValueError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        cause = f"not valid TOML ({error}); text goes in quotes, numbers have a decimal point, dates are 2027-01-31"
        raise InputError.at(path.name, cause, int(line[1]) if line else None) from None
    rows: dict[str, int] = {}
    for number, line_text in enumerate(text.split("\n"), 1):
        rows.setdefault(key(line_text.partition("=")[0].strip()), number)
    return make_layer(path.name, given, findings, rows)

"""How MS Project's XML writes lengths of time, money and custom fields."""

import re

from storage.errors import InputError
from storage.readers.cells.numbers import readings
from storage.readers.cells.table import Cell
from storage.readers.cells.vocabulary import key
from storage.readers.files.xml_tree import Element
from storage.readers.findings import quoted

CENTS = 100
"""Money is stored in hundredths."""

_DURATION = re.compile(r"(-?)P(?:(\d{1,9})D)?(?:T(?:([\d.]{1,30})H)?(?:([\d.]{1,30})M)?(?:([\d.]{1,30})S)?)?")

# A field's name is in the user's language. Its id is the same everywhere.
TEXT_FIELDS = (*range(188743731, 188743747, 3), *range(188743747, 188743751), *range(188743997, 188744017))
NUMBER_FIELDS = (*range(188743767, 188743772), *range(188743982, 188743997))
_COST_FIELDS = (*range(188743786, 188743789), *range(188743938, 188743945))
_COST, _NUMBER, _TEXT = "0", "5", "7"
_TYPES = {
    str(field): kind
    for kind, fields in ((_COST, _COST_FIELDS), (_NUMBER, NUMBER_FIELDS), (_TEXT, TEXT_FIELDS))
    for field in fields
}


def hours(element: Element, tag: str, day_hours: float = 24) -> float:
    match = _DURATION.fullmatch(element[tag])
    try:
        days, whole, minutes, seconds = (float(part or 0) for part in (match.groups()[1:] if match else ()))
    except ValueError:
        cause = f"{tag} is {quoted(element[tag])}, but should be like PT8H0M0S"
        raise InputError.at(element.file, cause, element.row) from None
    length = days * day_hours + whole + minutes / 60 + seconds / 3600
    return -length if element[tag].startswith("-") else length


def field_value(definition: Element, text: str) -> Cell:
    """XML numbers have a decimal point whatever the locale; text fields are as the user typed them."""
    name = key(definition["FieldName"])
    by_name = _TEXT if name.startswith("text") else _COST if name.startswith(("cost", "enterprisecost")) else _NUMBER
    kind = _TYPES.get(definition["FieldID"]) or definition["CFType"] or by_name
    if kind == _TEXT or (number := readings(text)[0]) is None:
        return text
    return number / CENTS if kind == _COST else number

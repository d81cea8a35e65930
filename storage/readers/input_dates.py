"""The input's own starts and finishes, which would pass for the schedule's wherever both are shown."""

from storage.readers.cells.headings import split_header
from storage.readers.cells.vocabulary import FIELDS, key

_DATES = {
    f"{before}{name}{after}"
    for end in ("start", "finish")
    for name in FIELDS["schedule"][end].rank_of
    for before in ("", "early", "late")
    for after in ("", "time")
}


def shown_name(attribute: str) -> str:
    """With the prefix `input_` if it is a start or a finish."""
    return f"input_{attribute}" if key(split_header(attribute).name) in _DATES else attribute

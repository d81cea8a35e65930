"""Which scenarios of a design are planned."""

from storage.design import Design
from storage.errors import InputError
from storage.results.schema import BASE_SCENARIO


def choose_scenarios(design: Design, asked: list[str]) -> tuple[str, ...]:
    """Those `asked` for, or else all; the base case first."""
    known = (BASE_SCENARIO, *design.what_ifs)
    for name in asked:
        if name not in known:
            raise InputError.at(design.source, f"there is no scenario {name!r}; choose from: {', '.join(known)}")
    return tuple(name for name in known if name in asked or not asked)

"""Which scenarios of a design are planned."""

from storage.design import Design
from storage.errors import InputError
from storage.results.schema import BASE_SCENARIO


def choose_scenarios(design: Design, asked: list[str]) -> tuple[str, ...]:
    """Those `asked` for, or else all; the base case first. The method must take their rules."""
    known = (BASE_SCENARIO, *design.what_ifs)
    for name in asked:
        if name not in known:
            raise InputError.at(design.source, f"there is no scenario {name!r}; choose from: {', '.join(known)}")
    chosen = tuple(name for name in known if name in asked or not asked)
    if design.settings.method == "paper":
        for name in chosen:
            if rules := (design if name == BASE_SCENARIO else design.variant(name)).problem().rules:
                cause = f"--method paper does not take {', '.join(rules)}, which this design has; use --method best"
                raise InputError.at(design.source, cause)
    return chosen

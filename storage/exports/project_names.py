"""Names as MS Project accepts them. By MPXJ's and Microsoft's notes, one that it does not makes it refuse the file."""

from collections.abc import Iterable, Sequence

OWN_CALENDAR = "Every day"
# The semicolon is the list separator where the comma is the decimal mark.
_IN_A_RESOURCE, _LONGEST_RESOURCE = str.maketrans(",;[]", "  ()"), 255
_IN_A_CALENDAR, _LONGEST_CALENDAR = str.maketrans("&", "+"), 51


def resource_names(names: Sequence[str]) -> dict[str, str]:
    return _accepted(names, _IN_A_RESOURCE, _LONGEST_RESOURCE)


def calendar_names(names: Sequence[str]) -> dict[str, str]:
    return _accepted(names, _IN_A_CALENDAR, _LONGEST_CALENDAR, [OWN_CALENDAR])


def _accepted(names: Sequence[str], swaps: dict[int, int], longest: int, taken: Iterable[str] = ()) -> dict[str, str]:
    """Each stays distinct, and one that needs no change gets none."""
    plain = {name: " ".join(name.translate(swaps).split())[:longest].strip() for name in names}
    seen, accepted = {name.casefold() for name in taken}, {}
    for name in sorted(plain, key=lambda name: plain[name] != name):
        free, count = plain[name], 1
        while not free or free.casefold() in seen:
            count += 1
            free = f"{plain[name][: longest - len(str(count)) - 2]} #{count}".strip()
        seen.add(free.casefold())
        accepted[name] = free
    return accepted

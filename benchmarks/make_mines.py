"""Write the synthetic mines that the benchmarks use, each as a folder of its name.

    python benchmarks/make_mines.py DATA/mines
    python benchmarks/make_mines.py DATA/mines mine-2400 mine-2400-all cut-and-fill

A longhole mine is named for its number of activities and then for its rules. With no names, all are written but those
of 80,000 activities or more.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from generators.longhole import longhole, with_implied_links, with_long_life, with_mill_ramp_up
from generators.mine import Mine
from generators.other_methods import cut_and_fill, room_and_pillar, sublevel_caving
from generators.rules import with_rules
from harness import argument_parser

LONGHOLE: dict[str, Callable[[], Mine]] = {
    "mine-300": partial(longhole, 300, seed=5, zones=1, horizon=730),
    "mine-2400": partial(longhole, 2400, seed=1, zones=2),
    "mine-4400": lambda: with_mill_ramp_up(longhole(4400, seed=2, zones=3, tightness=0.8)),
    "mine-8400": partial(longhole, 8400, seed=3, zones=4, tightness=0.7),
    "mine-84000": partial(longhole, 84000, seed=4, zones=16, tightness=0.6),
    "mine-8400-life": partial(longhole, 8400, seed=11, zones=4, horizon=14600),
    "mine-80000-life": partial(longhole, 80000, seed=12, zones=12, horizon=14600),
}
RULE_SETS = {
    "targets": "targets",
    "hard-targets": "targets hard",
    "calendars": "calendars",
    "choices": "choices",
    "all": "targets calendars choices",
    "pace": "pace",
    "practice": "pace practice",
    "operated": "targets calendars choices pace practice",
    "ore": "ore",
    "overheads": "overheads",
    "site": "pace ore overheads",
    "everything": "targets calendars choices pace practice ore overheads",
}


def _ruled(mine: str, rule_set: str) -> Mine:
    return with_rules(LONGHOLE[mine](), RULE_SETS[rule_set].split())


CATALOGUE: dict[str, Callable[[], Mine]] = {
    **LONGHOLE,
    **{
        f"{mine}-{rule_set}": partial(_ruled, mine, rule_set)
        for mine in ("mine-300", "mine-2400", "mine-8400")
        for rule_set in RULE_SETS
    },
    "mine-84000-all": partial(_ruled, "mine-84000", "all"),
    "mine-80000-life-targets": partial(_ruled, "mine-80000-life", "targets"),
    "mine-80000-life-everything": partial(_ruled, "mine-80000-life", "everything"),
    "mine-80000-life-links": lambda: with_implied_links(_ruled("mine-80000-life", "targets"), 13),
    "mine-2400-long": lambda: with_long_life(LONGHOLE["mine-2400"]()),
    "cut-and-fill": partial(cut_and_fill, seed=6),
    "sublevel-caving": partial(sublevel_caving, seed=7),
    "room-and-pillar": partial(room_and_pillar, seed=8),
}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help=", ".join(CATALOGUE))
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in CATALOGUE]:
        parser.error(f"there is no mine named {', '.join(unknown)}; choose from {', '.join(CATALOGUE)}")
    for name in arguments.names or [name for name in CATALOGUE if not name.startswith(("mine-80000", "mine-84000"))]:
        mine = CATALOGUE[name]()
        mine.write(arguments.folder / name)
        print(f"{name}: {len(mine.tables['activities']):,} activities, {len(mine.tables['precedences']):,} links")


if __name__ == "__main__":
    main()

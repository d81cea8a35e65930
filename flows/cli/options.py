"""Options that several commands share. Those that default to None leave `scenario.toml` in charge."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option


class Method(StrEnum):
    best = "best"
    paper = "paper"


class ResourceMode(StrEnum):
    renewable = "renewable"
    cumulative = "cumulative"


class Solver(StrEnum):
    auto = "auto"
    highs = "highs"
    gurobi = "gurobi"


_MINE = "The mine (overrides scenario.toml)"
_SEARCH = "The optimisation (overrides scenario.toml)"

WorkspaceOption = Annotated[
    Path, Option("--workspace", metavar="DIR", envvar="OREPASS_WORKSPACE", help="The folder that holds the results.")
]
JsonOption = Annotated[bool, Option("--json", help="Print JSON on standard output, and nothing else there.")]
DaskOption = Annotated[
    str | None, Option("--dask", metavar="ADDRESS", help="Spread the runs, and each search, over this Dask scheduler.")
]

ResourceModeOption = Annotated[
    ResourceMode | None, Option(help="Whether unused capacity is lost or carries over.", rich_help_panel=_MINE)
]
HorizonOption = Annotated[int | None, Option(metavar="PERIODS", help="The number of periods.", rich_help_panel=_MINE)]
DiscountRateOption = Annotated[
    float | None, Option(metavar="R", help="The discount rate per period, as a fraction.", rich_help_panel=_MINE)
]
StatusDateOption = Annotated[
    str | None, Option(metavar="DATE", help="Re-plan from this date or period.", rich_help_panel=_MINE)
]

TimeLimitOption = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Wall-clock budget of each run's optimisation.", rich_help_panel=_SEARCH),
]
WorkLimitOption = Annotated[
    float | None,
    Option(
        metavar="UNITS",
        help="Replaces the time limit, so that results repeat exactly. A unit is about a second.",
        rich_help_panel=_SEARCH,
    ),
]
TargetGapOption = Annotated[
    float | None,
    Option(metavar="FRACTION", help="Stop once the proven gap is this small: 0.02 is 2%.", rich_help_panel=_SEARCH),
]
EpsilonOption = Annotated[
    list[float] | None,
    Option(
        metavar="E",
        help="One aggregated solve per value; smaller is finer. Repeatable. Default: chosen to suit.",
        rich_help_panel=_SEARCH,
    ),
]
MethodOption = Annotated[Method | None, Option(help="`paper` is the paper as printed.", rich_help_panel=_SEARCH)]
SolverOption = Annotated[
    Solver | None,
    Option(help="`auto` takes Gurobi with a licence of your own, else HiGHS.", rich_help_panel=_SEARCH),
]
PitAlphaOption = Annotated[
    str | None,
    Option(
        metavar="ALPHA",
        help="The nested-pit filter's share of revenue: `auto`, `off`, or a number from 0 to 1.",
        rich_help_panel=_SEARCH,
    ),
]
WorkersOption = Annotated[
    int | None, Option(metavar="N", help="Cores to use; all by default.", rich_help_panel=_SEARCH)
]
SeedOption = Annotated[int | None, Option(metavar="N", help="Seed of the search.", rich_help_panel=_SEARCH)]

_START = "What to plan, and from where"

ScenarioOption = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="`base` or a what-if's name. Repeatable; all by default.", rich_help_panel=_START),
]
StartFromOption = Annotated[
    str | None,
    Option(
        metavar="RUN",
        help="Start from this run's schedule: an id, its start, `latest`, or `previous` for each mine's own last run.",
        rich_help_panel=_START,
    ),
]
FreezeOption = Annotated[
    str | None,
    Option(
        metavar="PERIOD|DATE",
        help="Keep what that run starts up to then exactly as it was, and start nothing new there.",
        rich_help_panel=_START,
    ),
]
MaxNpvLossOption = Annotated[
    str | None,
    Option(
        metavar="SHARE",
        help="Give up at most this share of the NPV, `0.1%` or `0.001`, to move as little as possible from that run.",
        rich_help_panel=_START,
    ),
]
FreshOption = Annotated[
    bool, Option("--fresh", help="Compute every stage anew, and resume no unfinished run.", rich_help_panel=_START)
]

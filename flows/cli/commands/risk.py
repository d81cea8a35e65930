"""`orepass risk`."""

import math
import sys
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

from flows.cli.commands._rows import as_json as json_of
from flows.cli.commands._rows import print_rows, printable
from flows.cli.commands._run import RunArgument
from flows.cli.options import JsonOption, WorkspaceOption
from storage.workspace import DEFAULT_WORKSPACE, Workspace

if TYPE_CHECKING:
    from storage.results.stored_risk import StoredRisk

_MOST_LISTED = 5


def _share(given: str | float) -> float:
    text = str(given).strip().replace(",", ".")
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = math.nan
    if not 0 <= share <= 1:
        raise BadParameter(f"give a share from 0 to 1, such as 0.15 or 15%, not {given}")
    return share


def _share_option(text: str) -> Any:
    return Option(parser=_share, metavar="SHARE", help=text)


def risk(
    run: RunArgument = "latest",
    rates: Annotated[float, _share_option("The standard deviation of each activity's time: 0.15 or 15%.")] = 0.15,
    grades: Annotated[float, _share_option("That of each activity's grade, and so of its metal and revenue.")] = 0.15,
    prices: Annotated[float, _share_option("That of each metal's price, over the whole plan.")] = 0.15,
    shared: Annotated[
        float, _share_option("The part of the variance of rates and grades that the whole mine shares.")
    ] = 0.25,
    held: Annotated[
        list[str] | None,
        Option(
            metavar="RESOURCE", help="Machines or people, held whole at any pace. Repeat it. Default: the design's."
        ),
    ] = None,
    replays: Annotated[int, Option(min=1, max=100_000, metavar="N", help="The number of replays.")] = 1000,
    seed: Annotated[int, Option(min=0, max=2**63 - 1, metavar="N", help="The same seed gives the same replays.")] = 0,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    as_json: JsonOption = False,
) -> None:
    """Replay a plan under uncertain rates, grades and prices. It scores the plan, and does not optimise it."""
    from orepass.risk.spreads import Spreads
    from storage.report import write_report
    from storage.results import StoredRun
    from storage.results.catalog import refresh_catalog
    from storage.results.stored_risk import StoredRisk
    from storage.risk.scoring import score_run

    found = Workspace.at(workspace)
    folder = found.find_run(run)
    home = Workspace(folder.parent.parent)
    spreads = Spreads(rate=rates, grade=grades, price=prices, shared=shared)
    stores, warn = (found.designs, home.designs), partial(print, file=sys.stderr)
    published = score_run(folder, stores, spreads, replays, seed, held, _tracked, warn)
    if home.catalog.exists():
        refresh_catalog(home.root)
    stored, page = StoredRisk(StoredRun(folder), published), None
    try:
        page = str(write_report(folder))
    except Exception as error:
        print(
            f"The results are stored, but the report failed ({error}); `orepass report` tries again.", file=sys.stderr
        )
    if as_json:
        print(json_of({"run_id": stored.run.info["run_id"], "results": str(published), "report": page, **stored.info}))
    else:
        _show(stored)
        print(f"\nResults  {published}", *([f"Report   {page}"] if page else []), sep="\n")


def _tracked(replays: range) -> Iterable[int]:
    from rich.console import Console
    from rich.progress import track

    return track(replays, "Replaying", console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())


def _show(stored: "StoredRisk") -> None:
    from storage.results.outcomes import money
    from storage.results.stored_risk import CAVEAT, PERCENTILES, chance, told

    info, points = stored.info, ("planned", "p10", "p50", "p90")
    print(printable(f"Run {stored.run.info['run_id']}: {stored.terms()}"), CAVEAT, PERCENTILES, "", sep="\n")
    rows = [[row["title"], *_figures([row[point] for point in points])] for row in stored.figures()]
    width = max(len(cell) for row in rows for cell in row[1:])
    print_rows(
        ["", *(title.rjust(width) for title in ("plan", "P10", "P50", "P90"))],
        ([title, *(cell.rjust(width) for cell in cells)] for title, *cells in rows),
    )
    print("", *stored.outlook(), sep="\n")
    misses = stored.misses()
    if (misses := misses.filter(misses["chance"] > 0)).height:
        print("\nThe likeliest misses:")
        for _, rows_of_rule in misses.group_by("rule", maintain_order=True):
            for row in rows_of_rule.head(_MOST_LISTED).to_dicts():
                print(printable(f"  {chance(row['chance']):>5}  {told(row)}"))
            if rows_of_rule.height > _MOST_LISTED:
                print(f"         and {rows_of_rule.height - _MOST_LISTED:,} more of that kind, in risk_misses")
    for loss, title, spread in (("loss_if_slow", "longer", "rate_spread"), ("loss_if_lean", "leaner", "grade_spread")):
        if (exposed := stored.most_exposed(loss, _MOST_LISTED)).height:
            print(f"\nRoughly the NPV lost if one activity is {100 * info[spread]:.4g}% {title}:")
            for name, amount in exposed.select("activity_id", loss).rows():
                print(printable(f"  {money(amount):>{width}}  {stored.run.titles[name]}"))


def _figures(values: list[Any]) -> list[str]:
    """A row's numbers share their decimals."""
    if isinstance(values[0], str):
        return values
    return [f"{value:,.{0 if max(map(abs, values)) >= 1000 else 2}f}" for value in values]

"""`orepass why`."""

from difflib import get_close_matches
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from flows.cli.commands._rows import print_rows, printable
from flows.cli.commands._run import RunArgument
from flows.cli.options import WorkspaceOption
from flows.failures import UsageError
from storage.workspace import DEFAULT_WORKSPACE, Workspace

if TYPE_CHECKING:
    from storage.results import StoredRun

_ENDS_OF_A_LONG_CHAIN = 12
_MOST_SUGGESTED = 5


def why(
    activity: Annotated[str, Argument(metavar="ACTIVITY", help="An activity's id or name, or `first-ore`.")],
    run: RunArgument = "latest",
    whole: Annotated[bool, Option("--all", help="Show every step of a long chain.")] = False,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Say what holds an activity where it is, back to day one, or why it is left out."""
    from storage.results import StoredRun
    from storage.results.why import Explainer

    stored = StoredRun(Workspace.at(workspace).find_run(run))
    explainer = Explainer(stored)
    if activity == "first-ore" and activity not in explainer.row_of:
        activity = stored.info["first_ore_activity"]
        if activity is None:
            raise UsageError(f"Run {stored.info['run_id']} records no first ore.")
    index = explainer.row_of[_find(activity, stored)]
    print("\n".join(map(printable, explainer.sentences(index))))
    if len(chain := explainer.chain(index)) > 1:
        titles = list(stored.titles.values())
        steps = [(titles[each], explainer.when(each), explainer.held_by(each)) for each in chain]
        if not whole and (hidden := len(steps) - 2 * _ENDS_OF_A_LONG_CHAIN) > 1:
            steps[_ENDS_OF_A_LONG_CHAIN:-_ENDS_OF_A_LONG_CHAIN] = [("...", f"{hidden:,} more", "--all shows them")]
        print("\nThe chain back to the start:\n")
        print_rows(("activity", "when", "why then"), steps)


def _find(text: str, run: "StoredRun") -> str:
    """The id of the one activity that has this id or, failing that, this name."""
    from storage.labels import NAME

    def folded(words: str | None) -> str:
        return " ".join((words or "").casefold().split())

    if text in run.titles:
        return text
    ids, wanted = list(run.titles), folded(text)
    spellings = [list(map(folded, each)) for each in (ids, run.labels(NAME), run.titles.values())]

    def having(*texts: str) -> list[str]:
        found = (
            each for one in texts for known in spellings for each, its in zip(ids, known, strict=True) if its == one
        )
        return list(dict.fromkeys(found))

    def listed(found: list[str]) -> str:
        return ", ".join(run.titles[each] for each in found[:_MOST_SUGGESTED])

    alike = [each for each, its in zip(ids, spellings[0], strict=True) if its == wanted] or having(wanted)
    if wanted and len(alike) == 1:
        return alike[0]
    if wanted and alike:
        more = ", ..." * (len(alike) > _MOST_SUGGESTED)
        raise UsageError(
            printable(f"{len(alike):,} activities are called '{text}': {listed(alike)}{more}. Give an id.")
        )
    near = [each for each, title in zip(ids, spellings[2], strict=True) if wanted in title]
    near = near or having(*get_close_matches(wanted, {*spellings[0], *spellings[1]} - {""}))
    hint = f" Did you mean {listed(near)}?" if near else ""
    raise UsageError(printable(f"Run {run.info['run_id']} has no activity '{text}'.{hint}"))

"""`orepass why`."""

from difflib import get_close_matches
from typing import Annotated

from typer import Argument, Option

from flows.cli.commands._rows import print_rows, printable
from flows.cli.commands._run import RunArgument
from flows.cli.options import WorkspaceOption
from flows.failures import UsageError
from storage.workspace import DEFAULT_WORKSPACE, Workspace

_ENDS_OF_A_LONG_CHAIN = 12


def why(
    activity: Annotated[str, Argument(metavar="ACTIVITY", help="An activity's id, or `first-ore`.")],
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
    index = explainer.row_of[_find(activity, list(explainer.row_of), stored.info["run_id"])]
    print("\n".join(map(printable, explainer.sentences(index))))
    if len(chain := explainer.chain(index)) > 1:
        steps = [(explainer.rows[each]["activity_id"], explainer.when(each), explainer.held_by(each)) for each in chain]
        if not whole and (hidden := len(steps) - 2 * _ENDS_OF_A_LONG_CHAIN) > 1:
            steps[_ENDS_OF_A_LONG_CHAIN:-_ENDS_OF_A_LONG_CHAIN] = [("...", f"{hidden:,} more", "--all shows them")]
        print("\nThe chain back to the start:\n")
        print_rows(("activity", "when", "why then"), steps)


def _find(text: str, ids: list[str], run_id: str) -> str:
    alike = [each for each in ids if each.casefold() == text.strip().casefold()]
    if text in ids or len(alike) == 1:
        return text if text in ids else alike[0]
    near = alike or [each for each in ids if text.casefold() in each.casefold()] or get_close_matches(text, ids)
    hint = f" Did you mean {', '.join(near[:5])}?" if near else ""
    raise UsageError(printable(f"Run {run_id} has no activity '{text}'.{hint}"))

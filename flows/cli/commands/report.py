"""`orepass report`."""

from typing import Annotated

from typer import Option

from flows.cli.commands._run import RunArgument
from flows.cli.options import WorkspaceOption
from storage.workspace import DEFAULT_WORKSPACE, Workspace


def report(
    run: RunArgument = "latest",
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    show: Annotated[bool, Option("--open", help="Open the report in the browser.")] = False,
) -> None:
    """Make a run's report again, and the page that compares it with its what-ifs."""
    import webbrowser

    from storage.report import write_report, write_what_if_report
    from storage.results import StoredRun

    found = Workspace.at(workspace)
    folder = found.find_run(run)
    page = write_report(folder)
    print(page)
    if folder.parent == found.results and (
        what_ifs := write_what_if_report(found.root, StoredRun(folder).info["batch_id"])
    ):
        print(what_ifs)
    if show:
        webbrowser.open(page.as_uri())

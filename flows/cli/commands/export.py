"""`orepass export`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flows.cli.commands._run import RunArgument
from flows.cli.options import WorkspaceOption
from flows.failures import UsageError
from storage.workspace import DEFAULT_WORKSPACE, Workspace, write_atomically


class FileFormat(StrEnum):
    csv = "csv"
    xlsx = "xlsx"
    xml = "xml"


def export(
    run: RunArgument = "latest",
    target: Annotated[
        Path | None,
        Argument(metavar="PATH", help="A .csv, .xlsx or .xml file, or a folder. Default: the current folder."),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="PATH", help="The same as PATH, with no need to name the run.")
    ] = None,
    form: Annotated[
        FileFormat | None,
        Option("--format", help="`xml` is MS Project's. Default: the file's ending, or all three for a folder."),
    ] = None,
    verbatim: Annotated[
        bool, Option("--verbatim", help="In CSV, put no apostrophe before text that looks like a formula.")
    ] = False,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Write a run's best schedule as CSV, an Excel workbook or MS Project XML."""
    from storage.exports.csv_file import detail_csvs, schedule_csv
    from storage.exports.project_xml import project_omissions, schedule_xml
    from storage.exports.workbook import schedule_workbook, workbook_omissions
    from storage.results import StoredRun

    if target and output:
        raise UsageError(f"Give one place to write to: {target} or --output {output}.")
    stored = StoredRun(Workspace.at(workspace).find_run(run))
    for kind, path in _targets(target or output or Path(), form, stored.folder.name).items():
        if kind == FileFormat.csv:
            _write(path, schedule_csv(stored, verbatim))
            for name, content in detail_csvs(stored, verbatim).items():
                _write(path.with_stem(f"{path.stem}-{name}"), content)
        else:
            _write(path, schedule_workbook(stored) if kind == FileFormat.xlsx else schedule_xml(stored))
            for note in workbook_omissions(stored) if kind == FileFormat.xlsx else project_omissions(stored):
                print(note, file=sys.stderr)


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)
    except PermissionError as error:
        raise UsageError(f"Cannot write {path}. Is it open in another program, or read-only?") from error
    print(path)


def _targets(output: Path, form: FileFormat | None, stem: str) -> dict[FileFormat, Path]:
    if output.is_dir() or not (output.suffix or output.exists()):
        return {kind: output / f"{stem}.{kind}" for kind in ([form] if form else FileFormat)}
    by_ending = FileFormat.__members__.get(output.suffix[1:].lower())
    if form and by_ending and form != by_ending:
        raise UsageError(f"{output} ends in {output.suffix}, but --format is {form}.")
    if kind := form or by_ending:
        return {kind: output}
    raise UsageError(f"Cannot tell the format of {output}. End it in .csv, .xlsx or .xml, or give --format.")

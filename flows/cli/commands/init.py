"""`orepass init`: a design to start from."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo


def init(
    path: Annotated[Path, Argument(help="A new folder, or a workbook ending in .xlsx.")] = Path("my-mine"),
    export: Annotated[
        Path | None,
        Option(
            "--from", metavar="EXPORT", help="Copy this workbook, table, folder or export, and draft what it lacks."
        ),
    ] = None,
) -> None:
    """Write a design to edit, as a folder of CSV files or as a workbook: a small one, or a draft around your own."""
    from storage.draft import write_draft
    from storage.readers.cells.vocabulary import TO_FILL
    from storage.starter import write_starter

    if export:
        added = ", ".join(write_draft(export, path)) or "nothing"
        echo(f"Copied {export.name} to {path}, and added: {added}.")
        echo(f"Fill in the kinds, answer each {TO_FILL} or delete its row, and save. Then:")
    else:
        write_starter(path)
        echo(f"Wrote a starter design to {path}. Put your own mine in it, then:")
    shown = f'"{path}"' if " " in str(path) else path
    echo(f"  orepass validate {shown}\n  orepass run {shown}")

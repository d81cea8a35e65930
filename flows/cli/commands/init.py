"""`orepass init`: a design to start from."""

from pathlib import Path
from typing import Annotated

from typer import Argument, echo


def init(
    path: Annotated[Path, Argument(help="A new folder, or a workbook ending in .xlsx.")] = Path("my-mine"),
) -> None:
    """Write a small design to edit, as a folder of CSV files or as a workbook."""
    from storage.starter import write_starter

    write_starter(path)
    shown = f'"{path}"' if " " in str(path) else path
    echo(f"Wrote a starter design to {path}. Put your own mine in it, then:")
    echo(f"  orepass validate {shown}\n  orepass run {shown}")

"""The `orepass` command."""

import glob
import os
import pkgutil
import sys
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import typer

from flows.cli import commands
from flows.failures import explain

_FIRST_IN_HELP = (
    "demo",
    "init",
    "validate",
    "run",
    "runs",
    "query",
    "report",
    "why",
    "risk",
    "compare",
    "export",
    "evaluate",
)
_TAKE_SOURCES = ("run", "validate", "evaluate")

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"orepass {version('orepass')}")
        raise typer.Exit


@app.callback()
def _orepass(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Schedule an underground mine for the highest net present value, with a proven bound."""


def _register_commands() -> None:
    found = [module.name for module in pkgutil.iter_modules(commands.__path__) if not module.name.startswith("_")]
    for name in dict.fromkeys([*(name for name in _FIRST_IN_HELP if name in found), *found]):
        app.command(name)(getattr(import_module(f"flows.cli.commands.{name}"), name))


_register_commands()


def expanded(arguments: list[str]) -> list[str]:
    """What Windows' shells leave to the program: `~` for the home folder, and `*` and `?` in the names of sources."""
    arguments = [os.path.expanduser(each) if each[:2] in ("~", "~/", "~\\") else each for each in arguments]  # noqa: PTH111
    if not arguments or arguments[0] not in _TAKE_SOURCES:
        return arguments
    command: Any = typer.main.get_command(app)
    options = (each for each in command.commands[arguments[0]].params if each.param_type_name == "option")
    with_value = {flag for option in options if not option.is_flag for flag in option.opts}
    return arguments[:1] + [
        found
        for before, argument in pairwise(arguments)
        for found in ([argument] if before in with_value else _matches(argument))
    ]


def _matches(pattern: str) -> list[str]:
    """Brackets are part of a name on Windows. Excel's lock files are passed over."""
    if not set(pattern) & set("*?") or os.path.lexists(pattern):
        return [pattern]
    found = glob.glob(pattern.replace("[", "[[]"), recursive=True)  # noqa: PTH207 - the pattern may be absolute
    return sorted(path for path in found if not Path(path).name.startswith("~$")) or [pattern]


def main() -> None:
    try:
        # Left to fetch the arguments itself, Typer would glob every one on Windows, and read plan1 for plan[1].
        app(expanded(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:], prog_name="orepass")
    except Exception as error:
        explanation = explain(error)
        if explanation is None:
            raise
        status, message = explanation
        print(message, file=sys.stderr)
        sys.exit(int(status))

"""The `orepass` command."""

import pkgutil
import sys
from importlib import import_module
from typing import Annotated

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


def main() -> None:
    try:
        app(prog_name="orepass")
    except Exception as error:
        explanation = explain(error)
        if explanation is None:
            raise
        status, message = explanation
        print(message, file=sys.stderr)
        sys.exit(int(status))

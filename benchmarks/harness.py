"""What the benchmark scripts share."""

import argparse
import os
import platform
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)


def print_header(*columns: str) -> None:
    """Start a Markdown table, under a line on the machine."""
    print(f"\n{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_row(*cells: object) -> None:
    print("| " + " | ".join("" if cell is None else str(cell) for cell in cells) + " |", flush=True)


def percent(fraction: float | None, digits: int = 2) -> str | None:
    return None if fraction is None else f"{fraction:.{digits}%}"


def in_own_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """So that one solver's memory and threads do not slow the next."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()

"""The scheduling engine: arrays in, arrays out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from orepass.errors import NoScheduleError
    from orepass.pipeline import solve
    from orepass.problem import LEFT_OUT, Problem
    from orepass.result import Result
    from orepass.rules.timing import Timing
    from orepass.settings import Settings

__all__ = ["LEFT_OUT", "NoScheduleError", "Problem", "Result", "Settings", "Timing", "solve"]

# Imported on first use, so that commands which solve nothing do not wait for numba.
_HOME = {
    "LEFT_OUT": "problem",
    "NoScheduleError": "errors",
    "Problem": "problem",
    "Result": "result",
    "Settings": "settings",
    "Timing": "rules.timing",
    "solve": "pipeline",
}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'orepass' has no attribute {name!r}")
    return getattr(import_module(f"orepass.{_HOME[name]}"), name)

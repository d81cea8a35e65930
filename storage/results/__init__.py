"""The tables a run leaves behind."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from storage.results.run_info import RunInfo
    from storage.results.stored_run import StoredRun, read_schedule
    from storage.results.write import write_results

__all__ = ["RunInfo", "StoredRun", "read_schedule", "write_results"]

# Imported on first use, so that a query does not wait for Polars and Arrow.
_HOME = {"RunInfo": "run_info", "StoredRun": "stored_run", "read_schedule": "stored_run", "write_results": "write"}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'storage.results' has no attribute {name!r}")
    return getattr(import_module(f"storage.results.{_HOME[name]}"), name)

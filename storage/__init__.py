"""Everything that touches a file."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from storage.design import Design
    from storage.errors import InputError
    from storage.readers.assemble import read_design

__all__ = ["Design", "InputError", "read_design"]

# Imported on first use, so that commands which read no design do not wait for Polars.
_HOME = {"Design": "design", "InputError": "errors", "read_design": "readers.assemble"}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'storage' has no attribute {name!r}")
    return getattr(import_module(f"storage.{_HOME[name]}"), name)

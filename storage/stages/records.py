"""The engine's records as files, which is how one stage hands its work to the next."""

import hashlib
import io
import pickle
from dataclasses import fields, is_dataclass
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from storage.workspace import write_atomically

FORMAT_VERSION = 1

_HEADER = f"orepass stage {FORMAT_VERSION}\n".encode()
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_ARRAY_BUILDERS = {"dtype", "ndarray", "scalar", "_reconstruct", "_frombuffer"}
_SEARCH_STATE = ("orepass.bound.", "orepass.search.")
"""Their classes only compute. A snapshot holds some, as the search's LP."""


class DamagedRecordError(Exception):
    """The file is cut short, altered, or of another format."""


class _RecordUnpickler(pickle.Unpickler):
    """Builds arrays and the engine's records only, so that a workspace from elsewhere cannot run code."""

    def find_class(self, module: str, name: str) -> Any:
        package = module.partition(".")[0]
        if module in ("numpy", "numpy._core.multiarray", "numpy._core.numeric") and name in _ARRAY_BUILDERS:
            return super().find_class(module, name)
        if package == "orepass" and "." not in name:
            found = super().find_class(module, name)
            is_record = isinstance(found, type) and (is_dataclass(found) or issubclass(found, tuple | Enum))
            is_search_state = isinstance(found, type) and module.startswith(_SEARCH_STATE)
            if (is_record or is_search_state) and found.__module__ == module:
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is not a stage record")


def save_record(path: Path, record: object) -> Path:
    body = pickle.dumps(record, protocol=4)
    write_atomically(path, _HEADER + hashlib.sha256(body).digest() + body)
    return path


def load_record(path: Path) -> Any:
    content = path.read_bytes()
    body = content[len(_HEADER) + _CHECKSUM_BYTES :]
    if not content.startswith(_HEADER + hashlib.sha256(body).digest()):
        raise DamagedRecordError(f"{path} is damaged")
    try:
        return _RecordUnpickler(io.BytesIO(body)).load()
    except (pickle.UnpicklingError, AttributeError, ImportError) as error:
        raise DamagedRecordError(f"{path}: {error}") from error


def digest(*parts: object) -> str:
    """A hash of the content of arrays, records and plain values. A record's timings are no part of its content."""
    hasher = hashlib.sha256()

    def add(part: object) -> None:
        if isinstance(part, np.ndarray):
            hasher.update(f"{part.dtype.str}{part.shape}".encode() + part.tobytes())
        elif is_dataclass(part):
            add([getattr(part, field.name) for field in fields(part) if not field.name.endswith("seconds")])
        elif isinstance(part, list | tuple):
            hasher.update(f"[{len(part)}".encode())
            for item in part:
                add(item)
        else:
            hasher.update(f"{part!r},".encode())

    add(parts)
    return hasher.hexdigest()[:32]

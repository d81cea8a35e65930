"""Compiled kernels on disk, in a folder for each version of a module together with all that it imports.

numba's own cache watches only a kernel's file, although helpers from other files are compiled into it. It also
numbers its files through an index, which two first runs can leave pointing at each other's code. Here each entry is
one file, named for all that it depends on, and one that is missing or damaged is compiled again.
"""

import hashlib
import logging
import os
import pickle
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize
from platformdirs import user_cache_path

from orepass.core.source import digest_of, imported_by, read_source

KEEP_DAYS = 14
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_CODE_SWITCHES = ("NUMBA_BOUNDSCHECK", "NUMBA_OPT", "NUMBA_DEBUGINFO")
_SOURCE = read_source()

logger = logging.getLogger(__name__)


class KernelCache(caching.NullCache):
    """Stands in for a numba dispatcher's cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._name = f"{function.__module__}.{function.__qualname__}:{function.__code__.co_firstlineno}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        try:
            content = self._path(sig, target_context.codegen()).read_bytes()
        except OSError:
            return None
        body = content[_CHECKSUM_BYTES:]
        if not content.startswith(hashlib.sha256(body).digest()):
            return None
        signature, compiled = pickle.loads(body)
        return compiler.CompileResult._rebuild(target_context, *compiled) if signature == sig else None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # it holds addresses in this process
            return
        _remove_unused()
        path = self._path(sig, cres.codegen)
        partial = path.with_suffix(f".{uuid4().hex[:8]}")
        body = serialize.dumps((sig, cres._reduce()))
        try:
            if read_source() != _SOURCE:  # upgraded under us, so this may be a mixture of two versions
                return
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(body).digest() + body)
            partial.replace(path)
        except OSError:
            with suppress(OSError):
                partial.unlink()
            if not os.path.exists(path):  # noqa: PTH110 - Path.exists raises in a folder that is closed to us
                _warn_not_kept()

    def _path(self, signature: Any, codegen: Any) -> Path:
        tools = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        key = self._name, signature, codegen.magic_tuple(), tools, [os.environ.get(name) for name in _CODE_SWITCHES]
        return _folder(self._module) / f"{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.kernel"


@cache
def _folder(module: str) -> Path:
    """That of this version of the module, marked as in use."""
    folder = _versions() / digest_of(imported_by(module, _SOURCE), _SOURCE)
    with suppress(OSError):
        os.utime(folder)
    return folder


@cache
def _versions() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return ((Path(chosen, "orepass") if chosen else user_cache_path("orepass", appauthor=False)) / "kernels").absolute()


@cache
def _remove_unused() -> None:
    """Versions that nobody has used for KEEP_DAYS. Only an edit or an upgrade leaves any, and either compiles."""
    in_use = {digest_of(imported_by(module, _SOURCE), _SOURCE) for module in _SOURCE}
    with suppress(OSError):
        for version in _versions().iterdir():
            if version.name not in in_use and version.stat().st_mtime < time.time() - KEEP_DAYS * 24 * 3600:
                shutil.rmtree(version, ignore_errors=True)


@cache
def _warn_not_kept() -> None:
    logger.warning(
        "Cannot write to %s, so every run will compile the solver again. Set NUMBA_CACHE_DIR to a writable folder.",
        _versions(),
    )

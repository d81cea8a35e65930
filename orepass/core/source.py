"""What identifies this version of the engine, for the caches that must not outlive it."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

_IMPORT = re.compile(r"^\s*(?:from (orepass[\w.]*) import (\([^)]*\)|.*)|import (orepass[\w.]*))", re.MULTILINE)


def read_source() -> dict[str, bytes]:
    """By module, as it is on disk now. Where it lies, its dates and its line ends do not count."""
    engine, source = Path(__file__).parents[1], {}
    for file in engine.rglob("[!.]*.py"):
        name = ".".join(file.relative_to(engine.parent).with_suffix("").parts).removesuffix(".__init__")
        source[name] = file.read_bytes().replace(b"\r\n", b"\n")
    return source


def source_digest() -> str:
    source = read_source()
    return digest_of(source, source)


def digest_of(modules: Iterable[str], source: Mapping[str, bytes]) -> str:
    hasher = hashlib.sha256()
    for name in sorted(modules):
        hasher.update(name.encode() + b"\0" + source[name] + b"\0")
    return hasher.hexdigest()[:16]


def imported_by(module: str, source: Mapping[str, bytes]) -> set[str]:
    """The module, and all of the engine that it imports, directly or not. The engine has no relative imports."""
    found, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) in source and name not in found:
            found.add(name)
            waiting += _imports(source[name])
    return found


@cache
def _imports(code: bytes) -> list[str]:
    """With each imported name as if it were a module, which it may be."""
    found = []
    for origin, names, whole in _IMPORT.findall(code.decode()):
        found += [origin or whole, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
    return found

"""What identifies this version of the engine, for the caches that must not outlive it."""

import hashlib
from pathlib import Path


def source_digest() -> str:
    """A hash of the engine's source as it is on disk now. Where it lies, its dates and its line ends do not count."""
    engine, hasher = Path(__file__).parents[1], hashlib.sha256()
    for name in sorted(file.relative_to(engine).as_posix() for file in engine.rglob("[!.]*.py")):
        hasher.update(name.encode() + b"\0" + (engine / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return hasher.hexdigest()[:16]

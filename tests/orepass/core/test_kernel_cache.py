import ast
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import orepass
from orepass.core.source import imported_by, read_source

KERNEL = """
from orepass.core.jit import kernel
from orepass.helper import step

@kernel
def add(number):
    return number + step()
"""
HELPER = "from orepass.core.jit import inline\n@inline\ndef step():\n    return {}\n"


def install(folder, step):
    """An engine of one kernel, whose helper is in another file."""
    core = folder / "orepass" / "core"
    core.mkdir(parents=True, exist_ok=True)
    for name in ("__init__.py", "jit.py", "kernel_cache.py", "source.py"):
        shutil.copy(Path(orepass.__file__).parent / "core" / name, core)
    for name, text in {"__init__.py": "", "sums.py": KERNEL, "helper.py": HELPER.format(step)}.items():
        (core.parent / name).write_text(text)
    return folder


def start(engine, cache, *numbers):
    script = f"from orepass.sums import add; print([add(n) for n in {numbers}], len(add.stats.cache_misses))"
    environment = {**os.environ, "PYTHONPATH": str(engine), "NUMBA_CACHE_DIR": str(cache)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen([sys.executable, "-BP", "-c", script], env=environment, **pipes)


def said(process):
    """The sums, and how many kernels were compiled for them."""
    return process.communicate()[0].strip()


def test_the_cache_follows_what_a_kernel_imports_and_nothing_else(tmp_path):
    engine, cache = install(tmp_path / "a", step=1), tmp_path / "cache"
    first_runs = start(engine, cache, 1), start(engine, cache, 0.5)
    assert [said(run) for run in first_runs] == ["[2] 1", "[1.5] 1"]
    assert said(start(install(tmp_path / "b", step=1), cache, 1, 0.5)) == "[2, 1.5] 0"
    (engine / "orepass" / "unrelated.py").write_text("from orepass.sums import add")
    assert said(start(engine, cache, 1)) == "[2] 0"
    assert not [file for file in engine.rglob("*.*") if file.suffix != ".py"]

    (in_use,) = (cache / "orepass" / "kernels").iterdir()
    forgotten = shutil.copytree(in_use, in_use.with_name("0" * 16))
    os.utime(forgotten, (time.time() - 15 * 24 * 3600,) * 2)
    assert said(start(install(engine, step=7), cache, 1)) == "[8] 1"
    assert in_use.exists() and not forgotten.exists()

    for entry in cache.rglob("*.kernel"):
        entry.write_bytes(entry.read_bytes()[:-100])
    assert said(start(engine, cache, 1)) == "[8] 1"


def test_without_a_writable_folder_it_compiles_and_says_so(tmp_path):
    (tmp_path / "file").touch()
    warning, sums = said(start(install(tmp_path, step=1), tmp_path / "file" / "cache", 1, 0.5)).splitlines()
    assert "Set NUMBA_CACHE_DIR" in warning and sums == "[2, 1.5] 2"


def test_no_import_of_the_engine_is_overlooked():
    source = read_source()
    for module, code in source.items():
        named = set()
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0
                named |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
            elif isinstance(node, ast.Import):
                named |= {alias.name for alias in node.names}
        assert named & source.keys() <= imported_by(module, source)
    assert "orepass.search.strategy" not in imported_by("orepass.search.anneal", source)

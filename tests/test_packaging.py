import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("orepass", "storage", "tasks", "flows")


def names(requirements):
    return {re.sub(r"[_.]", "-", re.match(r"[\w.-]+", requirement)[0]).lower() for requirement in requirements}


def imported_modules():
    for file in [ROOT / "orepass_launcher.py", *(file for name in PACKAGES for file in (ROOT / name).rglob("*.py"))]:
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_every_imported_library_is_declared_and_pinned():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = names(project["dependencies"] + project["optional-dependencies"]["dask"])
    outside = set(imported_modules()) - {*sys.stdlib_module_names, *PACKAGES, "orepass_launcher"}
    # An extra that is not installed has no metadata here.
    provided_by = {"jpype": ["jpype1"], "mpxj": ["mpxj"]} | packages_distributions()
    optional = names(project["optional-dependencies"]["mpxj"])
    assert {module for module in outside if not names(provided_by[module]) & (declared | optional)} == set()
    assert declared <= names((ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines())

"""The generators of the mines on which the published figures were measured."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from storage import read_design

SCRIPT = Path(__file__).parents[1] / "benchmarks" / "make_mines.py"
METHODS = ("cut-and-fill", "sublevel-caving", "room-and-pillar")


@pytest.fixture(scope="module")
def mines(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mines")
    command = [sys.executable, SCRIPT, folder, "mine-300", "mine-300-everything", *METHODS]
    subprocess.run(command, env={**os.environ, "PYTHONSAFEPATH": ""}, check=True)
    return folder


def test_the_published_mine_stays_as_it_was(mines):
    files = b"".join(path.read_bytes() for path in sorted((mines / "mine-300").iterdir()))
    assert hashlib.sha256(files).hexdigest()[:16] == "2904ffca34ea76cd"


def test_the_fullest_mine_has_every_rule(mines):
    rules = read_design(mines / "mine-300-everything").problem().rules
    assert {"targets", "calendars", "any_of", "pace", "order_only", "max_wait", "destinations", "overheads"} <= {*rules}


@pytest.mark.parametrize("method", METHODS)
def test_each_mining_method_gives_a_clean_design_that_pays(mines, method):
    design = read_design(mines / method)
    problem = design.problem()
    assert not design.warnings and 600 <= problem.size <= 1500 and problem.value.sum() > 0

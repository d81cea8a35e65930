import sys

import pytest
from prefect.settings import PREFECT_HOME, temporary_settings

from flows.server.lifelines import holding, is_held, left_by_the_dead, lifeline_of
from tests.flow_support import eventually, started

HOLDER = """
import threading
import orepass_launcher

orepass_launcher.prepare_process()
from flows.server.lifelines import holding, lifeline_of

with holding(lifeline_of("run", "theirs")):
    threading.Event().wait()
"""


@pytest.fixture(autouse=True)
def home(tmp_path):
    with temporary_settings({PREFECT_HOME: tmp_path}):
        yield


def test_a_lifeline_is_held_until_its_process_is_killed(tmp_path):
    lifeline = lifeline_of("run", "theirs")
    with started([sys.executable, "-c", HOLDER], tmp_path / "log", PREFECT_HOME=str(tmp_path)) as holder:
        eventually(lifeline.exists)
        assert is_held(lifeline) and left_by_the_dead("run") == []
        holder.kill()
        assert eventually(lambda: left_by_the_dead("run")) == [lifeline]


def test_an_orderly_end_leaves_no_file():
    lifeline = lifeline_of("run", "ours")
    with holding(lifeline):
        assert is_held(lifeline)
    assert list(lifeline.parent.iterdir()) == []

"""`serve` on Windows. Elsewhere test_serve.py covers the same, along with what only POSIX has."""

import shutil

import pytest

from orepass.pipeline import warm_up
from tests.flow_support import (
    ENDLESS_MIP,
    ON_WINDOWS,
    OREPASS,
    Api,
    eventually,
    free_port,
    have_ended,
    press_ctrl_c,
    runs_in,
    solvers_of,
    started,
    write_mine,
)

pytestmark = pytest.mark.skipif(not ON_WINDOWS, reason="test_serve.py covers this here")


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Shared, since filling it is most of a first start."""
    return tmp_path_factory.mktemp("prefect")


def serving(home, folder, *arguments):
    return started(
        [*OREPASS, "serve", "--settle", "0", *arguments],
        folder / "log",
        folder,
        PREFECT_HOME=str(home),
        PREFECT_RUNNER_POLL_FREQUENCY="1",
        PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS="1",
        PREFECT_SERVER_SERVICES_SCHEDULER_MAX_RUNS="3",
    )


def test_ctrl_c_ends_serving_and_its_server(home, tmp_path):
    # With no run under way: Prefect would pass Ctrl-Break on to it, which fails under Wine 8.
    port, leap_day = free_port(), "0 0 29 2 *"
    with serving(home, tmp_path, "--port", port, "--cron", leap_day) as server:
        eventually(lambda: server.poll() is not None or b"Ctrl-C stops" in (tmp_path / "log").read_bytes())
        api = Api(f"http://127.0.0.1:{port}/api", (home / "orepass" / "password").read_text().strip())
        eventually(lambda: [one["status"] for one in api.post("/deployments/filter")] == ["READY", "READY"])
        children = server.children(recursive=True)
        press_ctrl_c(server)
        assert server.wait(480) == 0
        eventually(lambda: have_ended(children))


def test_serving_plans_on_schedule_and_a_kill_leaves_no_process(home, tmp_path, workspace, plain_demo):
    warm_up()  # or the run would compile while we wait for it
    write_mine(tmp_path / "inbox" / "1-small")
    shutil.copytree(plain_demo, tmp_path / "inbox" / "2-endless")
    with serving(home, tmp_path, "--port", free_port(), "--cron", "* * * * * */5", *ENDLESS_MIP) as server:
        eventually(lambda: server.poll() is not None or solvers_of(server))
        children = server.children(recursive=True)
        server.kill()
        eventually(lambda: have_ended(children))
    assert [run["mine"] for run in runs_in(workspace)] == ["1-small"]

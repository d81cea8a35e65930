import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import duckdb
import psutil
import pytest
from prefect.exceptions import CancelledRun

from flows.failures import ExitStatus, explain
from storage.results.catalog import connect
from tests.flow_support import (
    ENDLESS_MIP,
    KILLED,
    OREPASS,
    best_npv,
    eventually,
    have_ended,
    posix_only,
    press_ctrl_c,
    runs_in,
    solvers_of,
    started,
    write_mine,
)

# Kills itself just before a finished run is renamed into place.
KILLED_AT_RENAME = """
import os, pathlib
import orepass_launcher

replace = pathlib.Path.replace
def die_or_replace(path, target):
    return os.kill(os.getpid(), 9) if target.parent.name == "results" else replace(path, target)
pathlib.Path.replace = die_or_replace
orepass_launcher.main()
"""


def assert_recovers(plan, mine, workspace, earlier):
    assert runs_in(workspace) == earlier
    assert plan(write_mine(mine, stope_value=200))[0].npv == best_npv(200)
    assert list((workspace / ".staging").iterdir()) == []


def test_a_kill_in_a_solve_leaves_no_solver_and_no_server(plan, mine, workspace, tmp_path, plain_demo):
    plan(mine)
    earlier = runs_in(workspace)
    with started([*OREPASS, "run", plain_demo, "--workspace", workspace, *ENDLESS_MIP], tmp_path / "log") as run:
        eventually(lambda: solvers_of(run))
        children = run.children(recursive=True)
        run.kill()
        eventually(lambda: have_ended(children), 60)
    assert len(children) >= 2
    assert_recovers(plan, mine, workspace, earlier)


def test_a_kill_while_publishing_shows_no_partial_run(api, plan, mine, workspace):
    plan(mine)
    earlier = runs_in(workspace)
    command = [sys.executable, "-c", KILLED_AT_RENAME, "run", write_mine(mine, 200), "--workspace", workspace]
    assert subprocess.run(command, env={**os.environ, "PREFECT_API_URL": api.url}).returncode == KILLED
    assert_recovers(plan, mine, workspace, earlier)
    assert [run["state"]["type"] for run in api.flow_runs(mine.name)] == ["COMPLETED", "CRASHED", "COMPLETED"]


def test_ctrl_c_publishes_the_best_schedule_so_far(mine, workspace, tmp_path, plain_demo):
    log = tmp_path / "log"
    with started([*OREPASS, "run", plain_demo, mine, "--workspace", workspace, *ENDLESS_MIP], log) as run:
        solvers = eventually(lambda: solvers_of(run))
        press_ctrl_c(run)
        assert run.wait(120) == ExitStatus.FAILED  # for the source that was never started
    (published,) = runs_in(workspace)
    assert published["interrupted"] and 0 < published["npv"] <= published["upper_bound"]
    assert have_ended(solvers) and "Traceback" not in log.read_text(encoding="utf-8")


@posix_only
def test_a_request_to_terminate_does_not_wait_for_the_time_limit(workspace, tmp_path, plain_demo):
    with started([*OREPASS, "run", plain_demo, "--workspace", workspace, *ENDLESS_MIP], tmp_path / "log") as run:
        solvers = eventually(lambda: solvers_of(run))
        run.terminate()
        assert run.wait(120) != 0
    assert have_ended(solvers) and runs_in(workspace) == []


def test_cancelling_in_the_ui_stops_the_solver_and_publishes_nothing(api, plan, workspace, tmp_path, plain_demo):
    source, solvers = shutil.copytree(plain_demo, tmp_path / "cancelled-mine"), []

    def cancel():
        solvers.extend(eventually(lambda: solvers_of(psutil.Process())))
        api.cancel(api.flow_runs(source.name)[0])

    threading.Thread(target=cancel, daemon=True).start()
    with pytest.raises(CancelledRun):
        plan(source, time_limit=900, method="paper", solver="highs", epsilon=[0.02])
    assert solvers and have_ended(solvers) and runs_in(workspace) == []
    assert api.flow_runs(source.name)[0]["state"]["type"] == "CANCELLED"


@pytest.mark.skipif(sys.platform == "win32", reason="fills the disk with a POSIX limit on the size of files")
@pytest.mark.parametrize(
    ("stope_value", "room"), [(200, 8000), (100, 4000), (100, 100)], ids=["design", "run", "stage"]
)
def test_a_full_disk_loses_nothing(plan, mine, workspace, stope_value, room):
    import resource

    plan(mine)
    earlier, limits = runs_in(workspace), resource.getrlimit(resource.RLIMIT_FSIZE)
    write_mine(mine, stope_value)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises((OSError, duckdb.Error)) as failure:
            plan(mine)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    status, message = explain(failure.value)
    assert status == ExitStatus.FAILED and "disk is full" in message
    assert_recovers(plan, mine, workspace, earlier)


def test_an_open_catalog_blocks_no_run_even_where_it_cannot_be_replaced(plan, mine, workspace, monkeypatch, caplog):
    replace = Path.replace

    def replace_as_windows_does(path, target):
        if Path(target).name == "catalog.duckdb":
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    plan(mine)
    with duckdb.connect(workspace / "catalog.duckdb") as analyst:
        plan(mine)
        monkeypatch.setattr(Path, "replace", replace_as_windows_does)
        plan(mine)
        assert analyst.sql("SELECT count(*) FROM runs").fetchall() == [(3,)]
    assert "catalog.duckdb could not be replaced" in caplog.text


def test_a_moved_workspace_still_works(plan, mine, workspace, tmp_path):
    from flows.parameters import PlanOptions
    from flows.plan import plan_design

    (first,) = plan(mine)
    moved = workspace.rename(tmp_path / "o'clock [moved]")
    (second,) = plan_design(str(mine), str(moved), PlanOptions(start_from="latest"))
    assert second.reused and not workspace.exists()
    with connect(moved) as catalog:
        assert catalog.sql("SELECT started_from FROM runs ORDER BY run_id").fetchall() == [(None,), (first.run_id,)]

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.flow_support import best_npv, orepass, runs_in, write_bad_mine, write_impossible_mine, write_mine


def test_each_source_gets_one_line_and_a_bad_one_stops_no_other(tmp_path, workspace):
    """With the temporary server, from a folder full of the user's own modules, on a console that has no ε."""
    for name in ("tasks.py", "flows/__init__.py", "storage.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("raise SystemExit('the wrong module was imported')")
    write_bad_mine(tmp_path / "bad")
    write_impossible_mine(tmp_path / "impossible")
    write_mine(tmp_path / "Peñón [1]", scenario="[scenarios.low]\nrevenue_factor = 0.5\n")

    done = orepass(
        *("run", "bad", "impossible", "Peñón [1]", "--json", "--epsilon", "2"),
        cwd=tmp_path,
        PYTHONIOENCODING="cp1252",
        PYTHONPATH=str(tmp_path),
    )

    bad, impossible, good = map(json.loads, done.stdout.splitlines())
    assert (bad["source"], bad["exit_status"], impossible["exit_status"], done.returncode) == ("bad", 2, 3, 2)
    assert "precedences.csv, row 2" in bad["error"] and bad["error"] in done.stderr
    assert "stope" in impossible["error"]
    assert (good["source"], good["npv"], good["scenarios"]["low"]["npv"]) == ("Peñón [1]", best_npv(), best_npv(50))
    assert good["upper_bound"] >= good["npv"] and 0 <= good["gap"] <= 1e-4 and good["seconds"] > 0
    assert Path(good["results"]) == workspace / "results" / good["run_id"]
    assert [run["scenario"] for run in runs_in(workspace)] == ["low", "base"]
    assert "First ore" in done.stderr and "γ" not in done.stderr
    assert "Peñón [1] [low]" in done.stderr and "Traceback" not in done.stderr


def test_two_runs_at_once_share_a_workspace(api, mine, workspace):
    def run(environment):
        return orepass("run", mine, "--workspace", workspace, **environment)

    with ThreadPoolExecutor() as pool:
        both = list(pool.map(run, [{}, {"PREFECT_API_URL": api.url}]))

    assert [done.returncode for done in both] == [0, 0], both
    runs = runs_in(workspace)
    assert [run["npv"] for run in runs] == [best_npv(), best_npv()]
    assert all(any(run["run_id"] in done.stdout for done in both) for run in runs)
    assert len(api.flow_runs(mine.name)) == 1


def test_the_demo_prints_a_summary(api, workspace):
    done = orepass("demo", "--workspace", workspace, "--time-limit", "1", PREFECT_API_URL=api.url)
    assert done.returncode == 0, done.stderr
    (run,) = runs_in(workspace)
    gap = [] if run["gap"] is None else [f"{run['gap']:.2%}"]  # so short a search may not yet cover the site's costs
    for figure in (f"{run['npv']:,.0f}", f"{run['upper_bound']:,.0f}", *gap, run["run_id"]):
        assert figure in done.stdout


@pytest.fixture
def fail(monkeypatch, capfd):
    """Run the command in this process, and return its exit status and messages."""
    from flows.cli.app import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["orepass", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit:
            main()
        return exit.value.code, capfd.readouterr().err

    return run


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--time-limit", "-1"], "time"),
        (["--time-limit", "nan"], "time"),
        (["--epsilon", "0"], "epsilon"),
        (["--pit-alpha", "most"], "alpha"),
        (["--workers", "0"], "workers"),
        (["--method", "quick"], "quick"),
        (["--scenario", "boom"], "choose from: base"),
        (["--start-from", "latest"], "no run 'latest'"),
        (["--freeze", "3"], "--freeze needs --start-from"),
        (["--max-npv-loss", "0"], "--max-npv-loss needs --start-from"),
        (["--start-from", "previous", "--freeze", "9"], "outside the horizon of 1 to 8"),
        (["--start-from", "previous", "--freeze", "2027-01-01"], "needs a start_date"),
        (["--start-from", "previous", "--freeze", "soon"], "is not a date"),
        (["--start-from", "previous", "--max-npv-loss", "5"], "max_npv_loss"),
    ],
)
def test_a_bad_flag_is_refused_and_writes_nothing(fail, mine, workspace, flags, cause):
    status, message = fail("run", mine, "--workspace", workspace, *flags)
    assert status == 2 and cause in message
    assert not workspace.exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--cron", "nightly"], "nightly"), (["--timezone", "Mars/Olympus"], "Mars"), (["--epsilon", "0"], "--epsilon")],
)
def test_serve_refuses_what_would_fail_every_night(fail, tmp_path, workspace, flags, cause):
    status, message = fail("serve", tmp_path / "inbox", "--workspace", workspace, *flags)
    assert status == 2 and cause in message
    assert not workspace.exists()


def test_a_newer_workspace_is_refused(fail, mine, workspace):
    workspace.mkdir()
    (workspace / "workspace.json").write_text('{"format_version": 2}')
    status, message = fail("run", mine, "--workspace", workspace)
    assert status == 2 and "newer Orepass" in message
    assert [file.name for file in workspace.iterdir()] == ["workspace.json"]


def test_help_loads_nothing_heavy_and_telemetry_is_off():
    done = orepass("--help", PYTHONPROFILEIMPORTTIME="1")
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"prefect", "numba", "numpy", "polars", "duckdb"}

    from prefect.settings import get_current_settings

    assert not get_current_settings().server.analytics_enabled

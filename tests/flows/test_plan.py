import errno
import shutil
import threading
import time
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import orepass
from flows.failures import ExitStatus, ScenariosFailedError, explain
from orepass import pipeline
from orepass.errors import SolverUnavailableError
from storage import read_design
from storage.errors import InputError
from storage.results import read_schedule
from tasks import ingest, publish
from tests.flow_support import best_npv, eventually, runs_in, write_bad_mine, write_mine


def test_the_server_gets_names_logs_and_artifacts(api, plan, mine):
    (run,) = plan(mine, epsilon=[1, 0.5, 1])
    assert run.npv == best_npv()

    (flow_run,) = api.flow_runs(mine.name)
    stages = ("ingest", "formulate", "prune", "nested pits", "refine", "verify", "publish")
    expected = [f"{stage} {mine.name}" for stage in stages]
    expected += [f"{stage} {mine.name} ε={epsilon}" for stage in ("solve", "reconstruct") for epsilon in (1, 0.5)]
    eventually(lambda: sorted(task["name"] for task in api.of_run("task_runs", flow_run)) == sorted(expected), 60)
    eventually(lambda: any(f"NPV {run.npv:.3f}, bound" in log["message"] for log in api.of_run("logs", flow_run)), 60)
    artifacts = {artifact["key"]: artifact["data"] for artifact in api.of_run("artifacts", flow_run)}
    assert artifacts["progress"] == 100 and run.run_id in artifacts["summary"]
    assert '{"step": "in the design", "activities": 3}' in artifacts["preprocessing"]
    # This server does not serve the workspace, so a link would be dead.
    assert "](" not in artifacts["summary"] and "orepass report --open" in artifacts["summary"]
    assert '"0.5"' in artifacts["solves"]


def test_the_flow_and_the_library_agree_under_a_work_limit(plan, plain_demo):
    options = {"work_limit": 0.5, "seed": 3, "workers": 2}
    (run,) = plan(plain_demo, **options)
    design = read_design(plain_demo, options)
    result = orepass.solve(design.problem(), design.settings)
    assert (run.npv, run.upper_bound) == (result.npv, result.upper_bound)


def test_bad_input_fails_with_its_message_and_no_second_try(api, plan, mine, workspace, monkeypatch):
    reads = []
    monkeypatch.setattr(ingest, "read_design", lambda *arguments: reads.append(1) or read_design(*arguments))
    with pytest.raises(InputError):
        plan(write_bad_mine(mine))
    (flow_run,) = api.flow_runs(mine.name)
    assert flow_run["state"]["type"] == "FAILED" and "precedences.csv, row 2" in flow_run["state"]["message"]
    errors = eventually(lambda: [log["message"] for log in api.of_run("logs", flow_run) if log["level"] >= 40], 60)
    assert any("ghost" in error for error in errors) and not any("Traceback" in error for error in errors)
    assert len(reads) == 1 and not workspace.exists()


def test_a_passing_fault_is_retried(plan, mine, monkeypatch):
    read_bytes = Path.read_bytes

    def stale_once(path):
        if path.name != "precedences.csv":
            return read_bytes(path)
        monkeypatch.undo()
        raise OSError(errno.ESTALE, "Stale file handle")

    monkeypatch.setattr(Path, "read_bytes", stale_once)
    assert plan(mine)[0].npv == best_npv()
    assert Path.read_bytes is read_bytes


def test_a_workspace_that_drops_out_neither_stops_the_search_nor_loses_it(plan, mine, workspace, monkeypatch):
    refine, searches = pipeline.refine, []

    def refine_in_an_outage(*arguments):
        away = workspace.rename(workspace.with_name("away"))
        time.sleep(0.3)
        searches.append(refine(*arguments))
        threading.Timer(0.3, away.rename, [workspace]).start()
        return searches[-1]

    monkeypatch.setattr(pipeline, "refine", refine_in_an_outage)
    (run,) = plan(mine)
    assert run.npv == best_npv() and not run.interrupted
    assert len(searches) == len(runs_in(workspace)) == 1


def test_a_lost_solve_or_report_does_not_sink_the_run(plan, mine, monkeypatch):
    solve_aggregated = pipeline.solve_aggregated

    def fail_at_half(problem, preprocessing, epsilon, *rest):
        if epsilon == 0.5:
            raise MemoryError("too fine")
        return solve_aggregated(problem, preprocessing, epsilon, *rest)

    monkeypatch.setattr(pipeline, "solve_aggregated", fail_at_half)
    monkeypatch.setattr(publish, "write_report", lambda folder: 1 / 0)
    (run,) = plan(mine, epsilon=[1, 0.5])

    assert run.npv == best_npv() and run.report is None
    metrics = pl.read_parquet(run.folder / "metrics.parquet")
    assert metrics.filter(epsilon=0.5)["status"].to_list() == ["failed"]
    assert "too fine" in run.warnings[0] and "orepass report" in run.warnings[1]


def test_a_solver_that_cannot_be_used_fails_the_run(plan, mine, workspace, monkeypatch):
    def refuse(*_):
        raise SolverUnavailableError("no licence")

    monkeypatch.setattr(pipeline, "solve_aggregated", refuse)
    with pytest.raises(SolverUnavailableError):
        plan(mine, solver="gurobi")
    assert runs_in(workspace) == []


def test_what_ifs_are_runs_of_one_batch_and_fail_alone(api, plan, mine, workspace):
    write_mine(mine, scenario="[scenarios.short]\nhorizon = 4\n[scenarios.high]\nrevenue_factor = 2\n")
    (mine / "activities.csv").write_text(
        "id,duration,value,crew,mandatory\ndecline,2,-10,1,\nstope,3,100,1,true\nwaste,1,-5,1,\n"
    )
    with pytest.raises(ScenariosFailedError, match="Scenario short") as failure:
        plan(mine)

    assert explain(failure.value)[0] == ExitStatus.NO_SCHEDULE
    high, base = runs_in(workspace)
    assert (base["scenario"], base["npv"], high["scenario"], high["npv"]) == ("base", best_npv(), "high", best_npv(200))
    assert base["batch_id"] == high["batch_id"] and len(list(workspace.glob("designs/*"))) == 1
    assert [run.scenario for run in plan(mine, scenarios=["high"])] == ["high"]


def test_an_easier_case_is_never_worth_less_than_a_harder_one(plan, plain_demo, workspace, tmp_path):
    """With next to no search, the best list under a smaller capacity can be the best under a larger one too."""
    mine = shutil.copytree(plain_demo, tmp_path / "shares")
    factors = {"a": 0.97, "b": 0.98, "c": 0.99, "base": 1, "d": 1.001, "e": 1.01}
    resources = read_design(mine).use.columns
    with (mine / "scenario.toml").open("a") as file:
        for name in factors.keys() - {"base"}:
            file.write(f"\n[scenarios.{name}.capacity_factor]\n")
            file.writelines(f"{resource} = {factors[name]}\n" for resource in resources)
    npv = {run.scenario: run.npv for run in plan(mine, work_limit=0)}
    assert [npv[name] for name in factors] == sorted(npv.values())
    assert "shared" in pl.read_parquet(workspace / "results" / "*" / "metrics.parquet")["solve_id"]


def test_a_what_if_keeps_the_base_case_s_plan_unless_a_change_pays(plan, mine):
    """From a rate of 0.15% on it is better to do the short job first, but at 0.2% by only a millionth."""
    rates = {"slight": 0.002, "steep": 0.2}
    write_mine(mine, scenario="".join(f"[scenarios.{name}]\ndiscount_rate = {rate}\n" for name, rate in rates.items()))
    (mine / "activities.csv").write_text("id,duration,value,crew\ndecline,2,-10,1\nstope,3,300.45,1\nwaste,1,100,1\n")
    runs = {run.scenario: run for run in plan(mine, target_gap=0)}
    assert read_schedule(runs["base"].folder) == {"decline": 2, "stope": 5, "waste": 6}
    assert read_schedule(runs["slight"].folder) == read_schedule(runs["base"].folder)
    assert read_schedule(runs["steep"].folder) == {"decline": 2, "waste": 3, "stope": 6}


def test_a_run_is_never_worse_than_its_start(plan, workspace, plain_demo):
    (good,) = plan(plain_demo, work_limit=1, start_from="previous")
    (alone,) = plan(plain_demo, work_limit=0)
    (helped,) = plan(plain_demo, work_limit=0, start_from=good.run_id)
    assert alone.npv < good.npv <= helped.npv
    assert [run["started_from"] for run in runs_in(workspace)] == [None, None, good.run_id]


def test_a_replan_keeps_its_freeze_and_says_so(plan, mine, workspace):
    from storage.results import StoredRun
    from storage.results.why import Explainer

    write_mine(mine, scenario="start_date = 2030-01-01")
    (first,) = plan(mine, start_from="previous", freeze=3)
    assert "no earlier run" in first.warnings[0] and not first.frozen

    # The decline runs a day late, and the waste has turned out to be rich enough to go first.
    (mine / "progress.csv").write_text("id,actual_start,remaining_duration\ndecline,1,2\n")
    (mine / "activities.csv").write_text("id,duration,value,crew\ndecline,2,-10,1\nstope,3,100,1\nwaste,1,90,1\n")
    (run,) = plan(mine, start_from=first.run_id, status_date=2, freeze="2030-01-07", max_npv_loss="1%")
    assert read_schedule(run.folder) == {"decline": 3, "stope": 6, "waste": 8}
    assert run.upper_bound == pytest.approx(run.npv, rel=1e-4)
    stored, said = StoredRun(run.folder), dict(run.outcomes)
    assert [*run.warnings] == stored.info["warnings"] and "stope was frozen in period 3" in run.warnings[0]
    assert said["Frozen"].startswith("1 activity up to 2030-01-07; 1 not as planned")
    assert said["Changes"] == "1 moved, by up to 1 day; 1 added; 0 dropped"
    assert stored.activities["driver"].to_list() == ["progress", "freeze", "date"]
    assert "after the freeze" in Explainer(stored).held_by(2)
    assert "that keeps the freeze is worth more" in run.report.read_text(encoding="utf-8")


def test_a_start_is_matched_by_id_and_date(plan, mine, workspace):
    from storage.results.start_schedule import find_start, read_start
    from storage.workspace import Workspace

    (run,) = plan(write_mine(mine, scenario="start_date = 2030-01-03"))
    assert read_schedule(run.folder) == {"decline": 2, "stope": 5}
    assert find_start(Workspace.open(workspace), "previous", mine.name) == run.folder
    assert find_start(Workspace.open(workspace), "previous", mine.name[:-1]) is None

    for start_date, expected in (("2030-01-01", [-1, 7, -1, 4]), ("2030-01-06", [-1, 2, -1, 0])):
        write_mine(mine, scenario=f"start_date = {start_date}")
        (mine / "activities.csv").write_text(
            "id,duration,value,crew\nnew,1,1,1\nstope,3,100,1\nwaste,1,-5,1\ndecline,2,-10,1\n"
        )
        design = read_design(mine)
        np.testing.assert_array_equal(read_start(run.folder, design, design.problem()), expected)

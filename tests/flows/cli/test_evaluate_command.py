import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from flows.cli.app import app
from flows.failures import ExitStatus, explain
from storage import read_design
from storage.readers.schedule import read_schedule
from tests.designs import faults, read_activities
from tests.stored_runs import DATED, FORMULA, HEADROOM, LESSER, NPV, store_run, write_design

EXAMPLES = Path(__file__).parents[3] / "examples"
FEASIBLE = f"id,start\ndecline,2027-01-15\n{FORMULA},2027-01-27\n"
FEASIBLE_NPV = -100 / 1.001**10 + 1000 / 1.001**32


@pytest.fixture
def design(tmp_path):
    return write_design(tmp_path / "north")


@pytest.fixture
def evaluate(tmp_path, workspace):
    def call(source, schedule, *flags):
        if isinstance(schedule, str):
            (tmp_path / "mine.csv").write_text(schedule, encoding="utf-8")
            schedule = tmp_path / "mine.csv"
        arguments = ["evaluate", source, schedule, "--workspace", workspace, "--time-limit", 2, *flags]
        return CliRunner().invoke(app, list(map(str, arguments)))

    return call


def test_a_frozen_run_s_bound_is_not_passed_off_as_the_design_s(evaluate, design, workspace):
    store_run(workspace, "1", design)
    store_run(workspace, "2", design, LESSER, settings=design.settings.model_copy(update={"freeze_period": 10}))
    assert json.loads(evaluate(design.source, FEASIBLE, "--json").stdout)["run_id"] == "1"
    assert "keeps that run's freeze up to 2027-01-24" in evaluate(design.source, FEASIBLE, "--run", "2").stdout


def test_ours_comes_from_the_latest_run_of_the_same_design(evaluate, design, workspace, tmp_path):
    store_run(workspace, "1", design, LESSER)
    store_run(workspace, "2", design)
    store_run(workspace, "3", write_design(tmp_path / "north-steeper", DATED.replace("0.001", "0.002")))
    assert json.loads(evaluate(design.source, FEASIBLE, "--json").stdout) == {
        "penalties": 0,
        "orepass_penalties": 0,
        "missed_targets": [],
        "feasible": True,
        "npv": pytest.approx(FEASIBLE_NPV),
        "npv_past_horizon": 0,
        "orepass_npv": pytest.approx(NPV),
        "upper_bound": pytest.approx(NPV + HEADROOM),
        "run_id": "2",
        "violations": [],
    }
    assert "less than yours" in evaluate(design.source, FEASIBLE, "--run", "1").stdout
    status, message = explain(evaluate(design.source, FEASIBLE, "--run", "3").exception)
    assert status == ExitStatus.BAD_INPUT
    assert "not comparable" in message


def test_a_stored_run_that_the_planner_beats_is_solved_again(evaluate, design, workspace):
    store_run(workspace, "1", design, LESSER)
    summary = json.loads(evaluate(design.source, FEASIBLE, "--json").stdout)
    assert (summary["run_id"], summary["orepass_npv"]) == (None, pytest.approx(NPV))


def test_the_example_lists_its_faults_with_dates_and_stores_nothing(evaluate, workspace):
    outcome = evaluate(EXAMPLES / "what-ifs", EXAMPLES / "planner-schedule.csv")
    assert outcome.exit_code == 0
    assert "VENT-RAISE finishes in period 124 (2027-05-04), after its deadline" in outcome.stdout
    up_to_our_npv = outcome.stdout.partition("Our NPV")[0]
    assert up_to_our_npv in (EXAMPLES.parent / "docs" / "planning.md").read_text(encoding="utf-8")
    assert "more than yours" in outcome.stdout
    assert not workspace.exists()


def test_started_work_follows_the_progress_table_whatever_the_schedule_says(evaluate):
    schedule = "id,start\nDECLINE-1,2027-01-01\nL1-STOPE-A,2027-03-02\nVENT-RAISE,2027-04-01\n"
    summary = json.loads(evaluate(EXAMPLES / "replanning", schedule, "--json").stdout)
    growth = 1.08 ** (1 / 365)
    assert summary["violations"] == []
    assert summary["npv"] == pytest.approx(3_300_000 / growth**108 - 960_000 / growth**115 - 300_000 / growth**105)


def test_starts_outside_the_horizon_are_violations(evaluate, design, workspace):
    store_run(workspace, "1", design)
    schedule = "id,start\ndecline,2026-06-01\nfar,2027-01-15\n"
    summary = json.loads(evaluate(design.source, schedule, "--json").stdout)
    assert [violation["kind"] for violation in summary["violations"]] == ["too_early", "too_late"]
    assert summary["npv_past_horizon"] == pytest.approx(9000 / 1.001**200)


def test_the_examples_read_as_described():
    assert read_design(EXAMPLES / "what-ifs").what_ifs == ("low-price", "high-price", "bigger-mill")
    assert "L1-DRIVE is 2 periods ahead of its FS link" in read_design(EXAMPLES / "replanning").warnings[0]


def test_without_a_schedule_the_sources_own_dates_are_scored(workspace, tmp_path):
    design = read_activities(
        tmp_path / "dated",
        "id,duration,value,Start\nA,2,5,2027-01-01\nB,2,7,2027-01-02\nC,1,9,\n",
        precedences="predecessor,successor\nA,B\n",
    )
    store_run(workspace, "1", design, {"A": 2, "B": 4})
    outcome = CliRunner().invoke(app, ["evaluate", design.source, "--workspace", str(workspace), "--json"])
    summary = json.loads(outcome.stdout)
    assert [violation["kind"] for violation in summary["violations"]] == ["link"]
    assert summary["npv"] == pytest.approx(5 / 1.0002**2 + 7 / 1.0002**3)
    undated = read_activities(tmp_path / "undated", "id,duration,value\nA,2,5\n")
    assert "no start or finish to score" in faults(read_schedule, None, undated)[0]

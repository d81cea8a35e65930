"""`why`, `evaluate` and `risk`, and starting from a run, on a mine with pace, a pillar, a stockpile and overheads."""

import json

import pytest
from pytest import approx
from typer.testing import CliRunner

from flows.cli.app import app
from orepass.verify import violations
from storage.design_store import save_design
from storage.errors import InputError
from storage.readers.schedule import read_schedule
from storage.results import StoredRun
from storage.results.start_schedule import read_start
from storage.results.stored_risk import StoredRisk
from storage.results.why import Explainer
from tests.operated_runs import OPERATED, OPERATED_TABLES, store_operated_run, timing_of, write_operated_design
from tests.stored_runs import store_run, write_design


@pytest.fixture
def run(tmp_path):
    stored = store_operated_run(tmp_path / "workspace", tmp_path / "mine")
    save_design(write_operated_design(tmp_path / "mine"), tmp_path / "workspace")
    return stored


def command(tmp_path, *arguments):
    arguments = [*map(str, arguments), "--workspace", str(tmp_path / "workspace")]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def test_why_tells_of_slowed_work_pillars_and_waits(tmp_path, run):
    assert "It runs at 50% of its full pace on average, and stands 1 time" in command(tmp_path, "why", "rich")
    assert "hoist is used up while it slows" in command(tmp_path, "why", "poor")
    assert "It stays as a pillar: poor comes after it" in command(tmp_path, "why", "pillar")
    assert "waits for decline, which stands in for a predecessor" in command(tmp_path, "why", "poor")
    assert "follows decline 1 quarter later than its max_wait allows, at 7" in command(tmp_path, "why", "barren")


def test_why_tells_of_work_past_the_closure(tmp_path):
    activities = [["id", "duration", "value", "earliest_start"], ["near", 2, 100, ""], ["deep", 3, 10, 20]]
    overheads = [["overhead", "cost"], ["site", 5]]
    design = write_design(
        tmp_path / "mine", activities=activities, precedences=None, resources=None, overheads=overheads
    )
    said = " ".join(Explainer(StoredRun(store_run(tmp_path, "run", design, {"near": 2}))).sentences(1))
    assert "The plan closes the mine at the end of 2027-01-16, before it could be done." in said
    assert "it would add about 15.00 in overheads, more than it earns" in said


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_an_export_comes_back_with_its_paces(tmp_path, run, ending):
    command(tmp_path, "export", "latest", tmp_path / f"plan.{ending}")
    design = write_operated_design(tmp_path / "mine")
    plan, warnings = read_schedule(tmp_path / f"plan.{ending}", design)
    assert not warnings and plan.paces.pace.tolist() == timing_of(design).paces.pace.tolist()
    scored = json.loads(
        command(tmp_path, "evaluate", tmp_path / "mine", tmp_path / f"plan.{ending}", "--run", "latest", "--json")
    )
    assert scored["feasible"] and scored["npv"] >= run.info["npv"]
    assert [wait["penalty"] for wait in scored["long_waits"]] == [approx(7 / 1.02**5)]


def test_a_finish_slows_only_work_that_may_slow(tmp_path):
    design = write_operated_design(tmp_path / "mine")
    (tmp_path / "plan.csv").write_text("id,start,finish\ndecline,1,4\nrich,4,7\n")
    plan, (warning,) = read_schedule(tmp_path / "plan.csv", design)
    assert plan.finish[:2].tolist() == [3, 7] and plan.paces.pace.tolist() == [0.5] * 4 and "min_pace" in warning
    (tmp_path / "plan-paces.csv").write_text("activity_id,from_period,to_period,pace\nrich,7,4,0.5\n")
    with pytest.raises(InputError, match=r"plan-paces\.csv.*2.*in order"):
        read_schedule(tmp_path / "plan.csv", design)


def test_a_start_keeps_the_paces_and_flows_that_still_fit(tmp_path, run):
    design = write_operated_design(tmp_path / "mine")
    start = read_start(run.folder, design, problem := design.problem())
    assert not violations(problem, start) and problem.npv(start) == approx(run.info["npv"])
    longer = [[*row[:3], 3, *row[4:]] if row[0] == "rich" else row for row in OPERATED_TABLES["activities"]]
    design = write_operated_design(tmp_path / "other", OPERATED.replace("2027-01-01", "2026-10-01"), activities=longer)
    start = read_start(run.folder, design, design.problem())
    assert start.finish.tolist() == [4, 7, -1, 6, 8] and start.paces.period.tolist() == [5, 6, 7, 8]
    assert not len(start.flows.amount)


def test_risk_moves_the_metal_and_its_royalty_but_not_the_charges(tmp_path, run):
    command(tmp_path, "risk", "--rates", 0, "--grades", 0, "--replays", 5)
    stored, lines = StoredRisk.latest(run), run.table("cash_lines")
    moving = lines.filter(lines["category"].is_in(["revenue", "royalty"]))["discounted_cash"].sum()
    factor, npv = stored.table("risk_replays")["price_factor", "npv"]
    assert stored.info["npv"] == approx(run.info["npv"])
    assert npv.to_list() == approx((run.info["npv"] + (factor - 1) * moving).to_list())


def test_risk_tells_a_mine_in_production_no_first_ore(tmp_path):
    progress = [["id", "actual_start", "actual_finish"], ["decline", 1, 3], ["rich", 4, ""]]
    design = write_operated_design(tmp_path / "mine", OPERATED + "status_period = 5\n", progress=progress)
    timing = timing_of(design, {"decline": {3: 1}, "rich": {5: 1}}, [(5, "rich", "mill", 100)])
    store_run(tmp_path / "workspace", "run", design, timing)
    save_design(design, tmp_path / "workspace")
    said = command(tmp_path, "risk", "--replays", 5)
    assert "NPV" in said and "First ore" not in said

import json
import math
import os
import shutil
from pathlib import Path
from statistics import NormalDist

import duckdb
import pytest
from pytest import approx
from typer.testing import CliRunner

from flows.cli.app import app
from storage.design_store import save_design
from storage.errors import InputError
from storage.results import StoredRun
from storage.results.catalog import connect
from storage.results.risk_schema import RISK_TABLES
from storage.results.stored_risk import StoredRisk
from storage.risk import scoring
from storage.workspace import WorkspaceError
from tests.stored_runs import MARKUP, RULED, RULED_BEST, store_run, write_design, write_ruled_design

STILL = ("--rates", "0", "--grades", "0", "--prices", "0", "--replays", "2")
PROGRESS = [["id", "actual_start", "actual_finish"], ["east", 1, 6], ["mill", 1, 5], ["big", 14, ""]]


def stored(workspace, design, schedule):
    save_design(design, workspace)
    return store_run(workspace, "run", design, schedule)


def risk(folder, *arguments):
    command = ["risk", folder.name, "--workspace", str(folder.parents[1]), *arguments]
    return CliRunner().invoke(app, command, catch_exceptions=False)


def scored(folder, *arguments):
    assert "report.html" in risk(folder, *arguments).stdout
    return StoredRisk.latest(StoredRun(folder))


def query(folder, sql):
    with connect(folder.parents[1]) as connection:
        return connection.sql(sql).fetchall()


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.parquet")}


@pytest.fixture
def ruled(tmp_path):
    return stored(tmp_path / "work [1]", write_ruled_design(tmp_path / "mine"), RULED_BEST)


@pytest.mark.parametrize("timing", ["finish", "spread"])
def test_with_no_spread_a_re_plan_gives_its_own_figures(tmp_path, timing):
    scenario = RULED.replace("2027-01-15", "2027-12-17") + f"status_period = 19\ncash_timing = '{timing}'\n"
    design = write_ruled_design(tmp_path / "mine", scenario, progress=PROGRESS)
    folder = stored(tmp_path, design, {"east": 6, "mill": 5, "big": 28, "fill": 33})
    figures, info = scored(folder, *STILL).table("risk_percentiles"), StoredRun(folder).info
    mined = query(folder, "SELECT quantity, year, amount FROM physicals_by_year WHERE role IN ('metal', 'tonnes')")
    expected = {("npv", None): info["npv"], ("penalties", None): info["penalties"], ("first_ore", None): 14}
    expected |= {(quantity, year): amount for quantity, year, amount in mined}
    assert 0 < expected["metal", 2027] < expected["metal", 2028]
    for point in ("planned", "p10", "p50", "p90"):
        found = {(row["quantity"] or row["measure"], row["year"]): row[point] for row in figures.to_dicts()}
        assert found == approx(expected)


def test_work_under_way_keeps_its_start_its_deadline_and_the_links_from_its_start(tmp_path):
    tables = {
        "activities": [
            ["id", "duration", "value", "deadline"],
            ["drive", 30, -5, 30],
            ["stope", 1, 9, ""],
            ["next", 1, 1, ""],
        ],
        "precedences": [
            ["predecessor", "successor", "type", "lag"],
            ["drive", "stope", "SS", 15],
            ["drive", "next", "FS", 0],
        ],
        "progress": [["id", "actual_start"], ["drive", 1]],
    }
    scenario = "horizon = 90\ndiscount_rate = 0.001\nstatus_period = 11\n"
    design = write_design(tmp_path / "mine", scenario, resources=None, **tables)
    result = scored(stored(tmp_path, design, {"drive": 30, "stope": 16, "next": 31}), "--replays", "200")
    delay = dict(result.table("risk_activities").select("activity_id", "mean_delay").rows())
    assert delay["stope"] < 0.2 < 0.8 < delay["drive"] < delay["next"]
    assert result.misses().select("rule", "name", "chance").row(0) == ("deadline", "drive", approx(0.42, abs=0.1))


def test_the_percentiles_and_what_matters_are_those_worked_out_by_hand(tmp_path):
    activities = [
        ["id", "duration", "revenue", "cost"],
        ["decline", 100, 0, 0],
        ["stope", 1, 1000, 400],
        ["aside", 50, 0, 1],
    ]
    links = [["predecessor", "successor"], ["decline", "stope"]]
    scenario = "horizon = 300\ndiscount_rate = 0.001\n"
    design = write_design(tmp_path / "mine", scenario, activities=activities, precedences=links, resources=None)
    folder, discount = stored(tmp_path, design, {"decline": 100, "stope": 101, "aside": 50}), 1.001**-101

    info, sigma = (
        scored(folder, "--rates", "0", "--grades", "0", "--prices", "20%", "--replays", "200").info,
        math.log(1.04) ** 0.5,
    )
    for point in (10, 50, 90):
        price = math.exp(sigma * NormalDist().inv_cdf(point / 100) - sigma**2 / 2)
        assert info[f"npv_p{point}"] == approx((1000 * price - 400) * discount, rel=0.03)

    result = scored(folder, "--replays", "300")
    losses = result.table("risk_activities").select("activity_id", "loss_if_slow", "loss_if_lean").rows()
    assert losses[:2] == [
        ("stope", None, approx(150 * discount)),
        ("decline", approx(600 * discount * 15 * 0.001, rel=0.1), 0),
    ]
    ore = result.table("risk_percentiles").filter(measure="first_ore").row(0, named=True)
    assert (ore["p10"], ore["planned"], ore["p90"]) == (approx(83, abs=3), 101, approx(121, abs=3))


def test_a_second_call_adds_to_the_first_and_a_seed_repeats(ruled):
    assert query(ruled, "SELECT count(*) FROM risk_runs") == [(0,)]
    text = risk(ruled, "--replays", "20").stdout
    assert "does not optimise under uncertainty" in text
    assert "the soft target feed is missed" in text
    before = files(ruled)
    other, again = (json.loads(risk(ruled, "--replays", "20", "--seed", seed, "--json").stdout) for seed in "10")
    assert files(ruled).items() > before.items()
    calls = query(ruled, "SELECT seed, npv_p50, is_latest FROM risk_runs ORDER BY risk_id")
    assert calls == [(0, again["npv_p50"], False), (1, other["npv_p50"], False), (0, again["npv_p50"], True)]
    assert other["npv_p50"] != again["npv_p50"]
    with duckdb.connect(ruled.parents[1] / "catalog.duckdb", read_only=True) as catalog:
        for name, table in RISK_TABLES.items():
            rows = catalog.sql(f"FROM {name} WHERE is_latest")
            assert list(zip(rows.columns, map(str, rows.types), strict=True))[:-1] == [c[:2] for c in table.columns]
            assert rows.select("risk_id").distinct().fetchall() == [(again["risk_id"],)]
    assert (MARKUP,) in query(ruled, "SELECT name FROM risk_misses")
    shutil.rmtree(ruled / "risk")
    assert query(ruled, "SELECT count(*) FROM risk_misses") == [(0,)]


def test_a_call_that_is_killed_leaves_nothing_to_be_seen(ruled, monkeypatch):
    first, before = scored(ruled, *STILL).info["risk_id"], files(ruled)
    with monkeypatch.context() as killed:
        killed.setattr(scoring, "publish_folder", lambda *_: pytest.fail("killed"))
        killed.setattr(shutil, "rmtree", lambda *_, **__: None)
        with pytest.raises(pytest.fail.Exception):
            risk(ruled, *STILL)
    (left,) = ruled.glob(".*")
    assert query(ruled, "SELECT risk_id FROM risk_runs") == [(first,)]
    assert StoredRisk.latest(StoredRun(ruled)).info["risk_id"] == first
    os.utime(left, (0, 0))
    scored(ruled, *STILL)
    assert not left.exists()
    assert files(ruled).items() > before.items()


def test_runs_of_format_1_and_their_what_ifs_are_scored(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[2] / "fixtures" / "workspace-format-1.zip", tmp_path)
    before = files(tmp_path)
    for folder in (tmp_path / "results").iterdir():
        assert scored(folder, *STILL).info["npv_p10"] == approx(StoredRun(folder).info["npv"])
    assert sorted(query(folder, "SELECT scenario FROM risk_runs")) == [("base",), ("low-price",)]
    assert files(tmp_path).items() > before.items()


def test_what_cannot_be_used_is_refused(ruled):
    for given in ("15", "-0.1", "nan", "wide"):
        assert risk(ruled, "--rates", given).exit_code == 2
    with pytest.raises(InputError, match="no resource 'jumbo'; the design has: ore_t"):
        risk(ruled, "--held", "jumbo")
    shutil.rmtree(ruled.parents[1] / "designs")
    with pytest.raises(WorkspaceError, match="design of run run is not in"):
        risk(ruled)
    assert not (ruled / "risk").exists()

from datetime import date, timedelta
from pathlib import Path

import duckdb
import numpy as np
import pyarrow.parquet as pq
import pytest
from pytest import approx

from orepass.result import Removal
from orepass.settings import Settings
from storage.results import StoredRun, read_schedule
from storage.results.months import Months
from storage.results.reference import reference_page
from storage.results.schema import FORMAT_KEY, REASONS, TABLES
from storage.scenario import Calendar
from storage.workspace import WorkspaceError
from tests.operated_runs import store_operated_run
from tests.stored_runs import (
    BEST,
    DATED,
    FORMULA,
    MARKUP,
    NPV,
    ODD_COLUMN,
    RULED_BEST,
    store_history,
    store_run,
    write_design,
    write_ruled_design,
)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("history")
    workspace = store_history(folder)
    store_run(workspace, "ruled", write_ruled_design(folder / "ruled"), RULED_BEST)
    store_operated_run(workspace, folder / "operated")
    return workspace / "results"


@pytest.fixture(scope="module")
def run(results):
    return StoredRun(results / "new")


def by_id(run):
    return {row["activity_id"]: row for row in run.activities.to_dicts()}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("order", [1, -1])
def test_plain_duckdb_reads_different_mines_together(results, name, order):
    files = sorted(results.glob(f"*/{name}.parquet"))[::order]
    table = duckdb.read_parquet([str(file) for file in files])
    assert list(zip(table.columns, map(str, table.types), strict=True)) == [c[:2] for c in TABLES[name].columns]
    assert len(table.fetchall()) == sum(pq.read_metadata(file).num_rows for file in files) > 0
    assert {pq.read_metadata(file).metadata[FORMAT_KEY.encode()] for file in files} == {b"4"}


def test_the_run_row(run):
    assert (run.info["npv"], run.info["gap"]) == approx((NPV, 100 / NPV))
    assert (run.info["mine"], run.info["scenario"], run.info["best_solve_id"]) == ("north", "base", "refine")
    assert (run.info["activities"], run.info["scheduled_activities"], run.info["links"]) == (7, 4, 6)


def test_every_setting_and_removal_has_its_place():
    assert set(Settings.model_fields) <= set(TABLES["runs"].names)
    assert {removal.name.lower() for removal in Removal} - {"kept"} <= set(REASONS)


def test_activities_have_dates_and_reasons(run):
    rows = by_id(run)
    assert (rows[FORMULA]["start_date"], rows[FORMULA]["finish_date"]) == (date(2027, 1, 25), date(2027, 2, 13))
    assert (rows["007"]["start_period"], rows["007"]["finish_period"]) == (43, 42)
    assert rows["007"]["start_date"] == rows["007"]["finish_date"] == date(2027, 2, 25)
    assert run.activities["discounted_value"].sum() == approx(NPV)
    assert {name: (row["reason"], row["missing_predecessor"]) for name, row in rows.items() if row["reason"]} == {
        "far": ("beyond_horizon", None),
        "past far": ("predecessor_removed", "far"),
        "waste": ("not_chosen", None),
    }
    assert read_schedule(run.folder) == BEST


def test_attributes_never_displace_our_columns(run):
    assert run.activities["status"][0] == "planned"
    assert run.attributes["status"][0] == "approved"
    assert run.attributes[ODD_COLUMN][2] == MARKUP
    assert run.attributes["grade"].to_list()[:2] == [None, 2.5]
    assert run.resource_use["ore_t"].to_list() == [0, 50, 40, 0, 10, 10, 0]


def test_a_solve_without_a_schedule_or_a_finite_bound_has_nulls(run):
    metrics = {row["solve_id"]: row for row in run.table("metrics").to_dicts()}
    assert metrics["epsilon-0.5"]["npv"] is None
    assert metrics["epsilon-1"]["model_bound"] is metrics["epsilon-1"]["model_gap"] is None
    assert set(run.table("schedules")["solve_id"]) == {"refine", "epsilon-1"}


def test_the_model_curve_is_clipped_to_the_horizon(run):
    curve = run.table("cash_flow").filter(solve_id="epsilon-1")["model_cumulative_discounted_cash"]
    assert [curve[period] for period in (0, 10, 30, 90)] == [0, -100, 400, 1300]


def test_a_re_plan_shows_actual_periods_and_sunk_value(tmp_path):
    progress = [
        ["id", "actual_start", "actual_finish", "remaining_duration"],
        ["decline", "2027-01-10", "2027-01-26", ""],
        [FORMULA, "2027-01-27", "", 15],
    ]
    design = write_design(tmp_path / "mine", DATED + "status_date = 2027-02-03\n", progress=progress)
    end = design.scenario.status_period + 14
    run = StoredRun(store_run(tmp_path, "run", design, {"decline": 12, FORMULA: end, MARKUP: 50}))
    shown = {
        name: tuple(row[column] for column in ("status", "start_period", "finish_period", "value", "input_value"))
        for name, row in by_id(run).items()
        if row["scheduled"]
    }
    assert shown == {
        "decline": ("finished", -4, 12, 0, -100),
        FORMULA: ("under_way", 13, end, 1000, 1000),
        MARKUP: ("planned", 41, 50, 500, 500),
    }


def test_a_newer_or_damaged_run_is_refused(tmp_path):
    folder = store_run(tmp_path, "run", write_design(tmp_path / "mine"))
    (folder / "links.parquet").write_bytes(b"PAR1")
    with pytest.raises(WorkspaceError, match=r"Cannot read .*links"):
        StoredRun(folder).table("links")
    table = pq.read_table(folder / "runs.parquet").replace_schema_metadata({FORMAT_KEY: "5"})
    pq.write_table(table, folder / "runs.parquet")
    with pytest.raises(WorkspaceError, match="newer Orepass"):
        StoredRun(folder)


def test_a_week_that_spans_months_is_shared_by_days():
    months = Months.of(Calendar(start_date=date(2027, 12, 20), period_days=7), 3)
    assert (months.year.tolist(), months.month.tolist()) == ([2027, 2028], [12, 1])
    assert months.totals(np.array([7.0, 70.0, 700.0])) == approx([57, 720])
    assert months.at_end_of(np.arange(4)).tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(("period_days", "horizon"), [(1, 730), (365 / 12, 24), (365, 2), (0.5, 1460)])
def test_two_undated_years_have_24_months(period_days, horizon):
    months = Months.of(Calendar(period_days=period_days), horizon)
    assert months.year.tolist() == [1] * 12 + [2] * 12


@pytest.mark.parametrize("period_days", [1, 2, 7, 30, 365])
@pytest.mark.parametrize("seed", range(8))
def test_monthly_totals_equal_a_count_of_days(seed, period_days):
    offset, horizon = np.random.default_rng([seed, period_days]).integers(1, [3650, 40]).tolist()
    start = date(2020, 1, 1) + timedelta(offset)
    days = np.datetime64(start) + np.arange(horizon * period_days)
    _, month = np.unique(days.astype("datetime64[M]"), return_inverse=True)
    amounts = np.arange(1.0, horizon + 1)
    months = Months.of(Calendar(start_date=start, period_days=period_days), horizon)
    assert months.totals(amounts) == approx(np.bincount(month, np.repeat(amounts / period_days, period_days)))
    assert months.at_end_of(np.arange(1, horizon + 1)).tolist() == month[period_days - 1 :: period_days].tolist()


def test_the_reference_page_is_current():
    page = Path(__file__).parents[3] / "docs" / "results-reference.md"
    assert page.read_text(encoding="utf-8") == reference_page()

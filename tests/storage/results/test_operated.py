"""The tables, summary, report and exports of a mine with pace, destinations and overheads, against hand figures."""

import io
from datetime import date
from xml.etree import ElementTree

import numpy as np
import openpyxl
import polars as pl
import pytest
from pytest import approx

from flows.cli.commands.export import export
from orepass.verify import violations
from storage import read_design
from storage.exports.project_xml import schedule_xml
from storage.exports.workbook import schedule_workbook
from storage.report import write_report
from storage.results import StoredRun, outcomes
from storage.results.compare import compare_runs
from storage.results.placement import Placement
from storage.results.timing_rows import stored_timing
from tests.browser import opened, traces
from tests.operated_runs import OPERATED, OPERATED_TABLES, PILE, store_operated_run, timing_of
from tests.stored_runs import DATED, store_run, write_design


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("operated")
    return store_operated_run(folder / "workspace", folder / "mine")


def test_paces_are_stretches_of_work_and_come_back_whole(run):
    assert run.best("paces").select("activity_id", "from_period", "to_period", "pace").rows() == [
        *[("rich", 4, 4, 1), ("rich", 6, 7, 0.5), ("poor", 4, 5, 0.5), ("barren", 6, 7, 0.5)]
    ]
    assert run.activities.select("start_period", "mean_pace", "splits").rows()[:3] == [
        (1, 1, 0),
        (4, 0.5, 1),
        (None,) * 3,
    ]
    design = read_design(run.info["source"])
    problem, given = design.problem(), timing_of(design)
    back = stored_timing(run, Placement(design, problem))
    assert violations(problem, back) == []
    for found, expected in zip(
        (back.finish, *back.paces, *back.flows), (given.finish, *given.paces, *given.flows), strict=True
    ):
        np.testing.assert_allclose(found, expected)
    assert run.table("operators").rows() == [("swap", 12, 0.5, 40)]


def test_each_source_of_cash_has_a_line(run):
    lines = run.table("cash_lines").group_by("line", "category", "group_name").agg(pl.col("cash").sum())
    assert set(run.table("cash_lines").filter(category="royalty")["quantity"]) == {"gold"}
    gold = 1200 + 100 + 70 * 3.5
    assert {tuple(key): cash for *key, cash in lines.rows()} == approx(
        {
            ("gold", "revenue", "mill"): 20 * gold,
            ("refining", "charge", "mill"): -gold,
            ("state royalty", "royalty", "mill"): -0.05 * 20 * gold,
            ("tonnes", "operating", "mill"): -5 * 320,
            ("activities", "operating", "stope"): -550,
            ("activities", "capital", "decline"): -9000,
            (PILE, "rehandling", None): -70,
            ("site", "overhead", None): -800,
            ("site", "closing", None): -300,
            ("pumps", "overhead", "north"): -70,
            ("pumps", "overhead", "south"): -40,
            ("steady feed", "penalty", None): -2 * (100 - 60),
            ("waiting", "penalty", None): -7,
        }
    )


def test_an_activity_is_worth_what_its_material_fetches(run):
    """A gram nets 18 and a tonne -5. Of the stockpile, 70% is reclaimed. The pillar would go straight to the mill."""
    fetched = dict(run.activities.select("activity_id", "material_value").rows())
    assert fetched == approx({"decline": 0, "rich": 200 * 103, "pillar": 130, "poor": 50 * 31 + 35 * 30, "barren": 0})
    assert run.activities["value"].to_list()[1:3] == approx([200 * 103 - 400, 130 - 900])


def test_a_dump_is_no_mill(run):
    totals = run.table("mined_and_milled").filter(quantity="tonnes")
    assert totals.select("mined", "milled", "dumped").sum().row(0) == approx((340, 320, 40))
    assert totals["stock"][-1] == approx(50 + 340 - 320 - 40)
    quarters = run.table("cut_off").filter(pl.col("month") % 3 == 0, quantity="grade").tail(5)
    assert quarters["plant"].unique().to_list() == ["mill"]
    assert quarters["cut_off"].to_list() == approx([6, 2, 6, 6, None])
    assert quarters["best_withheld"].to_list() == approx([2, None, 0.1, 0.1, None])
    assert quarters["lowest_reclaimed"].to_list() == approx([None, 3.5, None, None, 3.5])


def test_the_summary_has_last_ore_closure_and_the_stock_that_the_horizon_strands(run):
    brief = dict(outcomes.life_in_brief(run))
    assert (brief["Last ore"], brief["Waits"]) == ("2028-09-30", "1 link over max_wait, by up to 1 quarter")
    assert brief["Closure"] == "2028-12-31; the NPV is net of 1,089 in overheads"
    (advice,) = run.info["advice"]
    assert "horizon ends this mine" in advice and "30 t that would pay" in advice


def test_a_change_of_the_operating_rules_is_compared(run, tmp_path):
    overheads = [*OPERATED_TABLES["overheads"][:2]]
    other = store_operated_run(tmp_path, tmp_path / "other", OPERATED.replace("0.25", "0.3"), overheads=overheads)
    found = compare_runs(run, other)
    assert found.inputs.select("id", "field", "after").rows() == [("pumps", "overheads", None)]
    assert found.settings == {"tax_rate": (0.25, 0.3)}
    pumps = run.table("cash_lines").filter(line="pumps")["discounted_cash"].sum()
    assert (found.npv_change, found.like_for_like.npv_change) == approx((-pumps, -pumps))


def test_like_for_like_counts_the_same_overheads_and_sales_in_a_re_plan(run, tmp_path):
    progress = [["id", "actual_start", "actual_finish"], ["decline", 1, 3]]
    later = store_operated_run(tmp_path, tmp_path / "later", OPERATED + "status_period = 4\n", progress=progress)
    alike = compare_runs(run, later).like_for_like
    assert later.info["npv"] > run.info["npv"] + 8000
    # A re-plan knows no earlier feed, so only the first run pays for the rise in period 4.
    assert (alike.npv_change, alike.npv_after) == approx((2 * (100 - 60) / 1.02**4, later.info["npv"]))
    assert later.table("stocks").filter(quantity="tonnes")["stock"].null_count() == 9


def stopes(folder, scenario, finishes, min_pace="", hoist=2250, **tables):
    activities = [
        ["id", "duration", "value", "tonnes", "min_pace"],
        *([f"S{n}", 15, 900, 1200, min_pace] for n in range(4)),
    ]
    resources = [["resource", "capacity"], ["tonnes", hoist]]
    tables = {"activities": activities, "precedences": None, "resources": resources} | tables
    design = write_design(folder / "mine", scenario, **tables)
    return StoredRun(store_run(folder, "run", design, {f"S{n}": finish for n, finish in enumerate(finishes)}))


@pytest.mark.parametrize(("min_pace", "hoist", "is_told"), [("", 2250, True), (0.5, 2250, False), ("", 1250, False)])
def test_fixed_rates_that_starve_a_resource_are_named(tmp_path, min_pace, hoist, is_told):
    advice = stopes(tmp_path, DATED, [15, 30, 45, 60], min_pace, hoist).info["advice"]
    assert ["47% of tonnes" in each and "`min_pace`" in each for each in advice] == [True] * is_told


def test_fixed_rates_are_not_blamed_for_what_links_or_a_target_hold_back(tmp_path):
    chain = [["predecessor", "successor"], *([f"S{n}", f"S{n + 1}"] for n in range(3))]
    mill = [["target", "quantity", "per", "max"], ["mill", "tonnes", "day", 1230]]
    for name, table in {"precedences": chain, "targets": mill}.items():
        assert stopes(tmp_path / name, DATED, [15, 30, 45, 60], **{name: table}).info["advice"] == []


@pytest.mark.parametrize(("horizon", "site_cost", "is_told"), [(50, 0, True), (90, 0, False), (50, 70, False)])
def test_the_horizon_is_blamed_only_for_paying_work_that_has_no_room(tmp_path, horizon, site_cost, is_told):
    overheads = [["overhead", "cost"], ["site", site_cost]]
    run = stopes(tmp_path, DATED.replace("90", str(horizon)), [15, 30, 45], hoist=1200, overheads=overheads)
    assert ["1 activity that would pay left out" in each for each in run.info["advice"]] == [True] * is_told


def test_a_mine_in_production_is_not_told_its_first_ore(tmp_path):
    progress = [["id", "actual_start", "actual_finish"], ["S0", 1, 15]]
    assert outcomes.first_ore(stopes(tmp_path / "new", DATED + "status_period = 16\n", [30])) == "2027-01-30, from S0"
    assert (
        outcomes.first_ore(stopes(tmp_path / "old", DATED + "status_period = 16\n", [15, 30], progress=progress))
        is None
    )


def test_the_csv_files_and_the_workbook_have_the_paces_and_flows(run, tmp_path):
    export(run.folder.name, tmp_path / "plan.csv", workspace=run.folder.parents[1])
    book = openpyxl.load_workbook(io.BytesIO(schedule_workbook(run)))
    for name in ("paces", "material_flows"):
        rows = run.best(name).drop("solve_id", "is_best")
        assert pl.read_csv(tmp_path / f"plan-{name}.csv", try_parse_dates=True).rows() == rows.rows()
        header, *cells = book[name.replace("_", " ")].values
        assert (list(header), len(cells)) == (rows.columns, rows.height)
    assert {"accounts", "cash lines", "mined and milled", "plant feed", "stocks", "cut off"} < set(book.sheetnames)


def test_the_project_file_keeps_dates_splits_and_the_order_past_a_pillar(run):
    project = ElementTree.fromstring(schedule_xml(run))
    tasks = {task.findtext("{*}Name"): task for task in project.iterfind("{*}Tasks/{*}Task")}
    assert [tasks["rich"].findtext(f"{{*}}{end}")[:10] for end in ("Start", "Finish")] == ["2027-10-01", "2028-09-30"]
    assert tasks["poor"].findtext("{*}PredecessorLink/{*}PredecessorUID") == tasks["decline"].findtext("{*}UID")

    def contours(name):
        return [
            [
                (date.fromisoformat(part.findtext("{*}Start")[:10]).month, part.findtext("{*}Value"))
                for part in each.iterfind("{*}TimephasedData")
            ]
            for each in project.iterfind("{*}Assignments/{*}Assignment")
            if each.findtext("{*}TaskUID") == tasks[name].findtext("{*}UID")
        ]

    hoist, fan = contours("rich")
    assert hoist == [(10, "PT800H0M0S"), (1, "PT0H0M0S"), (4, "PT800H0M0S")]
    assert fan == [(10, "PT8H0M0S"), (1, "PT0H0M0S"), (4, "PT16H0M0S")]
    assert (contours("decline"), contours("barren")) == ([[]], [[(4, "PT732H0M0S")]])


def test_the_report(run, browser):
    with opened(browser, write_report(run.folder)) as page:
        gantt = {trace.get("name", "").split(" (")[0]: trace for trace in traces(page, "gantt-chart")}
        assert [x and x[:10] for x in gantt["time off or split"]["x"]] == ["2028-01-01", "2028-04-01", None]
        assert gantt["slowed"]["x"].count(None) == 3
        bars = {trace["name"]: sum(trace["y"]) for trace in traces(page, "milled-chart") if trace.get("type") == "bar"}
        assert bars == approx({"Mined": 340, "Milled": 320, "Dumped": 40})
        assert [trace["y"][-1] for trace in traces(page, "stocks-chart")] == approx([30, 3.5])
        assert set(traces(page, "cut-off-0")[0]["y"]) == {None, 2, 6}
        rows = [row.split("\t") for row in page.inner_text("#accounts-table").splitlines()]
        assert ["Tax", "1,275.00", "2,570.00", "3,845.00"] in rows
        assert "tax is not optimised" in page.inner_text("#accounts")
        assert "The horizon ends this mine" in page.inner_text("#summary")

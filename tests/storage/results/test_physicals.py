import numpy as np
import pytest
from pytest import approx

from storage.results import StoredRun, outcomes
from storage.results.catalog import connect
from tests.stored_runs import DATED, RULED, RULED_BEST, WHAT_IF, store_run, write_design, write_ruled_design

GOLD = [
    ["id", "duration", "revenue", "cost", "Type", "Level", "Tonnes", "Au g/t", "Metres", "Cost $/m", "ore_t"],
    ["drive", 10, 0, 100, "Drive", 900, 500, "", 20, 5, 0],
    ["rich", 20, 1000, 300, "Stope", 900, 200, 6, "", "", 10],
    ["poor", 10, 400, 400, "Stope", 875, 100, 3, "", "", 10],
    ["ladder", 5, 0, 50, "Escapeway", 875, "", "", 10, 5, 0],
]
GOLD_BEST = {"drive": 10, "rich": 30, "poor": 40}


def gold(folder, scenario=DATED, **tables):
    tables = {"activities": GOLD, "precedences": None, "resources": [["resource", "capacity"], ["ore_t", 10]]} | tables
    return write_design(folder / "gold", scenario, **tables)


def amounts(run, quantity):
    return run.table("physicals_by_month").filter(quantity=quantity)["amount"].to_list()


def test_totals_accrue_with_the_work_and_grades_are_weighted(tmp_path):
    run = StoredRun(store_run(tmp_path, "run", gold(tmp_path), GOLD_BEST))
    listed = run.table("physicals_by_month").select("quantity", "weight").unique(maintain_order=True).rows()
    assert listed == [
        *[("ore_t", None), ("Waste Tonnes", None), ("Tonnes", None), ("Au g/t", "ore_t"), ("Metres", None)],
        *[("Cost $/m", "Metres"), ("revenue", None), ("cost", None), ("cash", None)],
    ]
    # January ends with period 17.
    assert amounts(run, "Tonnes") == approx([500 + 70, 130 + 100, 0, 0])
    assert amounts(run, "Au g/t") == approx([6, (130 * 6 + 100 * 3) / 230, None, None])
    assert (amounts(run, "revenue"), amounts(run, "cost")) == ([0, 1400, 0, 0], [100, 700, 0, 0])
    by_level = run.table("physicals_by_group").filter(attribute="Level", quantity="Au g/t", month=2)
    assert dict(by_level["group_name", "amount"].rows()) == approx({"900": 6, "875": 3})
    with connect(tmp_path) as connection:
        assert connection.sql("SELECT amount FROM physicals_by_year WHERE role = 'grade'").fetchall() == [(approx(5),)]
        assert connection.sql("SELECT revenue, cost, cash_in FROM cash_flow_by_year").fetchall() == [(1400, 800, 700)]
    assert outcomes.first_ore(run) == "2027-01-25, from rich"
    assert outcomes.dropped_in_brief(run) == "Escapeway all 1 (ladder)"


def test_a_what_if_scales_revenue_and_not_cost(tmp_path):
    run = StoredRun(store_run(tmp_path, "run", gold(tmp_path, DATED + WHAT_IF).variant("low"), GOLD_BEST))
    assert (sum(amounts(run, "revenue")), sum(amounts(run, "cost"))) == (700, 800)


@pytest.mark.parametrize(("timing", "to_come"), [("finish", 1400), ("spread", 1000 * 11 / 20 + 400)])
def test_a_re_plan_includes_its_actuals_even_before_period_1(tmp_path, timing, to_come):
    progress = [["id", "actual_start", "actual_finish"], ["drive", "2026-12-27", "2027-01-15"]]
    scenario = DATED + f'status_date = 2027-02-03\ncash_timing = "{timing}"\n'
    design = gold(tmp_path, scenario, progress=[*progress, ["rich", "2027-01-25", ""]])
    run = StoredRun(store_run(tmp_path, "run", design, GOLD_BEST | {"drive": 1}))
    assert run.table("physicals_by_month").select("year", "month").row(0) == (2026, 12)
    assert amounts(run, "Metres") == approx([5, 15, 0, 0, 0])
    assert amounts(run, "ore_t") == approx([0, 70, 230, 0, 0])
    assert (sum(amounts(run, "revenue")), sum(amounts(run, "cost"))) == approx((1400, 800))
    cash = run.table("cash_flow_by_month")
    assert cash["revenue"].sum() == approx(to_come)
    assert np.allclose(cash["revenue"] - cash["cost"], cash["cash"])
    assert run.activities["driver"].to_list()[:2] == ["progress", "progress"]


@pytest.mark.parametrize("timing", ["finish", "spread"])
def test_physicals_agree_with_the_targets_and_the_cash_flow(tmp_path, timing):
    design = write_ruled_design(tmp_path / "mine", RULED + f'cash_timing = "{timing}"\n')
    run = StoredRun(store_run(tmp_path, "run", design, RULED_BEST))
    targets, cash = run.table("targets"), run.table("cash_flow_by_month")
    assert amounts(run, "ore_t") == approx(targets.filter(target="feed")["achieved"].to_list())
    assert amounts(run, "grade") == approx(targets.filter(quantity="grade")["achieved"].to_list())
    for name in ("revenue", "cost", "penalties", "cash"):
        assert amounts(run, name) == approx(cash[name].to_list())
    assert sum(amounts(run, "cost")) == approx(100 + 300 + 50 + 20 + 40)


def test_undated_periods_that_span_months_are_shared_by_days(tmp_path):
    activities = [["id", "duration", "value", "tonnes"], ["long", 5, 1, 35]]
    design = gold(tmp_path, "horizon = 8\ndiscount_rate = 0\nperiod_days = 7\n", activities=activities, resources=None)
    assert amounts(StoredRun(store_run(tmp_path, "run", design, {"long": 5})), "tonnes") == approx([30, 5])

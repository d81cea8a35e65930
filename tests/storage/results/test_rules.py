"""The results of the mine with every rule, worked out by hand."""

from datetime import date

import pytest
from pytest import approx

from orepass.verify import violations
from storage.results import StoredRun, read_schedule
from storage.results.compare import compare_runs
from storage.results.outcomes import choices_in_brief, targets_in_brief
from storage.results.start_schedule import read_start
from tests.stored_runs import MARKUP, RULED, RULED_BEST, RULED_PENALTIES, RULED_TABLES, store_run, write_ruled_design


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rules")
    design = write_ruled_design(folder / "mine")
    stored = store_run(folder, "run", design, RULED_BEST)
    assert violations(design.problem(), read_start(stored, design, design.problem())) == []
    return StoredRun(stored)


def test_work_pauses_and_an_expansion_adds_capacity(run):
    big = run.activities.row(2, named=True)
    assert (big["start_period"], big["start_date"], big["work_calendar"]) == (7, date(2027, 1, 21), "crew")
    usage = run.best("resource_usage")
    assert usage.filter(used=20)["period"].to_list() == [7, 8, 11, 12, 13, 14, 15, 18, 19, 21]
    assert usage["capacity"].to_list() == [15] * 5 + [30] * 40
    assert run.table("production_by_month")["used", "capacity"].rows() == [(140, 435), (100, 840)]
    assert run.table("time_off")["first_period", "last_period"].rows()[2:4] == [(16, 17), (20, 20)]


def test_targets_have_a_row_for_each_group_and_window(run):
    rows = run.table("targets")
    assert rows["target"].rle().struct.unnest().rows() == [(2, "one shape"), (2, "feed"), (2, MARKUP), (90, "at work")]
    shown = rows[2:6]["last_date", "achieved", "min", "max", "miss", "missed"].rows()
    assert shown == [
        (date(2027, 1, 31), approx(140), approx(85), None, 0, False),
        (date(2027, 2, 28), approx(100), 155, None, approx(55), True),
        (date(2027, 1, 31), approx(3), 2.5, None, 0, False),
        (date(2027, 2, 28), approx(2.2), 2.5, None, approx(30), True),
    ]
    assert rows["penalty"].sum() == approx(run.info["penalties"]) == RULED_PENALTIES


@pytest.mark.parametrize(("timing", "big"), [("finish", 1700), ("spread", 70 * 10 + 30 * 20 - 300)])
def test_every_cash_table_adds_up(tmp_path, timing, big):
    design = write_ruled_design(tmp_path / "mine", f'{RULED}cash_timing = "{timing}"')
    run = StoredRun(store_run(tmp_path, "run", design, RULED_BEST))
    values = dict(run.activities["activity_id", "value"].rows())
    assert (values["big"], values["other"], values["small"]) == approx((big, 110, 400))
    assert run.activities["discounted_value"].sum() == approx(run.info["npv"] + RULED_PENALTIES)
    for cash in (run.best("cash_flow"), run.table("cash_flow_by_month")):
        assert cash["cumulative_discounted_cash"][-1] == approx(run.info["npv"])
        assert cash["cash"].sum() == approx(big + 110 - 160 - 140)
        assert cash["penalties"].sum() == approx(cash["penalties"][-1]) == 140


def test_the_choices_and_what_they_leave_out(run):
    assert run.table("choices").filter("chosen")["kind", "group_name", "activity_id", "finish_period"].rows() == [
        ("alternative", MARKUP, "big", 21),
        ("alternative", "B", "other", 26),
        ("link", "big", "east", 6),
        ("expansion", None, "mill", 5),
    ]
    left_out = run.activities.filter(scheduled=False)
    assert left_out["activity_id", "reason", "chosen_instead", "missing_predecessor"].rows() == [
        ("west", "not_chosen", None, None),
        ("small", "alternative_chosen", "big", None),
        ("beyond west", "not_chosen", None, "west"),
    ]


def test_the_outcome_in_brief(run):
    assert targets_in_brief(run).startswith("2 of 4 met; feed missed in 1 of 2 windows (penalty 105); ")
    assert choices_in_brief(run) == [
        ("Alternatives", "chosen in 2 of 2 groups: big, other"),
        ("Either-or", "chosen in 1 of 2 groups: big after east"),
        ("Expansions", "1 of 1 built: mill (finished 2027-01-19)"),
    ]


def test_compare_names_the_rules_that_changed(run, tmp_path):
    changed = {
        "prices": RULED_TABLES["prices"][:-1],
        "calendars": [*RULED_TABLES["calendars"], ["crew", 40, 40, ""]],
        "precedences": [[12 if cell == 10 else cell for cell in row] for row in RULED_TABLES["precedences"]],
    }
    design = write_ruled_design(tmp_path / "mine", **changed)
    comparison = compare_runs(run, StoredRun(store_run(tmp_path, "run", design, read_schedule(run.folder))))
    assert comparison.inputs["subject", "id", "after"].rows() == [
        ("calendar", "crew", "off until period 40"),
        ("link", "big -> fill", "lag 2, max_lag 12"),
        ("rule", "metal", "from_period=1, price=10"),
    ]
    assert comparison.before["penalties"] == approx(RULED_PENALTIES)


def test_a_re_plan_counts_the_actuals_and_charges_nothing_for_the_past(tmp_path):
    progress = [["id", "actual_start", "actual_finish"], ["east", 1, 6], ["mill", 1, 5], ["big", 14, ""]]
    design = write_ruled_design(tmp_path / "mine", RULED + "status_period = 19\n", progress=progress)
    run = StoredRun(store_run(tmp_path, "run", design, {"east": 6, "mill": 5, "big": 28, "fill": 33}))
    assert run.activities["start_period", "finish_period", "value"].row(2) == (14, 28, approx(1700))
    feed = run.table("targets").filter(target="feed")["achieved", "miss", "excused", "missed", "penalty"]
    assert feed.rows() == [approx((40, 45, 45, False, 0)), approx((160, 0, 0, False, 0))]
    assert "the actuals miss 1 window" in targets_in_brief(run)
    assert run.table("choices").filter("chosen")["activity_id"].to_list() == ["big", "east", "mill"]
    assert run.best("resource_usage")["capacity"].to_list() == [15] * 5 + [30] * 40
    assert run.best("cash_flow")["cumulative_discounted_cash"][-1] == approx(run.info["npv"])

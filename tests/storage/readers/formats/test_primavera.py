import shutil
from importlib.util import find_spec

import pytest

from orepass.verify import violations
from storage import read_design
from storage.readers.schedule import read_schedule
from tests.designs import faults, warned
from tests.scheduler_files import (
    ALL_DAY,
    FIVE_DAYS,
    OFFICE,
    activity,
    days_off,
    p6_calendar,
    p6_project,
    read_xer,
    window,
)


def link(before, after, hours=0, kind="PR_FS"):
    return {"task_id": after, "pred_task_id": before, "pred_type": kind, "lag_hr_cnt": hours}


def assigned(name, kind="RT_Labor", limit=5, quantity=80):
    return {
        "RSRC": [{"rsrc_id": 7, "rsrc_short_name": name, "rsrc_type": kind}],
        "RSRCRATE": [{"rsrc_id": 7, "max_qty_per_hr": limit, "start_date": "2027-01-01 00:00"}],
        "TASKRSRC": [{"task_id": 1, "rsrc_id": 7, "target_qty": quantity, "target_cost": 900}],
    }


def field(title, text):
    return {
        "UDFTYPE": [{"udf_type_id": 1, "udf_type_label": title}],
        "UDFVALUE": [{"udf_type_id": 1, "fk_id": 1, "udf_text": text}],
    }


def test_a_calendar_has_its_weekends_its_exceptions_and_its_bases_holidays(tmp_path):
    own = p6_calendar(1, exceptions={"2027-03-03": (), "2027-03-06": OFFICE}, base_clndr_id=2)
    design = read_xer(tmp_path, "horizon = 15", CALENDAR=[own, p6_calendar(2, exceptions={"2027-03-12": ()})])
    assert days_off(design) == ["03-03", "03-07", "03-12", "03-13", "03-14"]


def test_a_calendar_without_working_times_takes_its_hours_a_week(tmp_path):
    design = read_xer(tmp_path, "horizon = 8", CALENDAR=[{"clndr_id": 1, "day_hr_cnt": 10, "week_hr_cnt": 60}])
    assert (design.activities["duration"][0], days_off(design)) == (4, ["03-07"]) and warned(design, "6 days a week")


def test_a_short_saturday_keeps_both_a_day_and_a_week_whole(tmp_path):
    calendar = p6_calendar(1, (*FIVE_DAYS[:6], OFFICE[:1]))
    design = read_xer(tmp_path, CALENDAR=[calendar], TASK=[activity(1, 8), activity(2, 88)])
    assert design.activities["duration"].to_list() == [1, 12] and warned(design, "days differ in length")


def test_a_working_week_fills_a_weekly_period(tmp_path):
    design = read_xer(tmp_path, 'period = "week"', TASK=[activity(1, 280)])
    assert design.activities["duration"][0] == 7 and days_off(design) == []


@pytest.mark.parametrize(
    ("option", "lag", "calendar"),
    [("Predecessor", 30, "C1"), ("Successor", 20, "C2"), ("24Hour", 10, None), ("ProjDefault", 60, "C3")],
)
def test_a_lag_is_counted_on_the_calendar_that_the_project_chooses(tmp_path, option, lag, calendar):
    design = read_xer(
        tmp_path,
        PROJECT=[p6_project(clndr_id=3)],
        CALENDAR=[
            p6_calendar(1),
            p6_calendar(2, [(), *[[("6:00 AM", "6:00 PM")]] * 6]),
            p6_calendar(3, [(), *[OFFICE[:1]] * 6]),
        ],
        TASK=[activity(1), activity(2, 48, clndr_id=2)],
        TASKPRED=[link(1, 2, 240)],
        SCHEDOPTIONS=[{"proj_id": 1, "sched_calendar_on_relationship_lag": f"rcal_{option}"}],
    )
    assert design.links_with_rules.select("lag", "lag_calendar").rows() == [(lag, calendar)]


@pytest.mark.parametrize(
    ("kind", "when", "hours", "expected", "name"),
    [
        ("CS_MSO", "04-01 08:00", 40, ("04-01", "04-07"), "Start On"),
        ("CS_MANDSTART", "04-03 08:00", 40, ("04-03", "04-09"), "Mandatory Start"),
        ("CS_MSOA", "04-01 17:00", 40, ("04-02", None), ""),
        ("CS_MSOB", "03-20 16:00", 40, (None, "03-25"), "Start On or Before"),
        ("CS_MEO", "04-20 17:00", 40, ("04-14", "04-20"), "Finish On"),
        ("CS_MANDFIN", "04-20 17:00", 0, ("04-21", "04-20"), "Mandatory Finish"),
        ("CS_MEOA", "04-20 16:00", 40, ("04-14", None), "Finish On or After"),
        ("CS_MEOB", "04-20 08:00", 40, (None, "04-19"), ""),
        ("CS_ALAP", "04-20 08:00", 40, (None, None), "As Late As Possible"),
    ],
)
def test_date_constraints(tmp_path, kind, when, hours, expected, name):
    design = read_xer(tmp_path, TASK=[activity(1, hours, cstr_type2=kind, cstr_date2=f"2027-{when}")])
    assert window(design) == expected and warned(design, name)


def test_a_files_own_dates_keep_its_links(tmp_path):
    def dated(uid, hours, start, finish, **more):
        return activity(uid, hours, early_start_date=f"2027-{start}", early_end_date=f"2027-{finish}", **more)

    design = read_xer(
        tmp_path,
        CALENDAR=[p6_calendar(1, exceptions={"2027-03-09": ()}), p6_calendar(2, [ALL_DAY] * 7)],
        TASK=[
            dated(1, 40, "03-01 08:00", "03-05 17:00"),
            dated(2, 24, "03-11 08:00", "03-15 17:00"),
            dated(3, 0, "03-15 17:00", "03-15 17:00", task_type="TT_FinMile"),
            dated(4, 144, "03-15 17:00", "03-21 17:00", clndr_id=2),
        ],
        TASKPRED=[link(1, 2, 16), link(2, 3, kind="PR_FF"), link(3, 4)],
    )
    finish, warnings = read_schedule(None, design)
    assert (finish.tolist(), warnings, violations(design.problem(), finish)) == ([5, 15, 15, 21], (), [])
    assert violations(design.problem(), finish - [0, 3, 0, 0])


def test_a_duration_is_that_at_completion(tmp_path):
    started = {"act_start_date": "2027-03-01 08:00"}
    design = read_xer(
        tmp_path,
        PROJECT=[p6_project(last_recalc_date="2027-03-09 17:00")],
        TASK=[
            activity(1, remain_drtn_hr_cnt=160),
            activity(2, remain_drtn_hr_cnt=16, **started),
            activity(3, remain_drtn_hr_cnt=0, act_end_date="2027-03-03 17:00", **started),
        ],
    )
    assert design.activities["duration"].to_list() == [20, 9, 3] and warned(design, "--status-date 2027-03-10")


def test_the_stand_in_horizon_runs_on_from_the_status_date(tmp_path):
    design = read_xer(tmp_path, "status_date = 2027-06-01")
    assert design.working()[1, design.scenario.status_period - 1 :].sum() >= 5


@pytest.mark.parametrize(("limit", "capacities"), [(1, []), (3, []), (4, [32])])
def test_a_material_is_limited_only_on_purpose(tmp_path, limit, capacities):
    design = read_xer(tmp_path, **assigned("PASTE", "RT_Mat", limit, 160))
    assert design.resources["capacity"].to_list() == capacities
    assert design.use.rows() == [(32,)] if capacities else warned(design, "the limit is ignored")


def test_the_last_limit_before_the_start_holds(tmp_path):
    rates = [{"rsrc_id": 7, "max_qty_per_hr": units, "start_date": f"202{units}-01-01 00:00"} for units in (5, 6)]
    assert read_xer(tmp_path, **assigned("CREW") | {"RSRCRATE": rates}).capacity()[0, 0] == 6


def test_use_is_a_rate_already(tmp_path):
    design = read_xer(tmp_path, **assigned("CREW", limit=1, quantity=160))
    assert design.use.rows() == [(4,)] and warned(design, "capacity of 1") and not warned(design, "totals")
    assert "as a rate already" in faults(read_xer, tmp_path, 'totals = ["CREW"]', **assigned("CREW"))[0]


def test_a_crew_stays_whole_in_part_of_a_day(tmp_path):
    assert read_xer(tmp_path, TASK=[activity(1, 4)], **assigned("X", quantity=6)).use.rows() == [(1.5,)]


def test_a_role_is_a_resource_of_its_own(tmp_path):
    tables = assigned("JUMBO")
    tables["TASKRSRC"].append({"task_id": 1, "role_id": 7, "target_qty": 40})
    roles = {"ROLES": [{"role_id": 7, "role_short_name": "JUMBO"}], "ROLERATE": [{"role_id": 7, "max_qty_per_hr": 1}]}
    design = read_xer(tmp_path, **tables, **roles)
    assert design.use.to_dicts() == [{"JUMBO": 2, "JUMBO (role)": 1}] and design.capacity()[:, 0].tolist() == [5, 1]


@pytest.mark.parametrize(
    "name", ["COST", "cost", "Revenue", "value", "name", "id", "duration", "calendar", "Price $/t"]
)
def test_a_resources_name_means_nothing_else(tmp_path, name):
    design = read_xer(tmp_path, **assigned(name))
    assert design.activities.select("id", "duration", "value").rows() == [("A1", 5, -900)]
    assert design.use.to_dicts() == [{name: 2}]


@pytest.mark.parametrize(
    ("title", "text"),
    [
        *((title, "Permit") for title in ("Required", "Dependencies", "Value", "Deadline", "Calendar", "Actual Start")),
        *(("Summary", "yes"), ("Cost", "5"), ("Duration", "9"), ("Cost $/t", "low"), ("CREW", "night")),
    ],
)
def test_a_users_field_is_an_attribute(tmp_path, title, text):
    design = read_xer(tmp_path, **assigned("CREW"), **field(title, text))
    assert design.activities.select("duration", "value", "mandatory").rows() == [(5, -900, False)]
    assert text in map(str, design.attributes.row(0)) and design.use.rows() == [(2,)]


def test_a_field_that_is_named_under_columns_is_read(tmp_path):
    design = read_xer(tmp_path, '[columns]\nmandatory = "Required"', **field("Required", "yes"))
    assert design.activities["mandatory"][0]


def test_several_projects(tmp_path):
    tables = {
        "PROJECT": [
            p6_project(),
            p6_project(2, "SOUTH", plan_start_date="2027-04-01 08:00"),
            p6_project(3, "NORTH - B1", orig_proj_id=1),
        ],
        "TASK": [activity(uid, proj_id=uid, task_code="A") for uid in (1, 2, 3)],
        "TASKPRED": [link(1, 2)],
    }
    both = read_xer(tmp_path, **tables)
    assert both.links.rows() == [("NORTH/A", "SOUTH/A", "FS", 0)] and both.activities.height == 2
    assert window(both, 1) == ("04-01", None)
    south = read_xer(tmp_path, '[format]\nproject = "south"', **tables)
    assert (south.activities["id"].to_list(), str(south.calendar.start_date)) == (["A"], "2027-04-01")
    assert warned(south, "links to projects that are not read")
    assert "there are 'NORTH', 'SOUTH'" in faults(read_xer, tmp_path, '[format]\nproject = "East"', **tables)[0]


def test_tables_that_are_not_used_have_no_say_in_the_encoding(tmp_path):
    name = "حفر النفق الرئيسي في المستوى الأول وتدعيم السقف والجدران"
    currencies = [{"curr_symbol": "£"}] * 80
    design = read_xer(tmp_path, encoding="cp1256", CURRTYPE=currencies, TASK=[activity(1, task_name=name)])
    assert design.attributes["name"][0] == name
    damaged = [{"name": "\x81\0\tx\ny"}]
    design = read_xer(tmp_path, encoding="latin-1", POBS=damaged, TASK=[activity(1, task_name="Año")])
    assert design.attributes["name"][0] == "Año"


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"CALENDAR": [p6_calendar(1, [[("8h", "16h")]] * 7)]}, "row 7: the working times of the calendar 'C1'"),
        ({"CALENDAR": [p6_calendar(1, [()] * 7)]}, "row 7: the calendar 'C1' has no working time"),
        ({"TASK": [activity(1, early_start_date="soon")]}, "row 10: 'soon' is not a date"),
    ],
)
def test_damage_is_named(tmp_path, tables, cause):
    assert cause in faults(read_xer, tmp_path, **tables)[0]


def test_primavera_xml_says_what_to_export(tmp_path, monkeypatch):
    monkeypatch.setattr("storage.readers.formats.mpxj_conversion.find_spec", lambda name: None)
    (tmp_path / "plan.xml").write_text("<APIBusinessObjects><Project><Id>NORTH</Id></Project></APIBusinessObjects>")
    (fault,) = faults(read_design, tmp_path)
    assert "this is a Primavera XML file; export it as .xer" in fault and "orepass[mpxj]" in fault


def test_primavera_xml_is_read_through_mpxj(tmp_path):
    if not (find_spec("mpxj") and shutil.which("java")):
        pytest.skip("needs the mpxj extra and Java")
    activities = "".join(
        f"<Activity><Id>A{uid}</Id><ObjectId>{uid}</ObjectId><PlannedDuration>{hours}</PlannedDuration>"
        f"<PlannedStartDate>2027-03-01T08:00:00</PlannedStartDate><RemainingDuration>{hours}</RemainingDuration>"
        "<Status>Not Started</Status><Type>Task Dependent</Type></Activity>"
        for uid, hours in ((1, 40), (2, 16))
    )
    (tmp_path / "plan.xml").write_text(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<APIBusinessObjects xmlns="http://xmlns.oracle.com/Primavera/P6Professional/V19.12/API/BusinessObjects">'
        f"<Project><Id>NORTH</Id><ObjectId>1</ObjectId>{activities}<Relationship><Lag>16</Lag><ObjectId>1</ObjectId>"
        "<PredecessorActivityObjectId>1</PredecessorActivityObjectId><Type>Start to Start</Type>"
        "<SuccessorActivityObjectId>2</SuccessorActivityObjectId></Relationship></Project></APIBusinessObjects>"
    )
    design = read_design(tmp_path)
    assert design.activities["duration"].to_list() == [5, 2] and design.links.rows() == [("A1", "A2", "SS", 2)]


def test_early_dates_win_over_stale_planned_ones(tmp_path):
    planned = {"target_start_date": "2027-03-01 08:00", "target_end_date": "2027-03-05 17:00"}
    early = {"early_start_date": "2027-03-08 08:00", "early_end_date": "2027-03-12 17:00"}
    design = read_xer(tmp_path, TASK=[activity(1, **planned, **early), activity(2, **planned)])
    assert read_schedule(None, design)[0].tolist() == [12, 5]


@pytest.mark.parametrize(("resumes", "finish"), [("2027-03-22 08:00", 26), ("2027-03-15 08:00", 19), ("", 19)])
def test_suspended_work_waits_for_its_resume_date(tmp_path, resumes, finish):
    dates = {"act_start_date": "2027-03-01 08:00", "suspend_date": "2027-03-05 17:00", "resume_date": resumes}
    design = read_xer(
        tmp_path,
        "status_date = 2027-03-15",
        PROJECT=[p6_project(last_recalc_date="2027-03-15 08:00")],
        TASK=[activity(1, 80, remain_drtn_hr_cnt=40, **dates), activity(2)],
    )
    assert design.activities["duration"][0] == 10 and design.facts().finish[0] == finish
    assert "03-16" not in days_off(design, 1) and bool(warned(design, "no resume date")) == (not resumes)

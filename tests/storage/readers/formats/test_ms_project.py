import pytest

from storage import read_design
from tests.designs import faults, warned
from tests.scheduler_files import ALL_DAY, OFFICE, days_off, project_calendar, project_day, read_project, task, window

ROUND_THE_CLOCK = project_calendar(2, [ALL_DAY] * 7)


def period(first, last):
    return {"FromDate": f"2027-{first}T00:00:00", "ToDate": f"2027-{last}T23:59:00"}


def assigned(resource, **assignment):
    return {"Resource": [{"UID": 1, **resource}], "Assignment": [{"TaskUID": 1, "ResourceUID": 1, **assignment}]}


def test_hours_are_those_of_the_tasks_calendar_and_a_lags_those_of_its_successors(tmp_path):
    def after(uid, lag_format):
        return {"PredecessorUID": uid, "LinkLag": 48 * 600, "LagFormat": lag_format}

    tasks = [
        task(1, 240, CalendarUID=2),
        task(2, 240, PredecessorLink=[after(1, 7), after(1, 8)]),
        task(3, 240, DurationFormat=8),
    ]
    design = read_project(tmp_path, Calendar=[project_calendar(1), ROUND_THE_CLOCK], Task=tasks)
    assert design.activities["duration"].to_list() == [10, 30, 10]
    assert [days_off(design, index)[:2] for index in range(3)] == [[], ["03-06", "03-07"], []]
    assert design.links_with_rules.select("lag", "lag_calendar").rows() == [(2, None), (6, "C1")]


def test_a_task_works_when_its_resource_does(tmp_path):
    calendars = [project_calendar(1), ROUND_THE_CLOCK, {"UID": 3, "BaseCalendarUID": 2}]
    crew = assigned({"Name": "Crew", "CalendarUID": 3})
    design = read_project(tmp_path, Calendar=calendars, Task=[task(1, 48)], **crew)
    assert design.activities["duration"][0] == 2 and days_off(design) == []
    fixed = task(1, 48, Type=1, Start="2027-03-01T08:00:00", Finish="2027-03-03T08:00:00")
    design = read_project(tmp_path, Calendar=calendars, Task=[fixed], **crew)
    assert design.activities["duration"][0] == 2 and warned(design, "work other hours")


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"Type": 7, "Period": 40}, ["03-01", "04-10", "05-20"]),
        ({"Type": 6, "Period": 6, "DaysOfWeek": 4}, ["03-02", "04-13", "05-25"]),
        ({"Type": 4, "MonthDay": 31}, ["03-31", "04-30", "05-31"]),
        ({"Type": 5, "Period": 2, "MonthItem": 8, "MonthPosition": 4}, ["03-26", "05-28"]),
        ({"Type": 2, "Month": 4, "MonthDay": 1}, ["05-01"]),
        ({"Type": 3, "Month": 3, "MonthItem": 4, "MonthPosition": 1}, ["04-12"]),
    ],
)
def test_recurring_exceptions(tmp_path, rule, expected):
    exceptions = {"Exception": project_day((), TimePeriod=period("03-01", "05-31"), **rule)}
    design = read_project(tmp_path, "horizon = 99", Calendar=[project_calendar(1, [OFFICE] * 7, Exceptions=exceptions)])
    assert days_off(design) == expected


def test_a_week_of_its_own_and_an_exception_in_the_older_form(tmp_path):
    overtime = {"TimePeriod": period("03-08", "03-14"), "WeekDays": {"WeekDay": project_day(OFFICE, DayType=7)}}
    calendar = project_calendar(1, WorkWeeks={"WorkWeek": overtime})
    calendar["WeekDays"]["WeekDay"].append(project_day((), DayType=0, TimePeriod=period("03-02", "03-03")))
    design = read_project(tmp_path, "horizon = 15", Calendar=[calendar])
    assert days_off(design) == ["03-02", "03-03", "03-06", "03-07", "03-14"]


@pytest.mark.parametrize(
    ("kind", "time", "expected"),
    [
        (2, "08", ("04-01", "04-07")),
        (3, "17", ("03-26", "04-01")),
        (4, "08", ("04-01", None)),
        (5, "08", (None, "04-07")),
        (6, "17", ("03-26", None)),
        (7, "17", (None, "04-01")),
    ],
)
def test_date_constraints(tmp_path, kind, time, expected):
    design = read_project(tmp_path, Task=[task(1, ConstraintType=kind, ConstraintDate=f"2027-04-01T{time}:00:00")])
    assert window(design) == expected


def test_a_manual_task_keeps_its_start_and_needs_no_duration(tmp_path):
    dates = {"Start": "2027-06-01T08:00:00", "Finish": "2027-06-07T17:00:00"}
    design = read_project(tmp_path, Task=[task(1, None, Manual=1, **dates)])
    assert (design.activities["duration"][0], window(design)) == (5, ("06-01", None))


def test_the_outline_tells_a_summary_whose_own_cost_is_counted_once(tmp_path):
    tasks = [
        task(1, OutlineLevel=1),
        task(2, OutlineLevel=1, Summary=0, FixedCost=5000000, Cost=5300000, PredecessorLink={"PredecessorUID": 1}),
        task(3, 8, OutlineLevel=2, Cost=100000),
        task(4, 32, OutlineLevel=2, Cost=200000),
    ]
    design = read_project(tmp_path, Task=tasks)
    assert design.activities.select("id", "value").rows() == [("1", 0), ("3", -11000), ("4", -42000)]
    assert design.links.select("predecessor", "successor").rows() == [("1", "3"), ("1", "4")]


@pytest.mark.parametrize(
    ("field", "name", "value"),
    [(188743786, "Kosten1", 4000), (188743944, "成本10", 4000), (188743767, "Zahl1", 499000)],
)
def test_a_cost_field_is_known_by_its_id(tmp_path, field, name, value):
    design = read_project(
        tmp_path,
        ExtendedAttribute=[{"FieldID": field, "FieldName": name, "Alias": "revenue"}],
        Task=[task(1, Cost=100000, ExtendedAttribute={"FieldID": field, "Value": 500000})],
    )
    assert design.activities["value"][0] == value


def test_a_field_and_a_resource_may_share_a_name(tmp_path):
    design = read_project(
        tmp_path,
        ExtendedAttribute=[{"FieldID": 188743731, "Alias": "Contractor"}],
        Task=[task(1, ExtendedAttribute={"FieldID": 188743731, "Value": "Yes"})],
        **assigned({"Name": "Contractor"}),
    )
    assert (design.attributes["Contractor"][0], design.use["Contractor"][0]) == ("Yes", 1)


@pytest.mark.parametrize(
    ("kind", "assignment", "use"),
    [
        (1, {"Units": 1, "Work": "PT8H0M0S"}, 0.1),
        (0, {"Units": 20, "HasFixedRateUnits": 0, "RateScale": 3, "Work": "PT200H0M0S"}, 20),
        (0, {"Units": 20, "HasFixedRateUnits": 0, "RateScale": 4}, 4),
        (0, {"Units": 20, "HasFixedRateUnits": 1}, 2),
    ],
)
def test_use_is_work_over_the_duration(tmp_path, kind, assignment, use):
    (tmp_path / "resources.csv").write_text("resource,capacity\nR,100\n")
    design = read_project(tmp_path, Task=[task(1, 80)], **assigned({"Name": "R", "Type": kind}, **assignment))
    assert design.use["R"][0] == pytest.approx(use) and not warned(design, "no limit")


def test_a_file_without_calendars_works_weekdays(tmp_path):
    design = read_project(tmp_path, "horizon = 8", Calendar=[])
    assert days_off(design) == ["03-06", "03-07"] and warned(design, "no project calendar")


def test_an_mpp_file_says_what_to_install_and_gives_way_to_its_export(tmp_path, monkeypatch):
    monkeypatch.setattr("storage.readers.formats.mpxj_conversion.find_spec", lambda name: None)
    (tmp_path / "plan.mpp").write_bytes(b"\xd0\xcf\x11\xe0")
    (fault,) = faults(read_design, tmp_path / "plan.mpp")
    assert "save it as XML" in fault and "orepass[mpxj]" in fault
    assert read_project(tmp_path).activities.height == 1


@pytest.mark.parametrize(("second", "ids"), [("90d2_4d", ["90d2_4c", "90d2_4d"]), ("90d2_4c", ["2", "3"])])
def test_the_real_id_is_in_a_text_field(tmp_path, second, ids):
    def named(uid, text, **more):
        return task(uid, OutlineLevel=2, ExtendedAttribute={"FieldID": 188743731, "Value": text}, **more)

    design = read_project(
        tmp_path,
        ExtendedAttribute=[{"FieldID": 188743731, "FieldName": "Text1", "Alias": "ID"}],
        Task=[task(1, OutlineLevel=1), named(2, "90d2_4c"), named(3, second, PredecessorLink={"PredecessorUID": 2})],
    )
    assert design.activities["id"].to_list() == ids and list(design.links.row(0)[:2]) == ids
    assert bool(warned(design, "does not tell every task apart")) == (ids[0] == "2")

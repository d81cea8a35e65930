import csv
import io
from datetime import date, datetime
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from pytest import approx

from storage import read_design
from storage.exports.csv_file import schedule_csv
from storage.exports.project_xml import project_omissions, schedule_xml
from storage.exports.workbook import schedule_workbook
from storage.readers.schedule import read_schedule
from storage.results import StoredRun
from tests import stored_runs
from tests.stored_runs import (
    BEST,
    DATED,
    FORMULA,
    LINKS,
    MARKUP,
    NPV,
    ODD_COLUMN,
    RULED_BEST,
    UNDATED,
    store_run,
    write_design,
    write_ruled_design,
)

WRITERS = {"csv": schedule_csv, "xlsx": schedule_workbook, "xml": schedule_xml}
WEEKS, MONTHS, SHIFTS = (DATED + f'period = "{length}"\n' for length in ("1 week", "1 month", "12 hours"))


def stored(tmp_path, scenario=DATED):
    design = write_design(tmp_path / "mine", scenario)
    return design, StoredRun(store_run(tmp_path, "run", design))


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_csv_disarms_formulas_unless_verbatim(tmp_path):
    _, run = stored(tmp_path)
    row = rows_of(schedule_csv(run))[1]
    assert (row["activity_id"], row[ODD_COLUMN]) == ("'=1+1", "'=1+1")
    assert (row["start_date"], row["status"], row["input_status"]) == ("2027-01-25", "planned", "approved")
    assert float(row["total_ore_t"]) == 1000
    assert rows_of(schedule_csv(run))[0]["value"] == "-100.0"
    assert [row["activity_id"] for row in rows_of(schedule_csv(run, verbatim=True))] == list(BEST)


def test_the_workbook_has_typed_cells_and_adds_up(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(schedule_workbook(stored(tmp_path)[1])))
    assert [(cell.value, cell.data_type) for cell in book["schedule"]["A"][1:]] == [(name, "s") for name in BEST]
    assert book["schedule"]["E2"].value == datetime(2027, 1, 15)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert list(book["monthly physicals"].values)[:3] == [
        ("year", "month", "ore_t", "dev_m"),
        (2027, 1, 350, 20),
        (2027, 2, 1050, 0),
    ]
    cash = {name: column for name, *column in zip(*book["cash flow"].values, strict=True)}
    assert (cash["cumulative_discounted_cash"][-1], sum(cash["revenue"]), sum(cash["cost"])) == approx((NPV, 1500, 100))
    heading, year = book["physicals by year"].values
    assert heading == ("year", "ore_t", "grade", "dev_m", "revenue", "cost", "cash")
    assert year == approx((2027, 1400, (2.5 * 1000 + 1.5 * 400) / 1400, 20, 1500, 100, 1400))
    assert ("kind", "development", 2027, 1, None, None, 20, None, 100, -100) in book["physicals by group"].values
    assert [row[0] for row in book["left out"].values] == ["activity_id", "waste", "far", "past far"]


def test_project_xml_comes_back_as_a_design(tmp_path):
    original, run = stored(tmp_path)
    (tmp_path / "plan.xml").write_bytes(schedule_xml(run))
    design = read_design(tmp_path / "plan.xml", {"horizon": 90, "discount_rate": 0.001})
    assert design.activities.select("id", "duration", "value").rows() == [
        tuple(row[:3]) for row in stored_runs.ACTIVITIES[1:5]
    ]
    assert set(design.links.rows()) == set(map(tuple, LINKS[1:-1]))
    assert design.attributes[ODD_COLUMN][2] == MARKUP
    assert design.use.select(original.use.columns).equals(original.use[:4])
    capacity = dict(zip(design.use.columns, design.problem().capacity.tolist(), strict=True))
    assert capacity == {"ore_t": [50] * 90, "dev_m": [4] * 60 + [0] * 30}
    assert design.calendar.start_date == date(2027, 1, 15)


def test_project_xml_keeps_progress(tmp_path):
    progress = [["id", "actual_start", "actual_finish"], ["decline", 1, 10], [FORMULA, 11, ""]]
    design = write_design(tmp_path / "mine", DATED + "status_period = 16\n", progress=progress)
    (tmp_path / "plan.xml").write_bytes(schedule_xml(StoredRun(store_run(tmp_path, "run", design))))
    again = read_design(tmp_path / "plan.xml", {"horizon": 90, "discount_rate": 0.001, "status_period": 16})
    assert again.problem().deadline.tolist() == [10, 30, 90, 90]
    assert again.problem().npv(np.array(list(BEST.values()))) == approx(NPV + 100 / 1.001**10)


def test_project_xml_has_the_currency_code_where_the_schema_requires_it(tmp_path):
    project = ElementTree.fromstring(schedule_xml(stored(tmp_path, WEEKS)[1]))
    assert "FinishDate CurrencyCode CalendarUID" in " ".join(child.tag.partition("}")[2] for child in project)


def test_project_xml_works_whole_days(tmp_path):
    tasks = ElementTree.fromstring(schedule_xml(stored(tmp_path, WEEKS)[1])).findall(".//{*}Task")
    assert [tasks[0].findtext(f"{{*}}{tag}") for tag in ("Start", "Finish", "Duration")] == [
        "2027-01-15T08:00:00",
        "2027-03-25T16:00:00",
        "PT560H0M0S",
    ]
    assert tasks[1].findtext("{*}Name") == FORMULA
    assert sorted(int(lag.text) for lag in tasks[2].findall(".//{*}LinkLag")) == [-7 * 4800, 14 * 4800]


@pytest.mark.parametrize("ending", WRITERS)
@pytest.mark.parametrize("scenario", [UNDATED, DATED, WEEKS, MONTHS, SHIFTS], ids=range(5))
def test_every_export_comes_back_as_the_same_schedule(tmp_path, ending, scenario):
    design, run = stored(tmp_path, scenario)
    path = tmp_path / f"plan.{ending}"
    path.write_bytes(WRITERS[ending](run))
    finish, warnings = read_schedule(path, design)
    if (ending, scenario) == ("xml", SHIFTS):
        assert any("which period of its day" in warning for warning in warnings)
    else:
        assert finish.tolist() == [BEST.get(name, -1) for name in design.activities["id"]]


def test_an_empty_schedule_of_a_bare_design_exports(tmp_path):
    run = StoredRun(store_run(tmp_path, "run", stored_runs.write_bare_design(tmp_path / "mine"), {}))
    assert rows_of(schedule_csv(run)) == []
    assert openpyxl.load_workbook(io.BytesIO(schedule_workbook(run)))["schedule"].max_row == 1
    assert ElementTree.fromstring(schedule_xml(run)).findall(".//{*}Task") == []


def test_exports_carry_the_rules(tmp_path):
    design = write_ruled_design(tmp_path / "mine")
    run = StoredRun(store_run(tmp_path, "run", design, RULED_BEST))
    book = openpyxl.load_workbook(io.BytesIO(schedule_workbook(run)))
    assert (book["targets"].max_row, book["choices"].max_row) == (1 + 96, 1 + 8)

    project = ElementTree.fromstring(schedule_xml(run))
    crew = project.findall("{*}Calendars/{*}Calendar")[1]
    assert [day.findtext("{*}DayWorking") for day in crew.findall("{*}WeekDays/*")] == list("0111110")
    assert [day.text for day in crew.findall(".//{*}FromDate")] == ["2027-02-03T00:00:00"]
    tasks = {task.findtext("{*}Name"): task for task in project.findall("{*}Tasks/*")}
    assert [tasks["big"].findtext(f"{{*}}{name}") for name in ("Duration", "CalendarUID")] == ["PT80H0M0S", "2"]
    lags = {
        name: [(link.findtext("{*}LagFormat"), int(link.findtext("{*}LinkLag")) / 14_400) for link in links]
        for name, task in tasks.items()
        if (links := task.findall("{*}PredecessorLink"))
    }
    assert lags == {"big": [("7", 0)], "fill": [("8", 2)], "other": [("8", 8)]}
    assert "cannot hold max_lag, targets, apart" in project_omissions(run)[0]

    for ending, export in {"xml": schedule_xml, "csv": schedule_csv, "xlsx": schedule_workbook}.items():
        (tmp_path / f"plan.{ending}").write_bytes(export(run))
        finish, warnings = read_schedule(tmp_path / f"plan.{ending}", design)
        assert finish.tolist() == [RULED_BEST.get(name, -1) for name in design.activities["id"]]
        assert warnings == ()

    again = read_design(tmp_path / "plan.xml", {"horizon": design.scenario.horizon})
    own = design.problem().calendar[design.positions(again.activities["id"])]
    assert again.working()[again.problem().calendar].tolist() == design.working()[own].tolist()
    assert dict(zip(again.activities["id"], read_schedule(None, again)[0].tolist(), strict=True)) == RULED_BEST


def test_a_start_in_time_off_waits_for_the_next_working_period(tmp_path):
    (tmp_path / "plan.csv").write_text("id,start\neast,2027-01-16\n")
    finish, (warning,) = read_schedule(tmp_path / "plan.csv", write_ruled_design(tmp_path / "mine"))
    assert finish[0] == 7
    assert "time off" in warning


def test_project_xml_has_only_names_and_availability_that_project_accepts(tmp_path):
    crews, shifts = ["crew, day [a]", "crew day (a)"], ["S&T " + "long " * 12 + end for end in "ab"]
    design = write_design(
        tmp_path / "mine",
        DATED.replace("90", "150"),
        activities=[
            ["id", "duration", "value", *crews, "calendar"],
            *([shift[-1], 1, 5, 1, 1, shift] for shift in shifts),
        ],
        precedences=None,
        resources=[
            ["resource", "capacity", "from_period"],
            *([crews[0], 2 + period % 7, period] for period in range(1, 151)),
            [crews[1], 2, 1],
        ],
        calendars=[["calendar", "from_period", "to_period"], [shifts[0], 5, 5], [shifts[1], 6, 6]],
    )
    run = StoredRun(store_run(tmp_path, "run", design, {"a": 1, "b": 2}))
    project = ElementTree.fromstring(schedule_xml(run))
    assert [name.text for name in project.findall("{*}Resources/*/{*}Name")] == ["crew day (a) #2", "crew day (a)"]
    calendars = {name.text for name in project.findall("{*}Calendars/*/{*}Name")}
    assert len(calendars) == 3 and all(len(name) <= 51 and "&" not in name for name in calendars)
    units = [float(each.text) for each in project.findall(".//{*}AvailableUnits")]
    assert units == [*(2 + period % 7 for period in range(1, 100)), 8]
    assert project.findall(".//{*}AvailableTo")[-1].text == "2027-06-13T16:00:00"
    steps, names = project_omissions(run)
    assert f"For {crews[0]}, the last" in steps and f"'{crews[0]}' is 'crew day (a) #2'" in names


def test_project_xml_gives_started_work_the_assignments_by_which_project_measures_it(tmp_path):
    design = write_design(
        tmp_path / "mine",
        DATED + "status_period = 6\n",
        activities=[
            ["id", "duration", "value", "ore_t"],
            ["a", 2, 1, 5],
            ["b", 2, 1, 0],
            ["c", 4, 1, 0],
            ["d", 1, 1, 5],
        ],
        precedences=None,
        resources=[["resource", "capacity"], ["ore_t", 50]],
        progress=[["id", "actual_start", "actual_finish"], ["a", 1, 2], ["b", 1, 2], ["c", 5, ""]],
    )
    run = StoredRun(store_run(tmp_path, "run", design, {"a": 2, "b": 2, "c": 8, "d": 6}))
    tags = ("PercentWorkComplete", "ActualStart", "ActualFinish", "RemainingWork")
    found = {
        entry.findtext("{*}TaskUID"): tuple(entry.findtext(f"{{*}}{tag}") for tag in tags)
        for entry in ElementTree.fromstring(schedule_xml(run)).findall("{*}Assignments/*")
    }
    finished = ("100", "2027-01-15T08:00:00", "2027-01-16T16:00:00", "PT0H0M0S")
    under_way = (None, "2027-01-19T08:00:00", None, "PT24H0M0S")
    assert found == {"1": finished, "2": finished, "3": under_way, "4": (None, None, None, "PT40H0M0S")}

import pytest

from orepass import LEFT_OUT
from storage.readers.schedule import read_schedule
from tests.designs import faults, read, write_workbook


def finishes(tmp_path, text, settings=""):
    (tmp_path / "plan.csv").write_text(text, encoding="utf-8")
    finish, warnings = read_schedule(tmp_path / "plan.csv", read(tmp_path / "design", settings))
    return finish.tolist(), warnings


@pytest.mark.parametrize(
    "text",
    [
        "id,start\n7,13\n007,1\n",
        "Task ID;Fin\n007;02/01/2027\n7;15/01/2027\nNA;\n",
        "activity_id,is_best,start_period,start_date\n007,true,1,\n7,false,2,\n7,true,13,\n",
    ],
)
def test_starts_or_finishes_as_periods_or_dates(tmp_path, text):
    assert finishes(tmp_path, text) == ([2, 15, LEFT_OUT], ())


def test_the_designs_settings_settle_dates_and_headers(tmp_path):
    settings = '[format]\ndate_order = "mdy"\n[columns.schedule]\nstart = "Kick-off"'
    assert finishes(tmp_path, "id,Kick-off\n007,01/02/2027\n", settings)[0][0] == 3


def test_a_finish_that_disagrees_is_warned_of(tmp_path):
    finish, (warning,) = finishes(tmp_path, "id,start,finish\n007,30,35\n7,-3,-1\n")
    assert finish == [31, 0, LEFT_OUT] and "row 2" in warning


@pytest.mark.parametrize(("day", "finish"), [(2, 2), (3, 3), (4, 3), (5, 4)])
def test_a_dated_milestone_is_in_the_evening_only_if_its_links_need_it(tmp_path, day, finish):
    assert finishes(tmp_path, f"id,start\n7,3\nNA,2027-01-0{day}\n")[0][2] == finish


def test_the_schedule_sheet_of_a_workbook(tmp_path):
    book = write_workbook(tmp_path / "a.xlsx", schedule=[("id", "start"), (7, 4)])
    assert read_schedule(book, read(tmp_path / "design"))[0].tolist() == [LEFT_OUT, 6, LEFT_OUT]


def test_faults(tmp_path):
    unknown, twice = faults(finishes, tmp_path, "id,start\n8,1\n7,1\n7,2\n")
    assert "row 2" in unknown and "unknown activity '8'" in unknown and "row 4" in twice
    assert "no start or finish column" in faults(finishes, tmp_path, "id,when\n7,1\n")[0]


def test_dates_and_periods_must_agree(tmp_path):
    header = "activity_id,start_period,finish_period,start_date,finish_date\n"
    (fault,) = faults(finishes, tmp_path, header + "007,1,2,2027-01-01,2027-01-02\n7,3,5,2027-01-09,2027-01-05\n")
    assert "row 3" in fault and "the dates and the periods disagree" in fault
    assert finishes(tmp_path, header + "7,,,2027-01-09,2027-01-11\n") == ([LEFT_OUT, 11, LEFT_OUT], ())


def test_a_dated_milestone_follows_the_progress_of_its_predecessor(tmp_path):
    design = read(
        tmp_path / "design",
        'period = "month"\nstatus_date = 2027-04-01\n',
        activities="id,duration,value\nlate,2,-5\nM,0,9\n",
        precedences="predecessor,successor\nlate,M\n",
        resources="resource,capacity\n",
        progress="id,actual_start,remaining_duration\nlate,2027-01-01,2\n",
    )
    (tmp_path / "plan.csv").write_text("id,start,finish\nlate,2027-01-01,2027-05-31\nM,2027-05-31,2027-05-31\n")
    finish, warnings = read_schedule(tmp_path / "plan.csv", design)
    assert (finish.tolist(), warnings) == ([5, 5], ())

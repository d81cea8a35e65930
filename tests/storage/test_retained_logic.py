"""A stope that started before its drive, and whose rest waits for it."""

import pytest

from orepass.planning.evaluate import evaluate
from storage.exports.csv_file import schedule_csv
from storage.exports.project_xml import schedule_xml
from storage.readers.schedule import read_schedule
from storage.results import StoredRun
from tests.designs import read_activities
from tests.stored_runs import store_run

TERMS = (
    "horizon = 120\ndiscount_rate = 0.001\nstart_date = 2027-01-01\nstatus_date = 2027-02-01\n"
    'cash_timing = "spread"\nout_of_sequence = "retain"\n'
)


def waiting(folder, activities="id,duration,value\nA,10,-100\nB,20,2000\n", **tables):
    """The plan resumes in period 32, with half of B left."""
    links, progress = "predecessor,successor\nA,B\n", "id,actual_start,percent_complete\nB,2027-01-22,50\n"
    return read_activities(folder / "mine", activities, precedences=links, progress=progress, scenario=TERMS, **tables)


@pytest.mark.parametrize(("name", "write"), [("plan.csv", schedule_csv), ("plan.xml", schedule_xml)])
def test_our_own_export_reads_back_as_planned(tmp_path, name, write):
    design = waiting(tmp_path)
    (tmp_path / name).write_bytes(write(StoredRun(store_run(tmp_path, "run", design, {"A": 41, "B": 55}))))
    finish, warnings = read_schedule(tmp_path / name, design)
    assert (finish.tolist(), warnings) == ([41, 55], ())
    assert evaluate(design.problem(), finish).violations == []


@pytest.mark.parametrize(("row", "finish"), [("B,22,45", 45), ("B,50,", 59), ("B,22,", 51), ("", 51)])
def test_the_rest_goes_by_its_finish_or_a_new_start_or_else_by_its_links(tmp_path, row, finish):
    (tmp_path / "plan.csv").write_text(f"id,start,finish\nA,32,\n{row}\n", encoding="utf-8")
    assert read_schedule(tmp_path / "plan.csv", waiting(tmp_path))[0].tolist() == [41, finish]


def test_the_sources_own_dates(tmp_path):
    dated = "id,duration,value,Start,Finish\nA,10,-100,2027-02-01,2027-02-10\nB,20,2000,2027-01-22,2027-02-20\n"
    assert read_schedule(None, waiting(tmp_path, dated))[0].tolist() == [41, 51]

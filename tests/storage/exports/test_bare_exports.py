import pytest

from storage.exports.csv_file import schedule_csv
from storage.exports.project_xml import schedule_xml
from storage.exports.workbook import schedule_workbook
from storage.readers.schedule import read_schedule
from storage.report import write_report
from storage.results import StoredRun
from tests.designs import read_activities
from tests.stored_runs import store_run

WRITERS = {"plan.csv": schedule_csv, "plan.xlsx": schedule_workbook, "plan.xml": schedule_xml}


@pytest.mark.parametrize("limit", ["", "cost,100\n"])
def test_a_design_with_nothing_to_sum_but_money(tmp_path, limit):
    activities = "id,duration,revenue,cost\nA,2,0,10\nB,2,50,4\n"
    design = read_activities(tmp_path / "mine", activities, resources="resource,capacity\n" + limit)
    run = StoredRun(store_run(tmp_path, "run", design, {"A": 2, "B": 4}))
    for name, write in WRITERS.items():
        (tmp_path / name).write_bytes(write(run))
        assert read_schedule(tmp_path / name, design)[0].tolist() == [2, 4]
    assert write_report(run.folder).is_file()

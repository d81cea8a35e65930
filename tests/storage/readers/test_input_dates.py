import polars as pl

from storage.exports.csv_file import schedule_csv
from storage.report.activities import activity_columns
from storage.results import StoredRun
from tests.designs import read_activities
from tests.stored_runs import store_run


def test_the_inputs_dates_are_marked_in_the_report_and_the_exports_but_not_in_the_tables(tmp_path):
    dates = ["Start", "Finish", "Start Time", "Finish Time"]
    design = read_activities(tmp_path / "mine", f"id,duration,value,Zone,{','.join(dates)}\nA,2,5,N{',2027-01-05' * 4}")
    run, shown = StoredRun(store_run(tmp_path, "run", design, {"A": 2})), ["Zone", *(f"input_{n}" for n in dates)]
    assert [attribute["name"] for attribute in activity_columns(run)["attributes"]] == [*shown, "earns or costs"]
    assert pl.read_csv(schedule_csv(run)).columns[-5:] == shown
    assert run.attributes.columns == ["Zone", *dates]

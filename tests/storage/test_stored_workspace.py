"""A workspace of format 1 must open in every later release. Never regenerate it: add one for each new format.

`orepass run` made it from the re-planning example with one what-if. The catalog, cache and reports are disposable and
were left out, and the source is recorded by its name alone.
"""

import shutil
from pathlib import Path

import duckdb
import numpy as np
import pyarrow.parquet as pq
import pytest
from pytest import approx

from orepass.problem import LEFT_OUT
from orepass.verify import violations
from storage.design_store import load_design, save_design
from storage.exports.csv_file import schedule_csv
from storage.exports.project_xml import schedule_xml
from storage.exports.workbook import schedule_workbook
from storage.report import write_report, write_what_if_report
from storage.results import StoredRun, read_schedule
from storage.results.catalog import connect
from storage.results.compare import compare_runs
from storage.results.schema import ADDED_TABLES, TABLES
from storage.results.views import VIEWS
from storage.workspace import Workspace
from tests.operated_runs import store_operated_run
from tests.stored_runs import RULED_BEST, RULED_PENALTIES, store_run, write_ruled_design

NPV = {"base": 9188074.339352649, "low-price": 5406097.021855892}


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("format-1")
    shutil.unpack_archive(Path(__file__).parents[1] / "fixtures" / "workspace-format-1.zip", folder)
    return Workspace.open(folder)


@pytest.fixture(scope="module")
def runs(workspace):
    stored = [StoredRun(workspace.find_run(run_id)) for run_id in workspace.run_ids()]
    return {run.info["scenario"]: run for run in stored}


def test_every_table_and_view_has_its_rows(workspace):
    with connect(workspace.root) as connection:
        empty = [name for name in (*TABLES, *VIEWS) if not connection.table(name).fetchall()]
        assert set(empty) == {*ADDED_TABLES, "physicals_by_year"}
        assert connection.sql("SELECT DISTINCT driver, free_float FROM activities").fetchall() == [(None, None)]
        assert dict(connection.sql("SELECT scenario, npv FROM what_ifs").fetchall()) == NPV


def test_no_stored_column_is_dropped(runs):
    files = list(runs["base"].folder.glob("*.parquet"))
    assert len(files) == 13
    for file in files:
        assert set(pq.read_schema(file).names) <= set(TABLES[file.stem].names)


def test_the_stored_design_still_poses_the_problems_that_were_solved(workspace, runs):
    (file,) = workspace.designs.iterdir()
    base = load_design(file)
    for scenario, design in {"base": base, "low-price": base.variant("low-price")}.items():
        problem, schedule = design.problem(), read_schedule(runs[scenario].folder)
        finish = np.array([schedule.get(name, LEFT_OUT) for name in problem.activity_names])
        assert violations(problem, finish) == []
        assert problem.npv(finish) == approx(NPV[scenario])


def test_the_stored_design_keeps_its_fingerprint_and_its_file(workspace):
    (file,) = workspace.designs.iterdir()
    content = file.read_bytes()
    assert save_design(load_design(file), workspace.root).path.name == file.name
    assert file.read_bytes() == content


def test_it_can_be_reported_compared_and_exported(workspace, runs):
    base = runs["base"]
    assert "9.188\u00a0M" in write_report(base.folder).read_text(encoding="utf-8")
    assert "revenue -20%" in write_what_if_report(workspace.root, base.info["batch_id"]).read_text(encoding="utf-8")
    assert compare_runs(base, runs["low-price"]).npv_change == approx(NPV["low-price"] - NPV["base"])
    assert schedule_csv(base).count(b"\n") - 1 == schedule_xml(base).count(b"<Task>") == 11
    assert schedule_workbook(base).startswith(b"PK")


def test_old_and_new_runs_are_read_together(workspace, runs, tmp_path):
    mixed = shutil.copytree(workspace.root, tmp_path / "mixed")
    new = StoredRun(store_run(mixed, "20990101-000000-new", write_ruled_design(tmp_path / "mine"), RULED_BEST))
    assert len(duckdb.sql(f"SELECT * FROM '{mixed.as_posix()}/results/*/runs.parquet'").fetchall()) == 3
    # The catalog does not depend on which run comes first.
    shutil.copytree(new.folder, new.folder.with_name("0-new"))
    store_operated_run(mixed, tmp_path / "operated")
    with connect(mixed) as connection:
        penalties = connection.sql("SELECT penalties FROM runs WHERE mine <> 'operated' ORDER BY run_id").fetchall()
        assert penalties == [(None,), (None,), *[(approx(RULED_PENALTIES),)] * 2]
        assert all(connection.table(name).fetchall() for name in (*TABLES, *VIEWS))
    assert compare_runs(runs["base"], new).before["penalties"] is None

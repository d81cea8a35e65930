"""Workspaces of formats 2 to 4 must open in every later release. Never regenerate one: add one for each new format.

`orepass run` made each from a mine with every rule, which `orepass risk` scored, and from a gold mine with a what-if:
for format 2 the workbook example, once with a freeze; for format 3 a re-plan with actual tonnes and grades, retained
logic and a financial year; for format 4 a mine with pace, a stockpile, overheads and tax. The catalog, cache and
reports are disposable and were left out, and each source is recorded by its name alone.
"""

import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from orepass.problem import LEFT_OUT
from orepass.verify import violations
from storage.design_store import load_design
from storage.exports.workbook import schedule_workbook
from storage.report import write_report
from storage.results import StoredRun, read_schedule
from storage.results.catalog import connect
from storage.results.placement import Placement
from storage.results.risk_schema import RISK_TABLES
from storage.results.schema import ADDED_TABLES, TABLES
from storage.results.timing_rows import stored_timing
from storage.results.views import VIEWS
from storage.workspace import Workspace

RUNS = {2: 4, 3: 3, 4: 3}


@pytest.fixture(scope="module", params=RUNS)
def version(request):
    return request.param


@pytest.fixture(scope="module")
def workspace(tmp_path_factory, version):
    folder = tmp_path_factory.mktemp("stored")
    shutil.unpack_archive(Path(__file__).parents[1] / "fixtures" / f"workspace-format-{version}.zip", folder)
    return Workspace.open(folder)


def test_every_table_and_view_has_rows_and_no_stored_column_is_dropped(workspace, version):
    with connect(workspace.root) as connection:
        empty = [name for name in (*TABLES, *VIEWS, *RISK_TABLES) if not connection.table(name).fetchall()]
    assert set(empty) == {name for name, since in ADDED_TABLES.items() if since > version}
    for file in workspace.results.rglob("*.parquet"):
        assert set(pq.read_schema(file).names) <= set((TABLES | RISK_TABLES)[file.stem].names)


def test_each_stored_design_still_poses_the_problem_that_was_solved_and_its_run_is_shown(workspace, version):
    designs = {design.fingerprint: design for design in map(load_design, workspace.designs.iterdir())}
    assert {file.stem for file in workspace.designs.iterdir()} == set(designs)
    what_ifs = [design.variant(name) for design in designs.values() for name in design.what_ifs]
    designs |= {design.fingerprint: design for design in what_ifs}
    assert len(workspace.run_ids()) == RUNS[version]
    for run in (StoredRun(workspace.find_run(run_id)) for run_id in workspace.run_ids()):
        design, schedule = designs[run.info["fingerprint"]], read_schedule(run.folder)
        problem = design.problem()
        timing = stored_timing(run, Placement(design, problem))
        assert timing.finish.tolist() == [schedule.get(name, LEFT_OUT) for name in problem.activity_names]
        assert violations(problem, timing) == []
        assert problem.npv(timing) == pytest.approx(run.info["npv"])
    assert write_report(run.folder).is_file() and schedule_workbook(run).startswith(b"PK")

import shutil
import sys

import duckdb
import pytest
from typer.testing import CliRunner

from flows.cli.app import app
from storage.design_store import save_design
from storage.stages.scratch import open_scratch
from storage.workspace import Workspace, WorkspaceError
from tests.stored_runs import DATED, WHAT_IF, store_run, write_bare_design, write_design

KEPT = ["0-bare", "3-second", "5-last", "6-last-low"]


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """The last batch started from the second run, and that from the first. Only run 2 has a design of its own."""
    folder = tmp_path_factory.mktemp("prune")
    root, north = folder / "workspace", write_design(folder / "north", DATED + WHAT_IF)
    trial = write_design(folder / "north", DATED.replace("90", "91") + WHAT_IF)
    store_run(root, "0-bare", write_bare_design(folder / "bare"), {"only": 2})
    store_run(root, "1-first", north)
    store_run(root, "2-trial", trial, started_from="1-first")
    store_run(root, "3-second", north, started_from="1-first")
    store_run(root, "4-aside", north, started_from="3-second")
    store_run(root, "5-last", north, started_from="3-second")
    store_run(root, "6-last-low", north.variant("low"), batch_id="5-last", scenario="low")
    for design in (north, trial):
        save_design(design, root)
    (root / "reports").mkdir()
    for batch_id in ("2-trial", "5-last"):
        Workspace(root).what_if_page(batch_id).touch()
    return root, north.fingerprint


@pytest.fixture
def workspace(history, tmp_path):
    return Workspace.open(shutil.copytree(history[0], tmp_path / "workspace"))


def prune(workspace, *arguments):
    return CliRunner().invoke(app, ["prune", *arguments, "--workspace", str(workspace.root)], catch_exceptions=False)


def test_without_yes_it_only_lists(workspace):
    before = sorted(workspace.root.rglob("*"))
    shown = prune(workspace, "--keep", "1").stdout
    assert [name for name in workspace.run_ids() if name in shown] == [
        "1-first",
        "2-trial",
        "4-aside",
    ] and "--yes" in shown
    assert "4-aside" not in prune(workspace, "--keep", "2").stdout
    assert prune(workspace, "--keep", "0", "--yes").exit_code == 2
    assert sorted(workspace.root.rglob("*")) == before


def test_what_kept_runs_need_stays(workspace, history):
    assert prune(workspace, "--keep", "1", "--yes").exit_code == 0
    assert workspace.run_ids() == KEPT and not any(workspace.staging.iterdir())
    assert [design.stem for design in workspace.designs.iterdir()] == [history[1]]
    assert [page.name for page in (workspace.root / "reports").iterdir()] == ["what-ifs-5-last.html"]
    with duckdb.connect(workspace.catalog, read_only=True) as catalog:
        assert [name for (name,) in catalog.sql("SELECT run_id FROM runs ORDER BY 1").fetchall()] == KEPT


@pytest.mark.skipif(sys.platform == "win32", reason="a link needs a privilege there")
def test_links_are_not_followed_and_strange_folders_stay(workspace, tmp_path):
    outside = (workspace.results / "2-trial").rename(tmp_path / "outside")
    for link in ("2-trial", "4-aside/link"):
        (workspace.results / link).symlink_to(outside)
    (workspace.results / "notes").mkdir()
    before = sorted(outside.iterdir())
    warnings = prune(workspace, "--keep", "1", "--yes").stderr
    assert workspace.run_ids() == sorted([*KEPT, "1-first", "2-trial", "notes"])
    assert sorted(outside.iterdir()) == before
    assert "2-trial is a link" in warnings and "notes is a link, or cannot be read" in warnings


def test_nothing_goes_while_a_run_is_being_made(workspace):
    with open_scratch(workspace), pytest.raises(WorkspaceError, match="being made"):
        prune(workspace, "--keep", "1", "--yes")
    assert len(workspace.run_ids()) == 7

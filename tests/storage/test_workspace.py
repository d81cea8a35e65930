import os
import subprocess
import sys
from pathlib import Path

import pytest

from orepass.result import Progress
from storage.stages.scratch import open_scratch, sweep
from storage.workspace import Workspace, WorkspaceError, new_run_id, write_atomically


@pytest.fixture
def workspace(tmp_path):
    return Workspace.create(tmp_path / "workspace")


def test_runs_are_found_by_id_prefix_or_latest(workspace):
    for run_id in ("2030-a", "2030-ab", "2031-c"):
        (workspace.results / run_id).mkdir()
    found = [workspace.find_run(name).name for name in ("latest", "2030-a", "2031")]
    assert found == ["2031-c", "2030-a", "2031-c"]
    for name, cause in (("2030", "starts 2 run ids"), ("2032", "no run"), ("", "no run"), ("..", "no run")):
        with pytest.raises(WorkspaceError, match=cause):
            workspace.find_run(name)


def test_run_ids_sort_by_time_and_are_safe_file_names():
    run_ids = [new_run_id(name) for name in ("Zona Peñón", "../../CON: *?", "鉱山", "a" * 300)]
    assert run_ids == sorted(run_ids)
    assert [run_id[19:-5] for run_id in run_ids] == ["zona-penon", "con", "run", "a" * 40]


@pytest.mark.parametrize("marker", ['{"format_version": 2}', "[]", "", '{"format_version": "new"}'])
@pytest.mark.parametrize("enter", [Workspace.open, Workspace.create])
def test_a_workspace_of_unknown_format_is_refused(workspace, marker, enter):
    (workspace.root / "workspace.json").write_text(marker)
    with pytest.raises(WorkspaceError, match="format"):
        enter(workspace.root)


def test_a_file_is_no_workspace(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(WorkspaceError, match="Cannot write"):
        Workspace.create(tmp_path / "file")


def test_a_rename_waits_for_a_virus_scanner(tmp_path, monkeypatch):
    def locked_once(path, target):
        monkeypatch.undo()
        raise PermissionError

    monkeypatch.setattr(Path, "replace", locked_once)
    write_atomically(tmp_path / "file", b"whole")
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("file", b"whole")]


def test_scratch_carries_progress_and_a_stop(workspace):
    with open_scratch(workspace) as scratch, scratch.stop_signal() as stop:
        assert scratch.latest_progress() is None and not stop.is_set()
        scratch.post_progress(Progress(1.0, "search", 5.0, None))
        assert scratch.latest_progress() == (1.0, "search", 5.0, None)
        scratch.request_stop()
        assert stop.wait(60)
    assert list(workspace.staging.iterdir()) == []


def test_only_the_scratch_of_dead_runs_is_swept(workspace):
    die = (
        "import os, sys; from storage.stages.scratch import *\n"
        "with open_scratch(Workspace.open(sys.argv[1])) as scratch: print(scratch.folder, flush=True); os._exit(1)"
    )
    for name, age in (("other1-busy", 0), ("other1-forgotten", 10**7)):
        (workspace.staging / name).mkdir()
        os.utime(workspace.staging / name, (0, workspace.root.stat().st_mtime - age))
    with open_scratch(workspace) as live:
        dead = subprocess.run([sys.executable, "-c", die, workspace.root], capture_output=True, encoding="utf-8")
        assert Path(dead.stdout.strip(), "running").exists()
        sweep(workspace)
        assert {folder.name for folder in workspace.staging.glob("*/")} == {live.folder.name, "other1-busy"}

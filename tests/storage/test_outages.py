import errno
import os
import shutil
from pathlib import Path

import pytest

from storage import InputError, read_design
from storage.design_store import load_design, save_design
from storage.outages import is_passing, patiently
from storage.stages.scratch import open_scratch
from storage.workspace import Workspace
from tests.flow_support import write_bad_mine, write_mine


def failure_of(step, *arguments):
    with pytest.raises((OSError, InputError)) as failure:
        step(*arguments)
    return failure.value


def refused_by_a_scanner():
    error = PermissionError(errno.EACCES, "Access is denied")
    error.winerror = 5
    return error


@pytest.mark.parametrize("operation", ["read_bytes", "iterdir", "stat"])
def test_a_stale_handle_is_not_blamed_on_the_input(tmp_path, operation):
    def stale(*_, **__):
        raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))

    mine = write_mine(tmp_path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, operation, stale)
        error = failure_of(read_design, mine)
    assert error.errno == errno.ESTALE and is_passing(error)


def test_a_stored_design_out_of_reach_may_pass_but_bad_input_and_a_full_disk_will_not(tmp_path):
    assert is_passing(failure_of(load_design, tmp_path / "gone" / "design.duckdb"))
    assert is_passing(refused_by_a_scanner())
    assert not is_passing(failure_of(read_design, write_bad_mine(tmp_path)))
    assert not is_passing(OSError(errno.ENOSPC, "No space left on device"))


def test_a_step_is_tried_twice_more_and_no_further(tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr("storage.outages.time.sleep", waits.append)
    assert isinstance(failure_of(patiently, (tmp_path / "gone").read_bytes), FileNotFoundError)
    assert waits == [1, 5]


def test_a_rename_refused_by_a_scanner_is_waited_out(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [refused_by_a_scanner(), refused_by_a_scanner()]

    def refuse_at_first(path, target):
        if refusals:
            raise refusals.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refuse_at_first)
    assert save_design(read_design(write_mine(tmp_path / "mine")), tmp_path).path.exists() and not refusals


def test_a_missing_workspace_is_no_request_to_stop_but_a_missing_scratch_folder_is(tmp_path):
    workspace = Workspace.create(tmp_path / "workspace")
    with open_scratch(workspace) as scratch:
        away = workspace.root.rename(tmp_path / "away")
        assert not scratch.stop_requested
        away.rename(workspace.root)
        shutil.rmtree(scratch.folder)
        assert scratch.stop_requested

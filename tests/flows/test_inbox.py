import shutil
import threading

import pytest

from flows.inbox import plan_inbox
from flows.parameters import PlanOptions
from storage.inbox import sole_planner
from storage.workspace import Workspace
from tests.flow_support import best_npv, runs_in, write_bad_mine, write_mine


@pytest.fixture
def inbox(tmp_path):
    return write_mine(tmp_path / "inbox" / "north").parent


@pytest.fixture
def night(api, inbox, workspace):
    def run(settle_seconds=0, **options):
        options = PlanOptions(epsilon=[1], **options)
        return plan_inbox(str(inbox), str(workspace), options, settle_seconds, return_state=True)

    return run


def test_a_design_is_planned_again_only_when_it_or_its_settings_change(night, inbox, workspace):
    assert night().message.startswith("1 planned, 0 unchanged")
    write_mine(inbox / "north")
    assert night().message.startswith("0 planned, 1 unchanged")
    write_mine(inbox / "north", stope_value=200)
    night()
    write_mine(inbox / "north")
    night()
    night(seed=1)
    assert [run["npv"] for run in runs_in(workspace)] == [best_npv(), best_npv(200), best_npv(), best_npv()]

    shutil.rmtree(workspace / "results" / runs_in(workspace)[-1]["run_id"])
    assert night(seed=1).message.startswith("1 planned")


def test_a_bad_design_stops_no_other(night, inbox, workspace):
    write_bad_mine(inbox / "east")
    for stray in ("notes.txt", "~$open.xlsx", "west.xlsx.part"):
        (inbox / stray).write_text("not a design")
    state = night()
    assert state.is_failed() and state.message.startswith("1 planned, 0 unchanged, 0 still arriving, 1 failed")
    assert "east: " in state.message and "ghost" in state.message
    assert [run["mine"] for run in runs_in(workspace)] == ["north"]


def test_a_half_copied_design_waits_for_the_next_run(night, inbox, workspace, monkeypatch):
    from flows import inbox as inbox_flow

    links = inbox / "north" / "precedences.csv"
    whole = links.read_text()
    links.write_text("predecessor,successor\n")  # valid, and wrong
    (write_mine(inbox / "south") / "progress.csv.filepart").write_text("id,act")
    read_design, copy = inbox_flow.read_design, threading.Timer(0.1, links.write_text, [whole])

    with monkeypatch.context() as patch:
        patch.setattr(inbox_flow, "read_design", lambda *a: (read_design(*a), copy.ident or copy.start())[0])
        assert night(settle_seconds=2).message.startswith("0 planned, 0 unchanged, 2 still arriving")
    night()
    assert [(run["mine"], run["npv"]) for run in runs_in(workspace)] == [("north", best_npv())]


def test_a_design_that_changes_at_the_last_moment_is_refused(api, inbox, workspace):
    from flows.plan import plan_design
    from storage.errors import InputError

    with pytest.raises(InputError, match="changed"):
        plan_design(str(inbox / "north"), str(workspace), fingerprint="as it was when it had settled")


def test_an_overlapping_run_steps_aside(night, inbox, workspace):
    with sole_planner(Workspace.create(workspace), inbox.resolve()):
        assert night().name == "Skipped"
    assert runs_in(workspace) == []

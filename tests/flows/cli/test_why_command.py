import pytest
from typer.testing import CliRunner

from flows.cli.app import app
from flows.failures import UsageError
from storage.results import StoredRun
from tests.stored_runs import RULED_BEST, store_history, store_run, write_design, write_ruled_design


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("why")
    workspace = store_history(folder)
    store_run(workspace, "ruled", write_ruled_design(folder / "ruled"), RULED_BEST)
    return workspace


def why(workspace, *arguments):
    return CliRunner().invoke(app, ["why", *arguments, "--workspace", str(workspace)], catch_exceptions=False).output


def test_drivers_and_floats_are_stored(workspace):
    run = StoredRun(workspace / "results" / "ruled")
    held = run.activities.filter("scheduled")["activity_id", "driver", "driver_activity", "free_float"]
    assert held.rows() == [
        ("east", "date", None, 0),
        ("big", "link", "east", 0),
        ("other", "apart", "big", 19),
        ("fill", "calendar", "big", 7),
        ("mill", "date", None, 1),
    ]


def test_a_scheduled_activity_is_traced_to_day_one(workspace):
    said = why(workspace, "first-ore", "new")
    assert said.startswith("=1+1 runs from 2027-01-25 to 2027-02-13.\nIt waits for its predecessor decline.")
    assert "it can slip 48 days" in said
    assert said.splitlines()[-1].startswith("decline") and "starts as soon as the plan does" in said


def test_the_chain_gets_past_a_stope_and_fill_that_hold_each_other(tmp_path):
    activities = [["id", "duration", "value"], ["drive", 2, -1], ["stope", 2, 9], ["fill", 2, -20]]
    links = [["predecessor", "successor", "lag", "max_lag"], ["drive", "stope", 0, ""], ["stope", "fill", 3, 3]]
    design = write_design(tmp_path / "mine", activities=activities, precedences=links, resources=None)
    store_run(tmp_path, "run", design, {"drive": 2, "stope": 10, "fill": 15})
    said = why(tmp_path, "fill")
    assert [line.split()[0] for line in said.splitlines()[-3:]] == ["fill", "stope", "drive"]
    assert "stope (FS, with a lag of 3 days)" in said and "so that fill can follow" in said


def test_one_left_out_has_its_figures(workspace):
    said = why(workspace, "Beyond West", "ruled")
    assert "earns 5.00," in said and "(west). That access costs 150." in said and "In all it costs 145." in said
    assert "(big)" in why(workspace, "small", "ruled")
    assert "The capacity it and its access would take is worth about 347" in why(workspace, "past far", "new")


def test_an_unknown_id_gets_a_suggestion(workspace):
    with pytest.raises(UsageError, match=r"no activity 'declin'\. Did you mean decline\?"):
        why(workspace, "declin", "new")


def test_the_limit_behind_a_predecessor_that_could_start_sooner_is_named(tmp_path):
    activities = [["id", "duration", "value", "ore_t"], ["first", 4, 9, 50], ["drive", 2, -1, 0], ["stope", 2, 9, 50]]
    links = [["predecessor", "successor"], ["drive", "stope"], ["stope", "fill"]]
    design = write_design(
        tmp_path / "mine",
        activities=[*activities, ["fill", 1, -1, 0]],
        precedences=links,
        resources=[["resource", "capacity"], ["ore_t", 50]],
    )
    store_run(tmp_path, "run", design, {"first": 4, "drive": 4, "stope": 6, "fill": 7})
    assert "It waits for ore_t, of which there is too little to start sooner, even if drive" in why(tmp_path, "stope")
    assert "2 activities that it is tied to, stope would need more ore_t than there is" in why(tmp_path, "fill")


def test_names_go_with_ids_and_either_finds_the_activity(tmp_path):
    activities = [["id", "duration", "value", "Description"], ["9c_1", 2, -1, "North drive"], ["9c_2", 2, 9, "Stope"]]
    activities += [["9c_3", 2, 9, "Stope"], ["9c_4", 2, -1, "9c_1"], ["bare", 1, 1, ""]]
    links = [["predecessor", "successor"], ["9c_1", "9c_2"], ["9c_4", "9c_3"]]
    design = write_design(tmp_path / "mine", activities=activities, precedences=links, resources=None)
    store_run(tmp_path, "old", design, {})
    store_run(tmp_path, "run", design, {"9c_1": 2, "9c_2": 4})
    assert why(tmp_path, " north  DRIVE") == why(tmp_path, "9C_1") == why(tmp_path, "9c_1 (North drive)")
    said = why(tmp_path, "9c_2")
    assert said.startswith("9c_2 (Stope) runs from") and "its predecessor 9c_1 (North drive)." in said
    assert said.splitlines()[-1].startswith("9c_1 (North drive)")
    assert why(tmp_path, "bare").startswith("bare is left out")
    with pytest.raises(UsageError, match=r"2 activities are called 'stope': 9c_2 \(Stope\), 9c_3 \(Stope\)\."):
        why(tmp_path, "stope")
    with pytest.raises(UsageError, match=r"Did you mean 9c_1 \(North drive\)\?"):
        why(tmp_path, "Nort drive")
    compared = CliRunner().invoke(app, ["compare", "old", "run", "--workspace", str(tmp_path)])
    assert "9c_1 (North drive)" in compared.output

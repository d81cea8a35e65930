import pickle

import pytest

from storage import InputError, read_design
from storage.readers.sources import source_files
from tests.designs import faults, read, read_activities, warned, write

RUNNING = "status_date = 2027-01-06\n"


@pytest.mark.parametrize(("kind", "delay"), [("FS", 3 + 4), ("SS", 3 - 2 + 4), ("FF", 4), ("SF", -2 + 4)])
def test_each_link_type_is_a_delay_between_finishes(tmp_path, kind, delay):
    problem = read(tmp_path, precedences=f"predecessor,successor,type,lag\n007,7,{kind},4\n").problem()
    assert (problem.predecessor.tolist(), problem.successor.tolist(), problem.delay.tolist()) == ([0], [1], [delay])


def test_a_what_if_changes_only_what_it_names(tmp_path):
    settings = (
        "[scenarios.long]\nhorizon = 12\nannual_discount_rate = 0\ncost_factor = 2\ncapacity_factor = {ORE_T = 0.5}"
    )
    design = read_design(write(tmp_path, settings), {"horizon": 5})
    variant = design.variant("long")
    problem = variant.problem()
    assert problem.capacity.tolist() == [[1000] * 10 + [1250.25] * 2]
    assert (problem.value.tolist(), problem.discount_rate) == ([-2501, 1.5e6, 0], 0)
    assert design.problem().capacity.tolist() == [[2000] * 5]
    assert (design.what_ifs, variant.what_ifs) == (("long",), ()) and variant.fingerprint != design.fingerprint
    assert "the design has: long" in faults(design.variant, "short")[0]


@pytest.mark.parametrize(
    "columns", ["revenue,cost\nA,1,100,70", "revenue,cost\nA,1,100,-70", "value,revenue\nA,1,30,100"]
)
def test_a_price_change_scales_revenue_and_not_the_margin(tmp_path, columns):
    design = read_activities(tmp_path, f"id,duration,{columns}\n", "[scenarios.low]\nrevenue_factor = 0.5")
    assert (design.problem().value[0], design.variant("low").problem().value[0]) == (30, -20)


def test_progress_is_applied(tmp_path):
    progress = (
        "id,actual_start,actual_finish,remaining_duration\n7,2027-01-04,,4 d\n007,2026-12-31,2027-01-02,\nNA,,,0\n"
    )
    design = read(tmp_path, RUNNING, progress=progress)
    problem = design.problem()
    assert design.progress.rows() == [("007", 0, 2, None), ("7", 4, None, 4)]
    assert (problem.value.tolist(), problem.deadline[:2].tolist()) == ([0, 1.5e6, 0], [2, 9])
    assert problem.earliest_start[2] == 6
    assert read_design(tmp_path, {"status_date": "8"}).problem().deadline[1] == 11


def test_a_remaining_duration_alone_means_under_way(tmp_path):
    design = read(tmp_path, RUNNING, progress="id,remaining_duration\n007,1\n7,3\n")
    assert design.progress.rows() == [("007", 5, None, 1)] and warned(design, "progress but no start")


def test_actuals_that_broke_a_link_are_a_warning(tmp_path):
    assert warned(read(tmp_path, RUNNING, progress="id,actual_start\n7,2\n"), "its predecessor 007 has not")


def test_progress_that_cannot_be_true_is_a_fault(tmp_path):
    found = faults(read, tmp_path, RUNNING, progress="id,actual_start\n7,9\n8,1\n007,1\n007,2\n")
    assert [fault.split(":")[0] for fault in found] == [
        "progress.csv, row 2",
        "progress.csv, row 3, column id",
        "progress.csv, row 5, column id",
    ]
    assert "status_date" in faults(read, tmp_path, progress="id,actual_start\n7,1\n")[0]


def test_the_files_of_a_source(tmp_path):
    write(tmp_path, **{"notes.pdf": "", ".hidden.csv": ""})
    names = [file.name for file in source_files(tmp_path)]
    assert names == ["activities.csv", "precedences.csv", "resources.csv", "scenario.toml"]
    assert [source_files(tmp_path / name) for name in ("notes.pdf", "activities.csv", "gone")] == [[], [], []]


def test_an_input_error_crosses_processes():
    error = pickle.loads(pickle.dumps(InputError.at("a.csv", "bad", 3, "id")))
    assert str(error) == "a.csv, row 3, column id: bad"

from orepass.problem import LEFT_OUT
from storage.results.start_schedule import freeze_exceptions, read_start
from tests.stored_runs import DATED, store_run, write_design

HEADER = ["id", "duration", "value", "calendar"]


def test_starts_are_kept_and_what_the_new_design_moves_or_lacks_is_named(tmp_path):
    rows = [[name, 2, 10, ""] for name in ("longer", "resting", "deleted", "later")]
    before = write_design(tmp_path / "a", activities=[HEADER, *rows], precedences=None, resources=None)
    run = store_run(tmp_path, "run", before, {"longer": 4, "resting": 6, "deleted": 8, "later": 30})
    rows = [["longer", 5, 10, ""], ["resting", 2, 10, "crew"], ["new", 1, 10, ""]]
    calendars = [["calendar", "from_period", "to_period"], ["crew", 5, 6]]
    design = write_design(
        tmp_path / "b", DATED, activities=[HEADER, *rows], precedences=None, resources=None, calendars=calendars
    )

    finish = read_start(run, design, design.problem())
    assert finish.tolist() == [7, 8, LEFT_OUT]
    moved, deleted = freeze_exceptions(run, design, design.problem(), finish, 10)
    assert moved.startswith("resting was frozen in period 5 (2027-01-19)") and "2 periods later" in moved
    assert deleted == "deleted was frozen, but is no longer in the design"


def test_work_that_waits_under_retained_logic_keeps_its_finish_and_not_its_actual_start(tmp_path):
    design = write_design(
        tmp_path / "mine",
        DATED + 'status_period = 32\nout_of_sequence = "retain"\n',
        activities=[HEADER, ["A", 10, -100, ""], ["B", 20, -2000, ""]],
        precedences=[["predecessor", "successor"], ["A", "B"]],
        resources=None,
        progress=[["id", "actual_start", "percent_complete"], ["B", 22, "50%"]],
    )
    run = store_run(tmp_path, "run", design, {"A": 41, "B": 90})
    finish = read_start(run, design, design.problem())
    assert finish.tolist() == [41, 90]
    assert [freeze_exceptions(run, design, design.problem(), finish, last) for last in (45, 85)] == [[], []]

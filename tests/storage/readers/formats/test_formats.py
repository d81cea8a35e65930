import shutil

import numpy as np
import pytest

from orepass.rules.timing import NO_SOURCE, Flows, Timing
from storage import read_design
from storage.readers.sources import source_files
from tests.designs import SAMPLES, faults, warned


def edited(tmp_path, name, old, new):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    text = (SAMPLES / name).read_text(encoding="utf-8")
    assert old in text
    (tmp_path / name).write_text(text.replace(old, new), encoding="utf-8")
    return tmp_path / name.replace(".prec", ".cpit")


@pytest.mark.parametrize(("name", "horizon"), [("four.sm", 20), ("four.rcp", 12)])
def test_project_benchmarks(name, horizon):
    design = read_design(SAMPLES / name)
    problem = design.problem()
    assert problem.activity_names == ("1", "2", "3", "4")
    assert (problem.duration.tolist(), problem.value.tolist()) == ([0, 8, 4, 0], [0, 1, 1, 0])
    assert problem.use.tolist() == [[0, 0], [4, 0], [3, 1], [0, 0]]
    assert problem.capacity.tolist() == [[5] * horizon, [2] * horizon]
    assert design.links.rows() == [(*pair, "FS", 0) for pair in ("12", "13", "24", "34")]
    assert (problem.discount_rate, design.warnings) == (0.001, ())


def test_minelib_leaves_its_first_period_undiscounted():
    design = read_design(SAMPLES / "pit.cpit")
    problem = design.problem()
    assert design.activities["value"].to_list() == [-1.125, -2, 10]
    assert problem.npv(np.array([1, 1, 2])) == pytest.approx(-3.125 + 10 / 1.25)
    assert (problem.capacity.tolist(), problem.delay.tolist()) == ([[20, 10]], [0, 0])
    assert read_design(SAMPLES / "pit.cpit", {"discount_rate": 0.5}).problem().npv(np.ones(3, int)) == pytest.approx(
        6.875
    )
    assert source_files(SAMPLES / "pit.cpit") == [SAMPLES / "pit.cpit", SAMPLES / "pit.prec"]


def test_an_ultimate_pit_has_one_period_and_no_limits():
    problem = read_design(SAMPLES / "pit.upit").problem()
    assert problem.capacity.shape == (0, 1) and problem.npv(np.ones(3, int)) == 6.875


@pytest.mark.parametrize(("limit", "capacity"), [("I 0 15", 15), ("G 0", 30)])
def test_a_lower_limit_of_zero_does_not_bind(tmp_path, limit, capacity):
    assert read_design(edited(tmp_path, "pit.cpit", "L 10", limit)).capacity()[0, 1] == capacity


@pytest.mark.parametrize(
    ("name", "first_links"),
    [("north.xer", [("A1000", "A1010", "FS", 0), ("A1010", "A1020", "FF", -1), ("A1010", "A1020", "SS", 2)]),
     ("north.xml", [("2", "3", "SS", 2), ("2", "4", "FS", 2), ("3", "4", "FF", 2), ("3", "4", "FS", 2)])],
)  # fmt: skip
def test_scheduler_exports(name, first_links):
    design = read_design(SAMPLES / name, {"horizon": 30})
    drive = design.attributes["name"].index_of("Galería norte")
    assert design.links.rows() == first_links
    assert design.activities.select("duration", "value").row(drive) == (5, -1200.5)
    assert design.activities.select("duration", "value", "earliest_start").row(-1) == (3, 9000, 12)
    assert (design.activities.height, design.use.row(drive), design.capacity()[0, 0]) == (3, (1.5,), 2)
    assert warned(design, "left out")
    assert warned(design, "no discount_rate") and not warned(design, "no horizon")


def test_primavera_limits_change_by_date():
    assert read_design(SAMPLES / "north.xer").capacity()[0, 9:11].tolist() == [2, 3]


@pytest.mark.parametrize("name", ["north.xer", "north.xml"])
def test_an_export_without_revenue_says_so_until_a_field_is_mapped(tmp_path, name):
    path = edited(tmp_path, name, "Revenue", "Gold")
    assert warned(read_design(path), "no revenue") and warned(read_design(path), "no activity earns")
    (tmp_path / "north.toml").write_text('[columns]\nrevenue = "Gold"')
    assert read_design(path).activities["value"][-1] == 9000


def test_an_export_in_a_folder_takes_the_folders_tables(tmp_path):
    shutil.copy(SAMPLES / "north.xml", tmp_path)
    (tmp_path / "resources.csv").write_text("resource,capacity\nJumbo,7\n")
    assert read_design(tmp_path).capacity()[0, 0] == 7


def test_actual_dates_in_an_export_are_progress(tmp_path):
    actuals = "<ActualStart>2027-01-05T08:00:00</ActualStart><RemainingDuration>PT16H0M0S</RemainingDuration>"
    path = edited(tmp_path, "north.xml", "<Cost>", actuals + "<Cost>")
    assert warned(read_design(path), "status_date")
    assert read_design(path, {"status_date": "2027-01-07"}).progress.rows() == [("2", 2, None, 2)]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("four.sm", "0   N", "1   N", "nonrenewable"),
        ("four.sm", "   2        1  ", "   2        3  ", "row 11: should hold a job, 1 mode"),
        ("four.sm", "2   3\n", "2   9\n", "row 10, column successor: unknown activity '9'"),
        ("four.sm", "    5    2\n", "", "2 capacities"),
        ("four.rcp", "0 0 0 0\n", "0 0", "ends before the end of job 4"),
        ("four.rcp", "4 2\n", "3 2\n", "goes on after its 3 jobs"),
        ("four.rcp", "4 2\n", "4000000000 2\n", "too large"),
        ("pit.cpit", "L 10", "G 5", "row 9: resource 0 must use at least 5"),
        ("pit.cpit", "L 10", "I 5 10", "only upper limits"),
        ("pit.cpit", "2 0 10\nEOF", "", "half copied"),
        ("pit.cpit", "2 0 10", "2 0 -1", "negative coefficient"),
        ("pit.cpit", "NBLOCKS: 3", "NBLOCKS: 30000000000", "too large"),
        ("pit.prec", "2 2 0 1\n", "", "2 of the 3 blocks"),
        ("north.xer", "%E", "", "half copied"),
        ("north.xer", "PR_FF", "PR_XX", "row 29, column type: unknown link type"),
        pytest.param("north.xml", "PT40H", f"PT{'9' * 400}H", "should be like PT8H", id="endless"),
        ("north.xml", "<Type>3<", "<Type>9<", "unknown link type"),
        ("north.xml", "10</PredecessorUID><Type>1", "10</PredecessorUID><Type>3", "summary task"),
        ("north.xml", "<Project ", '<!DOCTYPE p [<!ENTITY a "b">]><Project ', "DOCTYPE"),
    ],
)
def test_what_is_damaged_or_not_modelled_is_refused(tmp_path, name, old, new, cause):
    (fault,) = faults(read_design, edited(tmp_path, name, old, new))
    assert fault.startswith(name) and cause in fault


def test_a_pcpsp_sends_shares_of_a_block_to_destinations():
    problem = read_design(SAMPLES / "pit.pcpsp").problem()
    assert (problem.resource_names, problem.destinations.capacity.tolist()) == (("R0",), [np.inf, 15])
    # Half of block 1 is processed beside block 2, and the first period is not discounted.
    flows = Flows(*map(np.array, ([1] * 4, [0, 1, 1, 2], [NO_SOURCE] * 4, [0, 0, 1, 1], [10.0, 5, 5, 10])))
    assert problem.npv(Timing(np.ones(3, int), flows=flows)) == pytest.approx(-1 + (-2 + 3) / 2 + 10)
    assert source_files(SAMPLES / "pit.pcpsp") == [SAMPLES / "pit.pcpsp", SAMPLES / "pit.prec"]


def test_a_pcpsp_has_targets_for_limits_that_are_no_plain_capacity(tmp_path):
    design = read_design(edited(tmp_path, "pit.pcpsp", "1 1 L 15", "1 1 I 5 20"))
    assert design.targets["at", "from_period", "min", "max"].rows() == [("D1", 1, None, 15), ("D1", 2, 5, 20)]
    barred = read_design(edited(tmp_path, "pit.pcpsp", "0 -1 -4", "0 -1 -5.36e19"))
    assert barred.places().takes[:, 1].tolist() == [False, True, True] and barred.best_cash().tolist() == [-1, 3, 10]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("GENERAL_SIDE_CONSTRAINTS: 0", "GENERAL_SIDE_CONSTRAINTS: 2", "row 7: has 2 general side constraint(s)"),
        ("2 0 0 10", "2 0 0 12", "resource 0 counts a block differently"),
        ("2 1 1 10", "2 2 1 10", "there is no destination 2"),
    ],
)
def test_what_a_pcpsp_cannot_have(tmp_path, old, new, cause):
    assert cause in faults(read_design, edited(tmp_path, "pit.pcpsp", old, new))[0]

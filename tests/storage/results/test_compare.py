from copy import deepcopy

from pytest import approx

from storage.results import StoredRun
from storage.results.compare import compare_runs
from tests.stored_runs import ACTIVITIES, BEST, DATED, FORMULA, LINKS, MARKUP, NPV, RESOURCES, store_run, write_design


def compared(tmp_path, best=BEST, **changes):
    before = store_run(tmp_path, "before", write_design(tmp_path / "before"))
    after = store_run(tmp_path, "after", write_design(tmp_path / "after", **changes), best)
    return compare_runs(StoredRun(before), StoredRun(after))


def test_equal_runs_differ_in_nothing(tmp_path):
    found = compared(tmp_path)
    assert (found.npv_change, found.settings, found.unchanged, found.same_footing) == (0, {}, 4, True)
    assert [table.height for table in (found.inputs, found.added, found.dropped, found.moved)] == [0] * 4


def test_added_dropped_and_moved(tmp_path):
    found = compared(tmp_path, {"decline": 10, FORMULA: 35, "waste": 5}, scenario=DATED + "seed = 7\n")
    assert found.npv_change == approx(-100 / 1.001**10 + 1000 / 1.001**35 - 30 / 1.001**5 - NPV)
    assert found.settings == {"seed": (0, 7)}
    assert found.added["activity_id"].to_list() == ["waste"]
    assert found.dropped["activity_id"].to_list() == [MARKUP, "007"]
    assert found.moved.select("activity_id", "shift").rows() == [(FORMULA, 5)]


def test_each_edit_of_the_design_is_listed_once(tmp_path):
    activities = deepcopy(ACTIVITIES[:-1])
    activities[2][2], activities[2][3], activities[3][5] = 1200, 45, "pillar"
    activities.append(["new", *ACTIVITIES[-1][1:]])
    links = [*LINKS[:-1], ["decline", "new", "SS", 1]]
    found = compared(tmp_path, activities=activities, precedences=links, resources=[*RESOURCES, ["ore_t", 60.5, 50]])
    assert set(found.inputs.rows()) == {
        ("activity", "new", "", None, "in the design"),
        ("activity", "waste", "", "in the design", None),
        ("activity", FORMULA, "value", "1000", "1200"),
        ("activity", FORMULA, "use of ore_t", "50", "45"),
        ("activity", MARKUP, "attribute kind", "stope", "pillar"),
        ("link", "far -> past far", "FS", "lag 0", None),
        ("link", "decline -> new", "SS", None, "lag 1"),
        ("resource", "ore_t", "capacity from period 50", None, "60.5"),
    }


def test_a_later_start_date_moves_everything(tmp_path):
    found = compared(tmp_path, scenario=DATED.replace("01-15", "01-18"))
    assert (found.moved["shift"].to_list(), found.shift_unit, found.same_footing) == ([3] * 4, "days", False)

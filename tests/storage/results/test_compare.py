from copy import deepcopy

import numpy as np
from pytest import approx

from storage.results import StoredRun
from storage.results.compare import compare_runs
from tests.stored_runs import (
    ACTIVITIES,
    BEST,
    DATED,
    FORMULA,
    HEADROOM,
    LESSER,
    LINKS,
    MARKUP,
    NPV,
    RESOURCES,
    RULED,
    RULED_BEST,
    store_run,
    write_design,
    write_ruled_design,
)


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
    alike = found.like_for_like
    assert (alike.npv_before, alike.npv_after, alike.gap_before) == approx(
        np.array([NPV, NPV / 1.001**3, HEADROOM]) * 1.001**3
    )


def test_a_change_is_set_against_the_gaps(tmp_path):
    small, large = (
        compared(tmp_path / name, best).like_for_like for name, best in (("a", BEST | {"waste": 5}), ("b", LESSER))
    )
    assert (small.npv_change, small.exceeds_gaps, small.rebased) == (approx(-30 / 1.001**5), False, False)
    assert large.npv_change < -HEADROOM and large.exceeds_gaps


def test_like_for_like_the_same_plan_is_worth_the_same_and_a_delay_costs(tmp_path):
    on_plan = [["id", "actual_start", "actual_finish"], ["decline", 1, 10], [FORMULA, 11, ""]]
    rebased = {name: finish - 10 for name, finish in BEST.items() if name != "decline"}
    without_the_past = {
        "activities": [row for row in ACTIVITIES if row[0] != "decline"],
        "precedences": [row for row in LINKS if row[0] != "decline"],
    }
    for name, best, changes in (
        ("actuals", BEST, {"scenario": DATED + "status_period = 15", "progress": on_plan}),
        ("rate", BEST, {"scenario": DATED.replace("0.001", "0.002")}),
        ("timing", BEST, {"scenario": DATED + 'cash_timing = "spread"'}),
        ("new start", rebased, {"scenario": DATED.replace("01-15", "01-25"), **without_the_past}),
    ):
        found = compared(tmp_path / name, best, **changes)
        assert abs(found.npv_change) > 1 and found.like_for_like.npv_change == approx(0, abs=1e-9), name
        assert name == "timing" or found.like_for_like.npv_after == approx(found.after["npv"])

    # Work that should have been done by now is still to earn in the second run alone, which must not count as a gain.
    late = {name: finish + 25 * (name != "decline") for name, finish in BEST.items()}
    found = compared(tmp_path, late, scenario=DATED + "status_period = 36", progress=on_plan[:2])
    assert found.like_for_like.npv_change == approx((1000 / 1.001**30 + 500 / 1.001**42) * (1.001**-25 - 1))


def test_like_for_like_is_net_of_penalties_at_the_second_rate(tmp_path):
    runs = [
        StoredRun(
            store_run(tmp_path, rate, write_ruled_design(tmp_path / rate, RULED.replace("0.001", rate)), RULED_BEST)
        )
        for rate in ("0.001", "0.002")
    ]
    alike = compare_runs(*runs).like_for_like
    assert runs[1].info["penalties"] > 0 and (alike.npv_before, alike.npv_after) == approx([runs[1].info["npv"]] * 2)


def test_noise_in_the_last_digit_is_no_change(tmp_path):
    def run(name, *ounces):
        rows = [["id", "duration", "value", "ounces"], *([f"S{n}", 1, 5, each] for n, each in enumerate(ounces))]
        design = write_design(tmp_path / name, activities=rows, precedences=None, resources=None)
        return StoredRun(store_run(tmp_path, name, design, {"S0": 1}))

    found = compare_runs(run("before", 2314.853752941215, 2314.85375), run("after", 2314.853752941216, 2314.85376))
    assert found.inputs.rows() == [("activity", "S1", "attribute ounces", "2314.85375", "2314.85376")]


def test_work_under_way_in_an_earlier_format_is_not_taken_for_a_real_change(tmp_path):
    progress = [["id", "actual_start", "actual_finish"], ["decline", 1, 10], [FORMULA, 11, ""]]
    design = write_design(tmp_path / "mine", DATED + "status_period = 15", progress=progress)
    plans = {"old": {"decline": 10, FORMULA: 30}, "new": BEST}
    old, new = (StoredRun(store_run(tmp_path, name, design, best)) for name, best in plans.items())
    assert compare_runs(old, new).like_for_like.exceeds_gaps
    old.info["format_version"] = 2
    for found in (compare_runs(old, new), compare_runs(new, old)):
        assert found.like_for_like.progress_revalued and not found.like_for_like.exceeds_gaps
    assert not compare_runs(old, old).like_for_like.progress_revalued

"""Progress as mines record it."""

import pytest
from pytest import approx

from orepass import Settings, solve
from tests.designs import faults, read_activities
from tests.scheduler_files import activity, p6_project, read_xer

MARCH = "horizon = 120\ndiscount_rate = 0.001\nstart_date = 2027-01-01\nstatus_date = 2027-03-01\n"
STOPE = "id,duration,Tonnes,Au g/t,Cost $/t\nS,20,20000,4,50\n"
GOLD = {"quantities": "quantity,amount,grade,unit\nGold,Tonnes,Au g/t,g\n", "prices": "quantity,price\nGold,100\n"}


def stope(folder, columns, cells, settings=""):
    progress = f"id,actual_start,{columns}\nS,2027-01-20,{cells}\n"
    return read_activities(folder, STOPE, scenario=MARCH + settings, progress=progress, **GOLD)


@pytest.mark.parametrize(
    ("columns", "cells", "left", "periods"),
    [
        ("remaining_duration", "10", 0.5, 10),
        ("% Complete", "40", 0.6, 12),
        ("Percent complete", "40%", 0.6, 12),
        ("Progress", "0.4", 0.6, 12),
        ("% Complete", "0%", 1, 20),
        ("Tonnes done,remaining_duration", "0,10", 1, 10),
        ("Tonnes done,remaining_duration", "21000,5", 0.25, 5),
        ("Tonnes done", "15000", 0.25, 5),
        ("Done (kt)", "15", 0.25, 5),
        ("Tonnes to date,remaining_duration", "15 kt,8", 0.25, 8),
    ],
)
def test_a_late_stope_has_the_share_left_that_was_recorded(tmp_path, columns, cells, left, periods):
    problem = stope(tmp_path, columns, cells, 'cash_timing = "spread"').problem()
    assert problem.duration.tolist() == [periods]
    assert (problem.value.item(), problem.sales.item()) == approx((-1e6 * left, 80_000 * left))


def test_metal_and_cost_follow_the_tonnes_and_grade_that_were_mined(tmp_path):
    design = stope(tmp_path, "% Complete,Actual tonnes,Actual Au g/t", "50,12000,3")
    problem = design.problem()
    assert (problem.value.item(), problem.sales.item()) == approx((-22_000 * 50, 12_000 * 3 + 10_000 * 4))
    assert design.totals("Tonnes") == approx([20_000])


def test_an_exports_own_start_finish_and_percent_complete_are_its_progress(tmp_path):
    design = read_activities(
        tmp_path,
        "ID,Duration,Value,Start,Finish,Percent Complete\nA,10,1,13/01/2027,25/01/2027,100\n"
        "B,20,1,20/02/2027,11/03/2027,25\nC,5,1,15/02/2027,19/02/2027,0\n",
        scenario=MARCH,
    )
    assert design.progress.select("id", "actual_start", "actual_finish").rows() == [("A", 13, 25), ("B", 51, None)]
    assert design.facts().remaining.tolist() == [0, 15, 5] and not design.warnings


@pytest.mark.parametrize(
    ("columns", "cells", "cause"),
    [
        ("% Complete", "140", "not a share from 0 to 100%"),
        ("Tonnes done", "300 m", "m cannot be converted to t"),
        ("Tonnes done", "-5", "is negative"),
    ],
)
def test_progress_that_cannot_be_right(tmp_path, columns, cells, cause):
    (fault,) = faults(stope, tmp_path, f"{columns},remaining_duration", f"{cells},3")
    assert fault.startswith(f"progress.csv, row 2, column {columns}") and cause in fault


@pytest.mark.parametrize(("setting", "finish"), [("", 64), ('out_of_sequence = "retained logic"', 74)])
def test_under_retained_logic_what_follows_work_done_out_of_sequence_waits(tmp_path, setting, finish):
    design = read_activities(
        tmp_path,
        "id,duration,value\nA,10,-500\nB,5,-100\nC,5,2000\n",
        precedences="predecessor,successor\nA,B\nB,C\n",
        progress="id,actual_start,actual_finish\nB,2027-01-20,2027-01-24\n",
        scenario=MARCH + setting,
    )
    assert solve(design.problem(), Settings(workers=1, work_limit=1)).finish[2] == finish


@pytest.mark.parametrize(
    ("flag", "setting", "followed"),
    [("Y", "", "retain"), ("N", "", "override"), ("Y", 'out_of_sequence = "override"', "override")],
)
def test_a_primavera_files_own_logic_is_followed(tmp_path, flag, setting, followed):
    design = read_xer(
        tmp_path, f"status_date = 2027-03-01\n{setting}", SCHEDOPTIONS=[{"proj_id": 1, "sched_retained_logic": flag}]
    )
    assert design.scenario.out_of_sequence == followed


def test_a_suspension_is_no_part_of_the_work(tmp_path):
    dates = {
        "act_start_date": "2027-03-01 08:00",
        "suspend_date": "2027-03-12 17:00",
        "resume_date": "2027-06-07 08:00",
    }
    design = read_xer(
        tmp_path,
        "status_date = 2027-06-07",
        PROJECT=[p6_project(last_recalc_date="2027-06-07 08:00")],
        TASK=[activity(1, 160, remain_drtn_hr_cnt=80, **dates)],
    )
    assert design.activities["duration"].item() == 20 and design.facts().left.tolist() == [0.5]


def test_another_rate_of_work_does_not_change_what_was_done(tmp_path):
    activities, what_if = "id,duration,value,kind\nS,20,1,stope\n", "[scenarios.slow]\nrate_factor = { stope = 0.5 }"
    progress = "id,actual_start,remaining_duration\nS,2027-01-20,5\n"
    design = read_activities(tmp_path, activities, scenario=MARCH + what_if, progress=progress)
    assert [each.facts().left.item() for each in (design, design.variant("slow"))] == [0.25, 0.25]

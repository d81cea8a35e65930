"""Pace, links that only order or that limit a wait, and limits on change."""

import numpy as np
import pytest

from orepass.problem import NO_MAX_LAG
from storage.readers.tables.reach import Reach
from tests.designs import faults, read_activities, warned

PAIR = "id,kind,duration,value\nA,drive,2,-1\nB,drive,2,9\n"
FILL = "id,duration,value,fill,min_pace\nF,7,-1,6300.8,{}\nS,10,9,0,\n"


def paces(folder, *cells, header="min_pace", **files):
    rows = "".join(f"A{number};{'fill' if number else 'stope'};2;1;{cell}\n" for number, cell in enumerate(cells))
    return read_activities(folder, f"id;kind;duration;value;{header}\n{rows}", **files).problem().min_pace.tolist()


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("min_pace", ("0.25", "0", "", "1")),
        ("Min. pace", ("25%", "0%", "-", "100%")),
        ("Minimum pace", ("25", "0", "", "100")),
        ("Min pace (%)", ("25", "0", "", "100")),
        ("min_pace", ("0,25", "0", "", "100 %")),
    ],
)
def test_a_pace_is_a_share_or_percent(tmp_path, header, cells):
    assert paces(tmp_path, *cells, header=header) == [0.25, 0, 1, 1]


@pytest.mark.parametrize("cells", [("0.2", "1.5"), ("1", "2"), ("1", "-0.1"), ("1", "120%"), ("1", "3 t")])
def test_a_slip_in_a_pace_is_not_taken_for_percent(tmp_path, cells):
    (fault,) = faults(paces, tmp_path, *cells)
    assert "row 3, column min_pace" in fault


def test_kinds_give_a_pace_that_an_activity_may_overrule(tmp_path):
    assert paces(tmp_path, "", "", "0.5", kinds="kind,Min pace\nfill,10%\n") == [1, 0.1, 0.5]


@pytest.mark.parametrize(
    ("pace", "capacity", "basis", "lost"),
    [("", 900, "total", 2), (0.5, 900, "total", 0), (0.5, 400, "total", 2), (0, 400, "total", 0), (0, 900, "whole", 2)],
)
def test_work_that_may_slow_fits_a_smaller_capacity(tmp_path, pace, capacity, basis, lost):
    files = {"resources": f"resource,capacity,basis\nfill,{capacity},{basis}\n", "precedences": "from,to\nF,S\n"}
    design = read_activities(tmp_path, FILL.format(pace), **files)
    assert Reach(design).never_scheduled().sum() == lost and warned(design, "never scheduled") == bool(lost)


def test_slower_work_frees_a_resource_unless_something_says_that_it_is_held(tmp_path):
    design = read_activities(
        tmp_path,
        "id,duration,value,min_pace,r1,r2,jumbos,fans\nA,2,1,0.5,1,1,1,1\n",
        resources="resource,capacity,basis\nr1,1,\nr2,1,whole\njumbos,1,rate\nfans,1,\n",
    )
    assert design.problem().held.tolist() == [False, True, False, False]
    assert len(design.warnings) == 1 and warned(design, "'fans' has no `basis`, so work that slows frees a share")


@pytest.mark.parametrize(("pace", "is_held"), [(0.5, False), (1, True)])
def test_airflow_is_held_by_its_name_only_where_its_work_cannot_slow(tmp_path, pace, is_held):
    activities = f"id,duration,value,min_pace,air_m3s\nA,2,1,{pace},25\n"
    design = read_activities(tmp_path, activities, resources="resource,capacity\nair_m3s,57\n")
    assert design.problem().held.tolist() == [is_held] and warned(design, "'air_m3s' has no `basis`") != is_held


def test_split_work_needs_no_unbroken_stretch_and_can_keep_to_a_target(tmp_path):
    files = {
        "resources": "resource,capacity,from,to,basis\nfill,2000,,,total\nfill,0,6,7,\nfill,0,13,14,\n",
        "targets": "quantity,max\nfill,500\n",
    }
    lost = [Reach(read_activities(tmp_path, FILL.format(pace), **files)).never_scheduled()[0] for pace in ("", 0)]
    assert lost == [True, False]


def test_nothing_is_lost_with_a_predecessor_that_only_orders(tmp_path):
    table = "id,duration,value\nA,99,1\nB,2,1\n"
    for answer, lost in (("yes", [True, False]), ("", [True, True])):
        design = read_activities(tmp_path, table, precedences=f"predecessor,successor,Order only\nA,B,{answer}\n")
        assert Reach(design).never_scheduled().tolist() == lost


@pytest.mark.parametrize(("pace", "order_only"), [(0.5, ""), (1, "true")])
def test_a_cycle_of_lags_may_hold_with_slower_work_or_a_pillar(tmp_path, pace, order_only):
    table = "id,duration,value,min_pace\nA,2,1,{}\nB,9,1,\nC,2,1,\n"
    links = "predecessor,successor,type,max_lag,order_only\nA,B,SS,,\nB,C,FS,,{}\nA,C,FS,0,\n"
    assert "cannot hold" in faults(read_activities, tmp_path, table.format(1), precedences=links.format(""))[0]
    assert read_activities(tmp_path, table.format(pace), precedences=links.format(order_only)).links.height == 3


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("max_wait,wait_penalty", "14,100", (14, 100)),
        ("max_wait,wait_penalty", "2 weeks,$700/week", (14, 100)),
        ("Max wait (w),Wait penalty (k$/day)", "2,0.1", (14, 100)),
        ("max_wait,wait_penalty", "0,", (0, 0)),
        ("max_wait,wait_penalty", "14,0", (NO_MAX_LAG, 0)),
        ("max_wait,wait_penalty", ",100", (NO_MAX_LAG, 0)),
    ],
)
def test_a_wait_and_its_penalty(tmp_path, header, cells, expected):
    problem = read_activities(tmp_path, PAIR, precedences=f"predecessor,successor,{header}\nA,B,{cells}\n").problem()
    assert (problem.max_wait[0], problem.wait_penalty[0]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("cells", "cause"), [("3,2,", "below the lag"), ("0,2,-5", "negative"), ("0,2,5 $/t", "money per period")]
)
def test_a_wait_that_cannot_be_is_refused(tmp_path, cells, cause):
    links = f"predecessor,successor,lag,max_wait,wait_penalty\nA,B,{cells}\n"
    (fault,) = faults(read_activities, tmp_path, PAIR, precedences=links)
    assert "row 2" in fault and cause in fault


def test_rules_change_the_links_that_are_there(tmp_path):
    design = read_activities(
        tmp_path,
        PAIR + "S,stope,1,5\nT,stope,1,5\nU,stope,1,5\n",
        precedences="predecessor,successor,type,lag\nA,B,FS,0\nB,S,FS,0\nS,T,SS,3\nT,U,FS,0\n",
        sequencing="rule,predecessor,successor,same,order_only,max_wait,wait_penalty\n"
        "goes on,drive,drive,link,,7 d,50\npillar,stope,stope,link,yes,,\nsoon,ID=T,ID=U,link,,9,\n",
    )
    assert design.links_with_rules["successor", "type", "lag", "order_only", "max_wait", "wait_penalty"].rows() == [
        ("B", "FS", 0, None, 7, 50),
        ("S", "FS", 0, None, None, None),
        ("T", "SS", 3, True, None, None),
        ("U", "FS", 0, True, 9, None),
    ]


def test_a_change_is_limited_only_between_whole_windows(tmp_path):
    design = read_activities(
        tmp_path,
        "id,duration,value,dev_m\nA,1,1,10\n",
        "[scenarios.loose]\ntarget_factor = { steady = 2 }",
        targets="target,quantity,per,from,max_rise,Max fall\nsteady,dev_m,3,2,0.5 km,0\n",
    )
    (target,), none = design.problem().targets, np.inf
    assert target.max_rise.tolist() == [none, none, 500, 500, 500, 500, none]
    assert target.max_fall.tolist() == [none, none, 0, 0, 0, 0, none]
    assert design.variant("loose").problem().targets[0].max_rise[2] == 1000


@pytest.mark.parametrize(("other", "members"), [("", [1]), ("0", [1, 2])])
def test_a_resource_left_blank_meets_no_comparison(tmp_path, other, members):
    design = read_activities(
        tmp_path,
        f"id,duration,value,ore_t\nA,1,1,\nB,1,1,3\nC,1,1,{other}\nD,1,1,9\n",
        resources="resource,capacity\nore_t,10\n",
        targets="quantity,where,max\nactive,ore_t<5,1\n",
    )
    assert design.problem().targets[0].member.tolist() == members

"""Durations, values, use and links that follow from rules beside the activities."""

from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from storage import read_design
from storage.design_store import load_design, save_design
from storage.draft import write_draft
from tests.designs import faults, read_activities, warned, write_workbook

EXAMPLES = Path(__file__).parents[4] / "examples" / "workbook"
OUNCE, POUND = 31.1034768, 453.59237
YEAR = "horizon = 365\ndiscount_rate = 0\nstart_date = 2027-01-01\n"
LEVELS = (
    "id,Type,Level,duration,value,predecessors\nE1,Raise,100,1,0,\nE2,Raise,200,1,0,\nV1,Raise,100,1,0,\n"
    "S1,Stope,100,2,9,V1\nS2,Stope,200.0,2,9,\nF1,Fill,100,1,0,S1\nF2,Fill,200,1,0,S2+3d\nS3,Stope,,2,9,\n"
)


def durations(design):
    return design.activities["duration"].to_list()


def test_the_example_is_its_tasks_sheet_with_rules_beside_it(tmp_path):
    kept, ruled = (openpyxl.load_workbook(EXAMPLES / name) for name in ("as-kept.xlsx", "gold.xlsx"))
    assert all(list(sheet.values) == list(ruled[sheet.title].values) for sheet in kept)
    design = read_design(EXAMPLES / "gold.xlsx")
    decline, drive, stope = design.positions(design.activities["id"].gather([0, 5, 7]))
    assert design.warnings == () and design.scenario.annual_discount_rate == pytest.approx(0.08)
    assert [durations(design)[at] for at in (decline, drive, stope)] == [45, 27, 21]
    assert design.activities["value"][int(drive)] == -(60 * 4800 + 3300 * 45)
    assert design.best_cash()[stope] == pytest.approx(18400 * (4.16 * 0.93 * 2600 / OUNCE - 110))
    assert design.use.columns == ["Jumbos"] and design.use["Jumbos"].value_counts().sort("Jumbos").rows() == [
        (0, 108),
        (1, 42),
    ]
    limits = [(30000, None, "month"), (400, None, "month"), (2, None, "period"), (None, 3, "month")]
    assert design.targets.select("max", "min", "per_unit").rows() == limits
    assert design.time_off.rows()[:2] == [("site", 357, 368), ("site", 723, 734)]
    made = dict(design.links_with_rules["rule"].drop_nulls().value_counts().rows())
    assert made == {"second egress": 48, "fill in time": 48, "development ahead": 12}
    assert (design.label("kind")[0], design.label("name")[0]) == ("Decline", "Decline to 1000")
    stored = load_design(save_design(design, tmp_path))
    assert stored.fingerprint == design.fingerprint and durations(stored.variant("slow-development"))[0] == 56


def test_the_second_example_adds_pace_a_stockpile_site_costs_and_tax():
    design = read_design(EXAMPLES / "gold-site.xlsx")
    problem = design.problem()
    assert design.warnings == () and (problem.may_slow.sum(), design.is_capital().sum()) == (138, 30)
    assert problem.destinations.routed.sum() == 72 and [target.at for target in problem.targets] == [(0,), (), (), (0,)]
    assert problem.destinations.opening[1] == pytest.approx([8000, 8000 * 2.8 * 0.93 / OUNCE, 8000 * 2.8])
    assert problem.destinations.price[:, 0] == pytest.approx([2600, -4, -65])
    assert (problem.overheads[0].cost, problem.overheads[0].closing_cost) == pytest.approx((7.2e6 / 365, 3e6))


def test_a_draft_asks_what_the_export_does_not_say(tmp_path):
    write_draft(EXAMPLES / "as-kept.xlsx", tmp_path / "draft.xlsx")
    found = faults(read_design, tmp_path / "draft.xlsx")
    assert len(found) == 6 and sum("still to be filled in" in fault for fault in found) == 5
    (tmp_path / "x.csv").write_text("ID;Type;Length (m)\nA;Drive;60\nB;Raise;20\nC;Survey;\n")
    write_draft(tmp_path / "x.csv", tmp_path / "mine")
    assert (tmp_path / "mine" / "kinds.csv").read_text().splitlines() == [
        "kind,rate,Cost $/m,crews,min_pace,calendar,note",
        "Drive,,,,0.25,,1 activities",
        "Raise,,,,,,1 activities",
        "Survey,,,,,,1 activities",
    ]


@pytest.mark.parametrize(
    "table",
    [
        "id,value,Metres,Tonnes,Rate\nA,1,60,3000,120 m/mo\nB,1,,9000,900 t/d\n",
        'id,value,Length (ft),Ore (kt),Rate\nA,1,196.85,,1440 m per year\nB,1,,9,"900 tpd"\n',
        "id,value,Qty,Rate,Rate unit\nA,1,60,120,m/month\nB,1,9000,6300,t/w\n",
        "id,value,m,t,Rate (m/mo),Rate t/d\nA,1,60,3000,120,\nB,1,,9000,,900\n",
        "id,value,duration,Ore t,Waste t,Rate,Driving property\nA,1,16,1,1,9 t/d,\nB,1,,9000,5,900 t/d,Ore t\n",
        'id,value,Tonnes,Rate\nA,1,14400,900 t/d\nB,1,12000,"1,200 t/d"\n',
        "id;value;Tonnes;Rate\nA;1;;16 d\nB;1;9000;900,0 t/día\n",
    ],
)
def test_durations_from_rates(tmp_path, table):
    assert durations(read_activities(tmp_path, table, scenario=YEAR)) == [16, 10]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("5,6,9 t/d", "could be any of 'Ore t', 'Waste t'"),
        (",,9 t/d", "is blank, but the rate"),
        ("5,,9 m/d", "no column holds an amount in 'm'"),
        ("5,,9 t/shift", "not per hour"),
        ("5,,0 t/d", "above 0"),
        ("5,,", "neither a duration nor a rate"),
    ],
)
def test_a_rate_is_never_guessed_at(tmp_path, row, cause):
    (fault,) = faults(read_activities, tmp_path, f"id,value,Ore t,Waste t,Rate\nA,1,{row}\n")
    assert "row 2" in fault and cause in fault


def test_kinds_fill_blanks_and_a_what_if_on_rates_keeps_amounts_and_machines(tmp_path):
    design = read_activities(
        tmp_path,
        "id,Type,Tonnes,Rate,value\nA,Stope,900,,1\nB,stope,900,300 t/d,1\nC,Fill,450,,1\n",
        "[scenarios.slow]\nrate_factor = 0.5\n[scenarios.fill]\nrate_factor = { fill = 2 }",
        kinds="kind,rate,LHD\nStope,100 t/d,1\nall,200 t/d,2\n",
        resources="resource,capacity\nLHD,2\nTonnes,900\n",
    )
    slow = design.variant("slow")
    assert (durations(design), durations(slow), durations(design.variant("fill"))) == ([9, 3, 3], [18, 6, 5], [9, 3, 2])
    assert slow.use.rows() == [(1, 50), (1, 150), (2, 90)]


def test_a_kind_that_the_costs_leave_out_is_named(tmp_path):
    table, kinds = (
        "id,kind,duration,Tonnes,NSR $/T\nA,Stope,1,2,9\nB,Stop,1,2,9\n",
        "kind,COST\n,$/t\nStope,5\nFill,1\n",
    )
    design = read_activities(tmp_path, table, kinds=kinds)
    assert design.activities["value"].to_list() == [8, 18] and warned(design, "1 activities, of the kinds 'Stop'")


def test_a_fault_in_a_kind_names_its_own_row(tmp_path):
    table = "id,kind,Tonnes,value\nA,s,1,1\nB,s,1,1\n"
    (fault,) = faults(read_activities, tmp_path, table, kinds="kind,rate\ns,fast\n")
    assert fault.startswith("kinds.csv, row 2, column rate")
    assert (
        "row 2 gives 2 of the same"
        in faults(read_activities, tmp_path, table, kinds="kind,rate\ns,1 t/d\ns,2 t/d\n")[0]
    )


@pytest.mark.parametrize(
    ("name", "use", "basis", "expected"),
    [("jumbos", 1, "", 1), ("J7", 2, "", 2), ("crew", 0.5, "", 0.5), ("air", 35, "whole", 35), ("dev_m", 7, "", 4)],
)
def test_machines_stay_whole_and_amounts_are_spread(tmp_path, name, use, basis, expected):
    resources = f"resource,capacity,basis\n{name},99,{basis}\n"
    design = read_activities(
        tmp_path, f"id,duration,value,{name}\nA,8 d,1,{use}\n", 'period = "week"', resources=resources
    )
    assert design.use[name][0] == pytest.approx(expected)


def test_unit_costs_add_up_and_are_not_counted_twice(tmp_path):
    table = "id,duration,Metres,Tonnes,Cost ($/m),Haulage cost $/t,NSR $/t,Fixed cost,Cost\nA,1,2,10,100,3,50,7,"
    assert read_activities(tmp_path, table).activities.select("value", "revenue").row(0) == (263, 500)
    stated = read_activities(tmp_path, table + "200")
    assert stated.activities["value"][0] == 300 and warned(stated, "make 237")
    table = "id,duration,revenue,ore_t,Cost $/t\nA,2,9,10,1\n"
    assert "`basis`" in faults(read_activities, tmp_path, table, resources="resource,capacity\nore_t,10\n")[0]


@pytest.mark.parametrize(
    ("header", "grade", "recovery", "price", "cash"),
    [
        ("Au (g/t)", "2", "93%", "2600,$/oz", 2000 * 0.93 / OUNCE * 2600),
        ("Au ppm", "2", "93", "80 $/g,", 2000 * 0.93 * 80),
        ("Cu %", "1.5", "0.9", "4,US$/lb", 15e6 * 0.9 / POUND * 4),
        ("Cu", "1.5%", "Rec", "400,c/lb", 15e6 * 0.8 / POUND * 4),
    ],
)
def test_metal_from_tonnes_grade_recovery_and_price(tmp_path, header, grade, recovery, price, cash):
    design = read_activities(
        tmp_path,
        f"id,duration,Ore (kt),{header},Rec\nA,1,1,{grade},80%\nB,1,1,,\n",
        quantities=f"quantity,amount,grade,recovery\nmetal,Ore,{header},{recovery}\n",
        prices=f"quantity,price,unit\nmetal,{price}\n",
    )
    assert design.best_cash() == pytest.approx([cash, 0])


def test_rock_and_grades_take_no_metal_price(tmp_path):
    table, prices = "id,duration,Tonnes,Au g/t\nA,1,60,4\n", "quantity,price,unit\nTonnes,9,$/oz\nAu g/t,9,$/oz\n"
    rock, grade = faults(read_activities, tmp_path, table, prices=prices)
    assert "is rock" in rock and "is a grade" in grade


def test_links_by_rule_say_which_rule_made_them(tmp_path):
    rules = "rule,before,after,same,lag,max_lag\negress,id=E*,Stope,Level,2,\nfill,Stope,Fill,link,,30 d\n"
    design = read_activities(tmp_path, LEVELS, sequencing=rules)
    assert set(design.links_with_rules.select("predecessor", "successor", "lag", "max_lag", "rule").rows()) == {
        ("E1", "S1", 2, None, "egress"),
        ("E2", "S2", 2, None, "egress"),
        ("V1", "S1", 0, None, None),
        ("S1", "F1", 0, 30, "fill"),
        ("S2", "F2", 0, 30, "fill"),
        ("S2", "F2", 3, None, None),
    }
    assert warned(design, "1 of its 3 successors have no such") and warned(design, "1 of its 3 predecessors")
    (fault,) = faults(read_activities, tmp_path, LEVELS, sequencing="before,after,same\nid=F1,Stope,Level\n")
    assert "cycle" in fault


def test_a_capacity_between_two_dates_interrupts_the_others(tmp_path):
    table, rows = (
        "id,duration,value,crew\nA,1,1,1\n",
        "resource,capacity,From,To\ncrew,2,,\ncrew,0,2027-01-03,2027-01-04\n",
    )
    design = read_activities(tmp_path, table, resources=rows + "crew,5,4,\n")
    assert design.capacity()[0, :6].tolist() == [2, 2, 0, 0, 5, 5]
    assert "some of these periods" in faults(read_activities, tmp_path, table, resources=rows + "crew,5,4,9\n")[0]
    design = read_activities(tmp_path, table, resources="resource,capacity,To\ncrew,2,5\n")
    assert np.flatnonzero(design.capacity()[0]).tolist() == [0, 1, 2, 3, 4] and warned(design, "in 15 periods")


@pytest.mark.parametrize(
    "resources",
    [
        "resource,Type,Limit\nore,Min,3\n",
        "resource,Sense,Limit\nore,>=,3\n",
        "resource,Limit\nMinimum ore,3\n",
        "resource,Limit,Unit\nore,3,g/t min\n",
        "resource,Min,Max\nore,3,9\n",
    ],
)
def test_a_minimum_is_never_read_as_a_capacity(tmp_path, resources):
    (fault,) = faults(read_activities, tmp_path, "id,duration,value,ore\nA,1,1,1\n", resources=resources)
    assert "row 2" in fault and "minimum" in fault


def test_a_target_takes_the_limits_that_have_its_name(tmp_path):
    design = read_activities(
        tmp_path,
        "id,duration,value,Tonnes\nA,1,1,1\n",
        resources="Constraint,Type,Limit,Unit,From\nMill,Max,30,kt/month,\nMill,Max,40,kt/month,2027-02-01\nMill,Min,5,t/d,\n",
        targets="target,quantity\nmill,Tonnes\n",
        scenario=YEAR,
    )
    assert design.targets.select("min", "max", "per_unit", "from_period", "to_period").rows() == [
        (None, 30000, "month", None, 31),
        (None, 40000, "month", 32, None),
        (5, None, "period", None, None),
    ]


@pytest.mark.parametrize(
    ("row", "annual"),
    [
        (("Discount rate", 0.08), None),
        (("Discount rate", "8%"), None),
        (("Discount rate", 0.08, "per year"), 0.08),
        (("Discount rate", "8% p.a."), 0.08),
        (("Discount rate (%/yr)", 8), 0.08),
        (("Discount rate", 0.08, "per period"), 1.08**365 - 1),
    ],
)
def test_a_sheet_is_asked_what_its_discount_rate_is_per(tmp_path, row, annual):
    book = write_workbook(
        tmp_path / "a.xlsx", scenario=[row, ("Horizon", 4, "years"), ("Start date", date(2027, 1, 1))]
    )
    if annual is None:
        assert "per year, or per period" in faults(read_design, book)[0]
    else:
        scenario = read_design(book).scenario
        assert (scenario.horizon, scenario.annual_discount_rate) == (1460, pytest.approx(annual))


def test_another_period_warns_of_bare_durations(tmp_path):
    assert warned(read_activities(tmp_path, "id,duration,value\nA,3,1\n", 'period = "week"'), "3 here is 21 days")
    assert not read_activities(tmp_path, "id,duration (periods),value\nA,3,1\n", 'period = "week"').warnings


def test_a_warning_counts_what_is_lost_and_advises_what_would_help(tmp_path):
    table = "id,duration,value,Total ore,predecessors\nS,10,70,9000,\nF,1,-1,,S\nT,10,30,10,F\nU,1,100,5,\n"
    (warning,) = read_activities(tmp_path, table, resources="resource,capacity\nore,25000 t/month\n").warnings
    assert all(
        words in warning for words in ("25,000 a month", "to 822", ": 900", "3 of 4", "100 of the 200", "targets")
    )
    assert "totals" not in warning
    table, resources = "id,duration,value,crew\nA,12,1,1\n", "resource,capacity,from,to\ncrew,1,,\ncrew,0,10,10\n"
    assert warned(read_activities(tmp_path, table, resources=resources), "no unbroken stretch")


def test_a_huge_loss_means_never(tmp_path):
    design = read_activities(tmp_path, "id,duration,value,predecessors\nA,1,-5.36e19,\nB,1,5,A\nC,1,2,\n")
    assert design.activities["value"].to_list() == [0, 5, 2] and warned(design, "2 of 3 activities")
    assert (design.problem().earliest_start > 20).tolist() == [True, False, False]


def test_a_draft_is_made_around_a_folder_of_exports(tmp_path):
    (export := tmp_path / "export").mkdir()
    (export / "Tasks.csv").write_text("ID,Duration,Value\nA,2,-5\nB,3,9\n")
    (export / "Dependencies.csv").write_text("Predecessor,Successor\nA,B\n")
    added = write_draft(export, tmp_path / "mine")
    assert "scenario" in added and not {"activities", "precedences"} & set(added)
    assert (tmp_path / "mine" / "Tasks.csv").read_text() == (export / "Tasks.csv").read_text()

"""What each column is taken to mean, and how a design overrules that."""

import pytest
from pytest import approx

from storage.design_store import load_design, save_design
from tests.designs import faults, read_activities, warned

MINE = """id,Type,Level,duration,value,Tonnes,Au g/t,Air (m3/s),Percent Complete,Score,Fans
D,Decline,900,4,-1,600,-99,20,0,7,1
O,Ore drive,900,2,1,100,2,20,0,8,1
S,STOPE ,875,10,9,300,6,35,0,9,2
F,Paste fill,875,5,-1,250,,,0,3,
"""
STATED = "quantity,unit,basis,weight,where,role,material\n"


def meanings(design, *fields):
    return {row.quantity: tuple(getattr(row, field) for field in fields) for row in design.quantities}


def test_columns_are_understood_from_their_headers(tmp_path):
    roles = {
        ("mean", "grade"): [
            "Au g/t",
            "au_gpt",
            "Cu %",
            "HeadGrade",
            "Ley Cu",
            "ag_g_t",
            "Zn (pct)",
            "Cu",
            "AuEq",
            "AuGrade",
        ],
        ("total", "metal"): ["Ounces", "metal_g", "Au oz", "cu_t"],
        ("total", "tonnes"): ["Tonnes", "ore_t", "Waste (t)", "Toneladas", "Stope tonnes"],
        ("total", "metres"): ["Metres", "lateral_m", "Length (m)", "Level development m"],
        ("total", "other"): ["fill_m3", "Truck hours", "TKM"],
        ("mean", "rate"): ["Haulage $/t", "Density (t/m3)", "Recovery %", "Powder factor (kg/t)"],
        ("held", "other"): ["Jumbos"],
        ("held", "flow"): ["air_m3s", "Power (kW)"],
        ("label", None): [
            "Level",
            "z",
            "Stope No",
            "mining_block",
            "Level (m)",
            "% Complete",
            "Design value index",
            "Collar RL (m)",
            "Cum. ore tonnes",
            "Cure time (days)",
            "Cut-off (g/t)",
        ],
    }
    headers = [header for names in roles.values() for header in names]
    design = read_activities(tmp_path, f"id,duration,value,{','.join(headers)}\nA,1,1{',2' * len(headers)}\n")
    assert meanings(design, "basis", "role") == {name: meant for meant, names in roles.items() for name in names}


def test_tonnes_are_split_into_ore_waste_and_fill_and_a_grade_is_of_the_ore(tmp_path):
    design = read_activities(tmp_path, MINE)
    parts = [design.totals(f"{material} Tonnes").tolist() for material in ("Ore", "Waste", "Fill")]
    assert parts == [[0, 100, 300, 0], [600, 0, 0, 0], [0, 0, 0, 250]]
    assert design.quantities["Au g/t"].weight == "Ore Tonnes"
    assert design.attributes["Au g/t"].to_list() == [None, 2, 6, None] and warned(design, "such as -99")


@pytest.mark.parametrize(
    ("columns", "rows", "ore"),
    [
        ("Type,Tonnes", ["Cut and fill stope,70", "Backfilling,50"], [70, 0]),
        ("Material,Tonnes,Au g/t", ["Ore,70,4", "Waste,50,0.2"], [70, 0]),
        ("Type,Tonnes", ["Stope,", "Decline,50"], [0, 0]),
        ("Type,Tonnes", ["Stope,70", "Stope,50"], [70, 50]),
    ],
)
def test_a_rule_can_name_the_ore_among_the_tonnes(tmp_path, columns, rows, ore):
    activities = f"id,duration,value,{columns}\nA,1,5,{rows[0]}\nB,1,-5,{rows[1]}\n"
    assert read_activities(tmp_path, activities).quantities["Tonnes"].basis == "total"
    design = read_activities(tmp_path, activities, targets="quantity,max\nore tonnes,0.1 kt\n")
    assert design.totals("Ore Tonnes").tolist() == ore and design.targets["max"].item() == approx(100)


def test_a_grade_is_weighted_by_all_the_columns_of_tonnes_that_have_it(tmp_path):
    design = read_activities(tmp_path, "id,duration,value,Dev tonnes,Stope tonnes,Au g/t\nA,1,1,10,,6\nB,1,1,,30,2\n")
    assert design.totals(design.quantities["Au g/t"].weight).tolist() == [10, 30]


def test_what_is_held_counts_whole_in_each_period_of_a_target(tmp_path):
    (target,) = read_activities(tmp_path, MINE, targets="quantity,max\nAir,40\n").problem().targets
    assert target.held and target.amount.tolist() == [20 * 4, 20 * 2, 35 * 10]


@pytest.mark.parametrize(
    "where", ["Type=stope", "stope", "type = Stope", "Type=ST*", "Au g/t>5", "Tonnes>=0.3 kt;Level=875.0"]
)
def test_one_rule_chooses_activities_in_every_table(tmp_path, where):
    design = read_activities(
        tmp_path,
        MINE,
        targets=f"quantity,where,max\nTonnes,{where},900\n",
        resources="resource,capacity,basis\nTonnes,900,total\n",
        kinds=f"where,Boggers\n{where},1\n",
        quantities=f"quantity,amount,where\nFeed,Tonnes,{where}\n",
        sequencing=f"rule,predecessor,successor\naccess,ID=D,{where}\n",
    )
    chosen = [design.totals(name).nonzero()[0].tolist() for name in ("Boggers", "Feed")]
    assert chosen == [[2], [2]] and design.problem().targets[0].member.tolist() == [2]
    assert design.links["successor"].to_list() == ["S"]


def test_groups_are_one_whatever_their_case(tmp_path):
    activities = "id,duration,value,Zone\nA,1,1,North\nB,1,1,NORTH\nC,1,1,South\n"
    (target,) = read_activities(tmp_path, activities, targets="quantity,by,max\nactive,Zone,1\n").problem().targets
    assert target.group.tolist() == [0, 0, 1]


def test_any_cell_can_be_overruled_and_is_stored_with_the_design(tmp_path):
    rows = "Tonnes,kt,,,,,waste\nScore,oz,total,,Type=Stope,metal,\nFans,,held,,,,\n"
    rows += "Air,,label,,,,\nAu g/t,ppb,,Tonnes,,,\n"
    design = read_activities(tmp_path / "a", MINE, quantities=STATED + rows, targets="quantity,max\nTonnes,500 t\n")
    found = meanings(design, "unit", "basis", "weight", "covers", "role", "material")
    assert (
        found.items()
        >= {
            "Tonnes": ("kt", "total", None, None, "tonnes", "waste"),
            "Score": ("oz", "total", None, "Type=Stope", "metal", None),
            "Fans": (None, "held", None, None, "other", None),
            "Air (m3/s)": ("m3/s", "label", None, None, None, None),
            "Au g/t": ("ppb", "mean", "Tonnes", None, "grade", None),
        }.items()
    )
    assert design.totals("Score").tolist() == [0, 0, 9, 0] and design.targets["max"].item() == 0.5
    stored = load_design(save_design(design, tmp_path))
    assert list(stored.quantities) == list(design.quantities) and stored.totals("Score").tolist() == [0, 0, 9, 0]
    plain = read_activities(tmp_path / "b", MINE, targets="quantity,max\nTonnes,0.5\n")
    assert stored.fingerprint == design.fingerprint != plain.fingerprint


def test_a_rate_is_summed_over_the_work(tmp_path):
    design = read_activities(tmp_path, "id,duration,value,Water (m3/week)\nA,14,1,70\n")
    assert design.totals("Water (m3/week)") == approx([140]) and design.quantities["Water (m3/week)"].total_unit == "m3"


def test_what_is_held_is_known_without_a_what_if(tmp_path):
    resources = "resource,capacity,basis\nTonnes,900,whole\nFans,900,rate\n"
    design = load_design(save_design(read_activities(tmp_path, MINE, resources=resources), tmp_path))
    assert design.problem().held.tolist() == [True, False]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Tones,kt,,,,,", "row 2, column quantity"),
        ("Score,,sum of,,,,", "total, rate, held, mean or label"),
        ("Score,,,Volume,,,", "row 2, column weight: unknown quantity 'Volume'"),
        ("Type,,total,,,,", "holds no numbers"),
        ("duration,,held,,,,", "a meaning of its own"),
    ],
)
def test_a_row_that_cannot_be_followed_is_refused(tmp_path, row, cause):
    (fault,) = faults(read_activities, tmp_path, MINE, quantities=f"{STATED}{row}\n")
    assert fault.startswith("quantities.csv") and cause in fault

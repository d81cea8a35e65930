"""A unit or a scale is understood or refused, and never dropped."""

import pytest
from pytest import approx

from storage import read_design
from storage.readers.cells.headings import header_unit
from storage.readers.cells.units import read_unit
from tests.designs import faults, read_activities, warned, write, write_workbook

OUNCE, SHORT_TON, POUND = 31.1034768, 0.90718474, 0.45359237
STOPE = "id,duration,value,Ore (kt),Au g/t,Air (m3/s),Trips\nS,10,1,2,5,35,400\n"


@pytest.mark.parametrize(
    ("given", "wanted", "factor"),
    [
        ("kt", "t", 1e3),
        ("Mt", "mt", 1e6),
        ("'000 tonnes", "kg", 1e6),
        ("short tons", "t", SHORT_TON),
        ("koz", "g", 1000 * OUNCE),
        ("Mlb", "t", 1000 * POUND),
        ("opt", "g/t", OUNCE / SHORT_TON),
        ("oz/t", "ppm", OUNCE),
        ("%", "gpt", 1e4),
        ("ft", "metres", 0.3048),
        ("cu yd", "m³", 0.764554857984),
        ("kcfm", "m3/s", 0.4719474432),
        ("MW", "kW", 1e3),
        ("c/lb", "$/t", 10 / POUND),
        ("US$ million", "k$", 1e3),
        ("trips", "trip", 1),
        ("'000t", "tonnes hoisted", 1e3),
        ("US tons", "kg", 1000 * SHORT_TON),
        ("miles de t", "t (dry)", 1e3),
    ],
)
def test_factors(given, wanted, factor):
    assert read_unit(given).to(read_unit(wanted)) == approx(factor)


@pytest.mark.parametrize(("given", "wanted"), [("m", "t"), ("m3/s", "m3"), ("loads", "t"), ("wmt", "dmt"), ("$", "oz")])
def test_what_cannot_be_converted(given, wanted):
    with pytest.raises(ValueError, match=given.split("/")[0].replace("$", r"\$")):
        read_unit(given).to(read_unit(wanted))


def test_units_in_headers():
    units = {"dev_m": "m", "Ore [kt]": "kt", "ag_g_t": "g/t", "Tonnes ('000)": "'000 t", "Daily ore t": "t/d"}
    units |= {"Tonnes x 1000": "'000 t", "OreKt": "kt", "Tonnes (M)": "million t", "Au g/t (cut)": "g/t"}
    units |= {"Cost per tonne ($)": "$/t", "Wet tonnes": "wmt", "Stope/Fill": "", "Zone c": "", "Level 1000": ""}
    assert {header: str(header_unit(header)) for header in units} == units


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Cost ($'000)", "4000"),
        ("Cost (000s)", "4000"),
        ("Cost k$", "4000"),
        ("Cost [$M]", "4"),
        ("Cost (US$ million)", "4"),
        ("cost_musd", "4"),
        ("Cost R'000", "4000"),
        ("Cost (Rm)", "4"),
        ("Costo miles de US$", "4000"),
        ("Cost $M real", "4"),
        ("Cost ($M) (real)", "4"),
        ("Cost ($'000) ($)", "4000"),
        ("Cost （$M）", "4"),
        ("Cost ($CAD)", "4000000"),
        ("Cost (incl. GST)", "4000000"),
        ("Cost", "$4M"),
        ("Cost", "4000k"),
        ("Cost ($'000)", "$4M"),
    ],
)
def test_scaled_money(tmp_path, header, cell):
    design = read_activities(tmp_path, f"id,duration,revenue,{header}\nS,1,3000000,{cell}\n")
    assert design.activities["value"].item() == approx(-1e6)


@pytest.mark.parametrize(
    ("activities", "cause"),
    [
        ("id,duration,Cost (grand)\nS,1,4\n", "no currency or scale"),
        ("All values in $'000\nid,duration,value\nS,1,4\n", 'row 1: "$\'000" above the header'),
        ("id,duration,value\nS,1,4 t\n", "row 2, column value"),
        ("id,duration,Revenue (USD),Cost (AUD)\nS,1,4,3\n", "one currency"),
        ("id,duration,Tonnes (wmt),Cost $/dmt\nS,1,4,3\n", "moisture"),
    ],
)
def test_money_that_is_not_understood(tmp_path, activities, cause):
    assert cause in faults(read_activities, tmp_path, activities)[0]


@pytest.mark.parametrize(
    ("targets", "limit"),
    [
        ("quantity,max\nOre (kt),1500 t\n", 1.5),
        ("quantity,Max (t)\nOre,1500\n", 1.5),
        ("quantity,max,unit\nOre,0.0015,Mt\n", 1.5),
        ("quantity,max\nOre,1500 t/month\n", 1.5),
        ("quantity,weight,max\nAu g/t,Ore,0.1 opt\n", 0.1 * OUNCE / SHORT_TON),
        ("quantity,max\nAir,100 kcfm\n", 47.19474432),
        ("quantity,max\nTrips,2k\n", 2000),
        ("quantity,max,Max unit\nOre,1500,t\n", 1.5),
        ("target,quantity,max\nMill feed (t/month),Ore,1500\n", 1.5),
    ],
)
def test_a_limit_is_converted_to_its_quantitys_unit(tmp_path, targets, limit):
    assert read_activities(tmp_path, STOPE, targets=targets).targets["max"].item() == approx(limit)


@pytest.mark.parametrize(
    ("table", "rows", "cause"),
    [
        ("targets", "quantity,max\nOre,1500 m\n", "row 2, column max: m cannot be converted to kt"),
        ("targets", "quantity,min\nOre,1.2 MTPA\n", "metric tonnes or in millions"),
        ("targets", "quantity,weight,min,penalty\nAu g/t,Ore,3,5 $/t ore\n", "cannot be per t of ore"),
        ("targets", "quantity,max\nTrips,2 kt\n", "has no unit to convert kt to"),
        ("targets", "quantity,per,max\nOre,year,2 kt/month\n", "its window is another"),
        ("targets", "quantity,per,max\nAir,month,40 m3/s\n", "is held"),
        ("resources", "resource,capacity,unit\nOre (kt),2400,m3/s\n", "cannot be converted"),
        ("prices", "quantity,price\nOre,5 $/m\n", "cannot be converted"),
    ],
)
def test_a_figure_that_cannot_be_converted_is_refused(tmp_path, table, rows, cause):
    (fault,) = faults(read_activities, tmp_path, STOPE, **{table: rows})
    assert fault.startswith(f"{table}.csv, row 2") and cause in fault


def test_capacities_expansions_prices_and_penalties_are_converted_too(tmp_path):
    design = read_activities(
        tmp_path,
        STOPE,
        resources="resource,capacity,basis\nOre (kt),3500 t/week,total\n",
        expansions="activity,resource,capacity\nS,Ore (kt),250 t/d\n",
        prices="quantity,price\nOre,-30 $/t\n",
        targets="quantity,min,Penalty ($/t)\nOre,100 t,25\n",
    )
    assert (design.capacity()[0, 0], design.expansions["capacity"].item()) == approx((0.5, 0.25))
    assert (design.prices["price"].item(), design.targets["penalty"].item()) == approx((-30_000, 25_000))


def test_cells_in_other_units_than_their_column(tmp_path):
    design = read_activities(tmp_path, "id,duration,value,Ore (t),Size\nA,1,1,1.5 kt,100 m\nB,1,1,300,100 ft\n")
    assert design.totals("Ore (t)").tolist() == [1500, 300] and design.totals("Size") == approx([100, 30.48])


@pytest.mark.parametrize(
    ("rock", "grade", "ounces"),
    [("Ore (st)", "Au opt", 2500), ("Tons", "Au opt", 2500), ("Ore (t)", "Au opt", 2500 / SHORT_TON)],
)
def test_metal_from_imperial_units(tmp_path, rock, grade, ounces):
    activities = f"id,duration,value,{rock},{grade}\nS,1,1,10000,0.25\n"
    design = read_activities(tmp_path, activities, quantities=f"quantity,amount,grade\nGold,{rock},{grade}\n")
    assert design.totals("Gold") == approx([ounces]) and warned(design, "1.102 st") == (rock == "Ore (t)")


def test_wet_and_dry_tonnes(tmp_path):
    activities = "id,duration,Size (wmt),Moisture %,Cu %,Haulage cost ($/wmt),Milling cost ($/dmt)\nS,1,1000,8,2,5,20\n"
    design = read_activities(tmp_path, activities, quantities="quantity,amount,grade\nCopper,Size,Cu %\n")
    assert (design.activities["value"].item(), *design.totals("Copper")) == approx((-5000 - 920 * 20, 18.4))


def test_percent_formatted_grades_mean_what_the_sheet_shows(tmp_path):
    sheets = {
        "activities": [("id", "duration", "value", "Tonnes", "S %"), ("A", 1, 1, 10, 0.03), ("B", 1, 1, 10, 0.004)],
        "targets": [("quantity", "weight", "max"), ("S %", "Tonnes", 0.01), ("S %", "Tonnes", 1)],
        "precedences": [("predecessor", "successor")],
        "resources": None,
    }
    formats = dict.fromkeys([("activities", "E2"), ("activities", "E3"), ("targets", "C2")], "0.0%")
    design = read_design(write_workbook(tmp_path / "mine.xlsx", formats, **sheets))
    assert design.totals("S %") == approx([3, 0.4]) and design.targets["max"].to_list() == approx([1, 1])


def test_a_column_of_units_is_about_the_columns_beside_it(tmp_path):
    design = read_activities(
        tmp_path,
        "id,Type,duration,Duration unit,value,Value unit\nA,Drive,2,weeks,1.5,$M\nB,Fill,,,7,\n",
        kinds="kind,duration,unit\nFill,3,weeks\n",
        precedences="predecessor,successor,lag,max_lag,unit\nA,B,1,2,weeks\n",
        apart="first,second,gap,UoM\nA,B,1,wk\n",
    )
    assert design.activities.select("duration", "value").rows() == [(14, 1.5e6), (21, 7)]
    assert design.links_with_rules.select("lag", "max_lag").row(0) == (7, 14) and design.apart["gap"].item() == 7
    assert not warned(design, "not read")


def test_a_kind_fills_a_column_in_its_own_unit(tmp_path):
    activities = "id,Type,duration,Metres,Cost ($/m),Air (m3/s)\nA,Drive,1,100,10,5\nB,Drive,1,100,,\n"
    design = read_activities(tmp_path, activities, kinds="kind,Cost ($/ft),Air (kcfm)\nDrive,3.048,100\n")
    assert design.activities["value"].to_list() == approx([-1000, -1000])
    assert design.totals("Air (m3/s)") == approx([5, 47.19474432])


def test_a_quantity_is_in_the_unit_of_its_name(tmp_path):
    design = read_activities(tmp_path, STOPE, quantities="quantity,amount,grade\nGold kg,Ore,Au g/t\n")
    assert design.totals("Gold kg") == approx([10])


@pytest.mark.parametrize(
    ("header", "stored", "pattern"),
    [
        ("Value", 2.5, '"$"0.0"M"'),
        ("Value", 2.5e6, '0.0,,"M"'),
        ("Value ($'000)", 2.5e6, "#,##0,"),
        ("Value", 2.5e6, "$0"),
    ],
)
def test_a_number_format_that_shows_a_unit_is_followed(tmp_path, header, stored, pattern):
    sheets = {"activities": [("id", "duration", header), ("A", 2, stored)], "precedences": [("from", "to")]}
    formats = {("activities", "B2"): '0" wks"', ("activities", "C2"): pattern}
    design = read_design(write_workbook(tmp_path / "mine.xlsx", formats, **sheets))
    assert design.activities.select("duration", "value").row(0) == approx((14, 2.5e6))


@pytest.mark.parametrize(
    "rows",
    [
        [("Horizon", "24", "months")],
        [("Horizon", 2, "calendar years")],
        [("Setting", "Value", "Source", "Unit"), ("Horizon", 24, "Board", "months")],
    ],
)
def test_a_sheet_of_settings_keeps_its_units(tmp_path, rows):
    scenario = [*rows, ("discount_rate", 0), ("start_date", "2027-01-01")]
    assert read_design(write_workbook(tmp_path / "mine.xlsx", scenario=scenario)).scenario.horizon == 730


def test_elapsed_time_ignores_the_calendar(tmp_path):
    design = read_activities(
        tmp_path,
        "id,duration,value,calendar\nA,5,1,week\nB,7d,1,week\nC,7ed,1,week\n",
        precedences="predecessor,successor,lag,lag_calendar\nA,B,7d,week\nA,C,7ed,week\n",
        calendars="calendar,weekdays\nweek,Sat Sun\n",
    )
    assert design.link_rules["lag_calendar"].to_list() == ["week", None]
    assert design.calendar_numbers().tolist() == [1, 1, 0]


def test_a_workbook_of_one_sheet_among_text_files_is_the_table_that_it_is_named_for(tmp_path):
    folder = write(tmp_path, activities=None, precedences="predecessor,successor\n", prices="quantity,price\n")
    others = dict.fromkeys(("activities", "precedences", "resources", "scenario"))
    write_workbook(folder / "activities.xlsx", Sheet1=[("id", "duration", "value", "ore_t"), ("A", 2, 5, 1)], **others)
    design = read_design(folder)
    assert design.activities["id"].to_list() == ["A"] and warned(design, "prices.csv: has no rows")

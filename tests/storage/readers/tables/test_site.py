"""Destinations, opening stocks, overheads, charges and the terms of tax."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from flows.cli.commands.demo import DEMO_MINE
from storage import read_design
from storage.design_store import load_design, save_design
from tests.designs import faults, read_activities, warned, write_workbook

OUNCE = 31.1034768
TERMS = 'horizon = 20\ndiscount_rate = 0\nstart_date = 2027-01-01\nmaterial = "tonnes"\n'
SITE = {
    "activities": "id,kind,zone,duration,value,tonnes,grade,metal_g\n"
    "D,decline,N,2,-50,,,\nR,stope,N,2,-10,100,5,500\nP,stope,S,1,-10,200,1,200\n",
    "destinations": "destination,where,capacity,feeds,rehandling,tonnes,grade,metal_g\n"
    "mill,,100,,,,,\ndump,grade<1.5,,,,,,\nROM,grade>=3,6000,mill,1.5,2500,4.2,10500\n",
    "prices": "quantity,price,at\nmetal_g,50,mill\ntonnes,-30,mill\ntonnes,-2,\n",
    "targets": "target,quantity,weight,at,max\nhead,grade,tonnes,mill|dump,6\n",
    "overheads": "overhead,cost,closing_cost,where,by,opens\nsite,720,9000,,,\npumps,40,,,zone,first_work\n",
    "charges": "charge,quantity,rate\nrefining,metal_g,0.5\nstate,metal_g,4%\n",
}
GOLD = {
    "activities": "id,duration,value,Tonnes,Au g/t,Rec\nR,2,-10,100,5,90%\nP,1,-10,200,1,60%\n",
    "quantities": "quantity,amount,grade,recovery\nGold,Tonnes,Au g/t,90%\n",
    "prices": "quantity,price,at\nGold,2000 $/oz,mill\n",
    **dict.fromkeys(("targets", "overheads", "charges")),
}


def site(folder, settings="", **files):
    return read_activities(folder, **{"scenario": TERMS + settings} | SITE | files)


def test_the_clean_form_becomes_the_engines_arrays_and_is_stored_whole(tmp_path):
    design = site(tmp_path / "mine")
    stored = load_design(save_design(design, tmp_path))
    assert design.warnings == () and stored.fingerprint == design.fingerprint
    problem = stored.problem()
    places, (head,) = problem.destinations, problem.targets
    assert places.takes.tolist() == [[True, False, False], [True, False, True], [True, True, False]]
    assert (places.capacity.tolist(), places.rehandling.tolist()) == ([100, np.inf, 6000], [0, 0, 1.5])
    assert np.argwhere(places.feeds).tolist() == [[2, 0]] and places.opening[2] == approx([2500, 10500, 10500])
    assert places.content.tolist() == [[0, 0, 0], [100, 500, 500], [200, 200, 200]]
    assert (head.at, head.content, head.weight_content, len(head.member)) == ((0, 1), 2, 0, 0)
    assert [
        (each.title, each.member.tolist(), each.whole_site, each.from_first_work) for each in problem.overheads
    ] == [
        ("site", [0, 1, 2], True, False),
        ("pumps N", [0, 1], False, True),
        ("pumps S", [2], False, True),
    ]
    assert design.best_cash() == approx([-50, -10 - 200 + 500 * 47.5 - 3000, -10 - 400 + 200 * 47.5 - 6000])


def test_the_demo_is_a_mine_with_pace_stockpiles_and_a_site_cost():
    design = read_design(DEMO_MINE)
    assert design.warnings == () and design.problem().operating_rules == ["pace", "destinations", "overheads"]


def test_every_price_line_is_described_in_the_engines_order(tmp_path):
    design = site(tmp_path)
    problem = design.problem()
    assert design.price_lines == [
        ("tonnes", "unit cost", "tonnes", None, None),
        ("metal_g", "revenue", "metal_g", "mill", "metal_g"),
        ("tonnes", "unit cost", "tonnes", "mill", None),
        ("refining", "charge", "metal_g", "mill", "metal_g"),
        ("state", "royalty", "metal_g", "mill", "metal_g"),
    ]
    assert (design.priced, problem.price[:, 0].tolist()) == (["tonnes"], [-2])
    assert problem.destinations.price[:, 0] == approx([50, -30, -0.5, -2])


@pytest.mark.parametrize("at", ["mill", ""])
@pytest.mark.parametrize(
    ("change", "prices"),
    [
        ("price_factor = { metal_g = 0.5 }", [25, -0.5, -1]),
        ("revenue_factor = 2", [100, -0.5, -4]),
        ("cost_factor = 2", [50, -1, -2]),
        ('price_curve = "low"', [25, -0.5, -1]),
    ],
)
def test_a_royalty_follows_its_metals_price_and_a_charge_does_not(tmp_path, at, change, prices):
    table = f"quantity,price,at,curve\nmetal_g,50,{at},\nmetal_g,25,{at},low\n"
    problem = site(tmp_path, f"[scenarios.other]\n{change}", prices=table).variant("other").problem()
    assert (problem.destinations if at else problem).price[:, 0] == approx(prices)


def test_a_what_if_scales_the_sites_costs_and_capacities(tmp_path):
    design = site(
        tmp_path,
        "[scenarios.other]\ncost_factor = 2\ncapacity_factor = { Mill = 1.5, dump = 0 }",
        destinations="destination,capacity,from,feeds,rehandling\n"
        "mill,100,,,\nmill,200,2027-01-11,,\ndump,,,,\nROM,,,mill,1\n",
    )
    problem = design.variant("other").problem()
    assert (problem.destinations.capacity.tolist(), problem.destinations.rehandling[2]) == ([300, np.inf, np.inf], 2)
    assert (problem.overheads[0].cost, problem.overheads[0].closing_cost) == (1440, 18000)
    assert (problem.targets[1].at, problem.targets[1].upper.tolist()) == ((0,), [150] * 10)


def test_the_tables_as_a_planner_writes_them_are_the_clean_ones(tmp_path):
    written = site(
        tmp_path / "written",
        destinations="Name;Takes;Capacity;Feeds;Rehandling ($/t);Opening stock (kt);Opening grade;Metal_g;Notes\n"
        "mill;all;700 t/week;;;;;;\ndump;grade < 1,5;-;;;;;;no limit\nROM;grade ≥ 3;6 kt;Mill;1,5;2,5;4,2;10500;\n",
        overheads="Item,Cost ($'000),Per,Closure cost,Group by,Opens\n"
        "site,5.04,week,$9k,,\npumps,0.04,day,,Zone,First work\n",
        charges="Name,Quantity,Rate,Unit\nrefining,Metal_g,500,$/kg\nstate,all,4,%\n",
        targets='target,quantity,weight,Destination,max\nhead,grade,tonnes,"Mill, Dump",6\n',
    )
    clean = site(tmp_path / "clean")
    for name in ("destinations", "stocks", "overheads", "charges", "targets"):
        assert getattr(written, name).rows() == [approx(row) for row in getattr(clean, name).rows()]


@pytest.mark.parametrize(
    "stock", ["Tonnes,Au g/t\n1000,2", f"Tonnes,Gold\n1000,{1800 / OUNCE}", "Au g/t,Gold (kg)\n2,1.8"]
)
def test_a_stock_is_completed_as_the_design_defines_its_metal(tmp_path, stock):
    headers, cells = stock.split("\n")
    design = site(tmp_path, **GOLD, destinations=f"destination,feeds,{headers}\nmill,,,\nROM,mill,{cells}\n")
    assert dict(design.stocks["quantity", "figure"].rows()) == approx(
        {"Tonnes": 1000, "Au g/t": 2, "Gold": 1800 / OUNCE}
    )
    assert design.warnings == ()


@pytest.mark.parametrize(
    ("own", "header"),
    [("Au (g/t)", "Au (g/t)"), ("Au (g/t)", "Au (ppm)"), ("Au (g/t)", "Au"), ("Au", "Au"), ("Max", "Max")],
)
@pytest.mark.parametrize("dates", ["", ",To"])
def test_the_activities_own_columns_are_stocks_whatever_else_their_names_may_mean(tmp_path, own, header, dates):
    design = site(
        tmp_path,
        **dict.fromkeys(("prices", "targets", "overheads", "charges")),
        activities=f"id,duration,value,To,tonnes,{own}\nR,2,10,35,100,5\n",
        destinations=f"destination,feeds,tonnes,{header}{dates}\nmill,,,{dates and ',9'}\nROM,mill,1000,2{dates[:1]}\n",
    )
    assert dict(design.stocks["quantity", "figure"].rows()) == approx({"tonnes": 1000, own: 2})
    assert design.targets["from_period"].to_list() == ([10] if dates else [])


def test_au_still_ends_a_capacity_where_it_is_no_quantity(tmp_path):
    design = site(tmp_path, destinations="destination,capacité,au\nmill,100,9\ndump,,\n", targets=None)
    assert design.targets["from_period", "max"].rows() == [(10, 0)]


def test_what_a_stock_lacks_is_never_assumed_in_silence(tmp_path):
    varying = GOLD | {"quantities": "quantity,amount,grade,recovery\nGold,Tonnes,Au g/t,Rec\n"}
    design = site(tmp_path, **varying, destinations="destination,feeds,Tonnes,Au g/t\nmill,,,\nROM,mill,1000,2\n")
    assert warned(design, "mean recovery") and design.places().opening[1, 1] == approx(2000 * 570 / 700 / OUNCE)
    undefined = site(
        tmp_path / "undefined", destinations="destination,feeds,tonnes,grade\nmill,,,\ndump,,,\nROM,mill,1000,2\n"
    )
    assert warned(undefined, "has no 'metal_g', which so counts as 0")


def test_no_cost_is_paid_twice_for_a_row_of_totals_or_a_second_spelling(tmp_path):
    design = site(
        tmp_path,
        overheads="overhead,cost\nfans,5\npumps,6\nTotal services,11\nTotal G&A,40\nTOTAL,51\n",
        charges="charge,quantity,rate,from\nrefining,metal_g,1,\nREFINING,metal_g,2,11\n",
    )
    assert design.overheads["overhead"].to_list() == ["fans", "pumps", "Total G&A"] and warned(design, "row of totals")
    assert design.line_prices()[3:, [0, -1]].tolist() == [[-1, -2]]


def places(*rows):
    return {"destinations": "\n".join(["destination,capacity,feeds,tonnes,grade", "mill,,,,", "dump,,,,", *rows])}


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (places("ROM,,mil,,"), "row 4, column feeds: unknown destination 'mil'; did you mean 'mill'?"),
        (places("ROM,,mill,,", "low,,ROM,,"), "row 5, column feeds: 'ROM' is a stockpile"),
        (places("Mill,5,,,"), "row 4, column destination: 'mill' is already in row 2"),
        (places("ROM,,,500,"), "row 4, column tonnes: 'ROM' has a stock"),
        (places("ROM,,mill,,3"), "row 4: the stock of 'ROM' needs its 'tonnes'"),
        (places("ROM,5 t/d,mill,,"), "row 4, column capacity: a stockpile's capacity"),
        (places("leach,5 m,,,"), "row 4, column capacity: m cannot be converted to t"),
        (places("leach,-5,,,"), "is negative"),
        ({"scenario": TERMS.replace("material", "# ")}, "must name the quantity"),
        ({"scenario": TERMS.replace("tonnes", "tones")}, "row 4: material: unknown quantity 'tones'"),
        ({"targets": "quantity,at,by,max\ntonnes,mill,zone,5\n"}, "row 2, column at: a target `at`"),
        ({"targets": "quantity,at,max\nactive,mill,5\n"}, "'active' is no amount"),
        ({"targets": "quantity,weight,max_rise\ngrade,tonnes,1\n"}, "not a grade's"),
        (
            {"prices": "quantity,price,at,curve\nmetal_g,50,mill,\nmetal_g,9,,low\n", "charges": None},
            "on top of its base",
        ),
        ({"overheads": "overhead,cost\nsite,5 $/t\n"}, "row 2, column cost: '5 $/t' is in $/t"),
        ({"overheads": "overhead,closing_cost\nsite,5 $/month\n"}, "one amount of money"),
        ({"overheads": "overhead,cost,from\nsite,5,2027-01-09\n"}, "dates follow from the schedule"),
        ({"overheads": "overhead,cost,opens\nsite,5,later\n"}, "is not start or first_work"),
        ({"charges": "charge,quantity,rate\nstate,tonnes,3%\n"}, "row 2: a royalty is a share of revenue"),
        ({"charges": "charge,quantity,rate\nroyalty,metal_g,3\n"}, "with its unit"),
        ({"settings": "tax_rate = 130"}, "tax_rate is '130'"),
        ({"settings": 'capital_kinds = ["declines"]'}, "did you mean 'decline'?"),
        ({"settings": 'opening_losses = "5 t"'}, "should be an amount of money"),
    ],
)
def test_a_fault_names_its_place_and_cause(tmp_path, files, cause):
    (fault,) = faults(site, tmp_path, **files)
    assert cause in fault


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (places("low grade stockpile,,,,"), "feeds no plant"),
        (places("ROM,5,mill,9,1"), "over the capacity"),
        ({"destinations": "destination,where\nmill,grade>2\ndump,grade>2\n"}, "earns nothing there: 'P'"),
        ({"prices": "quantity,price,at\nmetal_g,50,mill\nmetal_g,50,\n"}, "both as mined and `at`"),
        ({"overheads": "overhead,cost,where\nfans,5,grade>9\n"}, "never paid"),
    ],
)
def test_a_likely_mistake_is_warned_of(tmp_path, files, words):
    assert warned(site(tmp_path, **files), words)


def test_the_terms_of_tax_are_read_from_a_file_or_a_sheet(tmp_path):
    settings = 'tax_rate = "30%"\ncapital_kinds = "Decline"\ndepreciation_life = 5\nopening_losses = "$1.5M"\n'
    design = site(tmp_path, settings)
    assert design.is_capital().tolist() == [True, False, False]
    sheet = [
        *[("Setting", "Value", "Unit"), ("Horizon", 20), ("Discount rate", 0), ("Start date", date(2027, 1, 1))],
        *[("Tax rate", 30, "%"), ("Capital kinds", "Decline"), ("Depreciation life", 60, "months")],
        ("Opening losses", 1.5, "$M"),
    ]
    tasks = [("id", "kind", "duration", "value"), ("D", "decline", 1, 1)]
    book = write_workbook(
        tmp_path / "a.xlsx", scenario=sheet, activities=tasks, precedences=[("from", "to")], resources=None
    )
    for accounts in (design.scenario.accounts, read_design(book).scenario.accounts):
        assert (accounts.tax_rate, accounts.depreciation_years, accounts.opening_losses) == approx((0.3, 5, 1.5e6))

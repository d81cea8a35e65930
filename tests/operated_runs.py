"""A mine with pace, a stockpile, a dump, overheads, charges and tax, whose schedule is made by hand."""

import numpy as np

from orepass.problem import LEFT_OUT
from orepass.rules.timing import NO_SOURCE, Flows, Paces, Timing
from storage.results import StoredRun
from tests.stored_runs import MARKUP, store_run, write_design

PILE = MARKUP
OPERATED = """horizon = 8
period = "quarter"
start_date = 2027-01-01
discount_rate = 0.02
material = "tonnes"
cash_timing = "spread"
tax_rate = 0.25
capital_kinds = ["decline"]
depreciation_life = 2
"""
OPERATED_TABLES = {
    "activities": [
        ["id", "kind", "zone", "duration (periods)", "value", "min_pace", "tonnes", "grade", "gold", "hoist", "fan"],
        ["decline", "decline", "north", 3, -9000, "", "", "", "", 0, 1],
        ["rich", "stope", "north", 2, -400, 0, 200, 6, 1200, 100, 1],
        ["pillar", "stope", "north", 1, -900, "", 10, 1, 10, 10, 0],
        ["poor", "stope", "south", 1, -100, 0.5, 100, 2, 200, 100, 0],
        ["barren", "stope", "south", 1, -50, 0.5, 40, 0.1, 4, 0, 0],
    ],
    "precedences": [
        ["predecessor", "successor", "order_only", "max_wait", "wait_penalty"],
        ["decline", "rich", "", "", ""],
        ["decline", "pillar", "", "", ""],
        ["pillar", "poor", "yes", "", ""],
        ["decline", "barren", "", 1, 7],
    ],
    "resources": [["resource", "capacity", "basis"], ["hoist", 150, ""], ["fan", 1, "whole"]],
    "destinations": [
        ["destination", "where", "capacity", "feeds", "rehandling", "tonnes", "grade", "gold"],
        ["mill", "", 100, "", "", "", "", ""],
        ["dump", "grade<1", "", "", "", "", "", ""],
        [PILE, "", 500, "mill", 1, 50, 5, 250],
    ],
    "prices": [["quantity", "price", "at"], ["gold", 20, "mill"], ["tonnes", -5, "mill"]],
    "charges": [["charge", "quantity", "rate"], ["refining", "gold", 1], ["state royalty", "gold", "5%"]],
    "overheads": [
        ["overhead", "cost", "closing_cost", "by", "opens"],
        ["site", 100, 300, "", ""],
        ["pumps", 10, "", "zone", "first_work"],
    ],
    "targets": [
        ["target", "quantity", "at", "per", "max_rise", "max_fall", "penalty"],
        ["steady feed", "tonnes", "mill", "quarter", 60, 80, 2],
    ],
}
OPERATED_WORK = {
    "decline": {1: 1, 2: 1, 3: 1},
    "rich": {4: 1, 5: 0, 6: 0.5, 7: 0.5},
    "poor": {4: 0.5, 5: 0.5},
    "barren": {6: 0.5, 7: 0.5},
}
OPERATED_FLOWS = [
    *[(4, "rich", "mill", 100), (4, "poor", PILE, 50), (5, "poor", "mill", 50), (5, PILE, "mill", 40)],
    *[(6, "rich", "mill", 50), (6, "barren", "dump", 20), (7, "rich", "mill", 50), (7, "barren", "dump", 20)],
    (8, PILE, "mill", 30),
]


def write_operated_design(folder, scenario=OPERATED, **tables):
    return write_design(folder, scenario, **OPERATED_TABLES | tables)


def store_operated_run(workspace, folder, scenario=OPERATED, **tables):
    design = write_operated_design(folder, scenario, **tables)
    return StoredRun(store_run(workspace, folder.name, design, timing_of(design)))


def timing_of(design, work=OPERATED_WORK, flows=OPERATED_FLOWS):
    """`work` has each activity's pace in each of its working periods. A flow is (period, from, to, amount)."""
    names, places = design.activities["id"].to_list(), design.destinations["destination"].to_list()
    finish = np.array([max(work.get(name, [LEFT_OUT])) for name in names])
    paces = [(names.index(name), *each) for name, periods in work.items() for each in periods.items()]

    def number(name, among):
        return among.index(name) if name in among else NO_SOURCE

    moves = [
        (period, number(source, names), number(source, places), places.index(to)) for period, source, to, _ in flows
    ]
    amounts = np.array([flow[-1] for flow in flows], float)
    return Timing(
        finish,
        Paces.of(*map(np.array, zip(*paces, strict=True))),
        Flows(*np.array(moves, int).reshape(-1, 4).T, amounts),
    )

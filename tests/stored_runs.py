"""Runs of a mine small enough to check by hand, stored without solving anything."""

import csv
from datetime import UTC, datetime, timedelta

import numpy as np

from orepass.problem import LEFT_OUT
from orepass.result import OperatorUse, Preprocessing, Progress, Removal, Result, ShadowPrice, Solve
from orepass.rules.timing import Timing
from storage import read_design
from storage.results import RunInfo, write_results
from storage.workspace import Workspace

FORMULA = "=1+1"
MARKUP = "</script><img src=x onerror=\"alert('ñ')\">"
ODD_COLUMN = 'it\'s "odd" </select>'

ACTIVITIES = [
    ["id", "duration", "value", "ore_t", "dev_m", "kind", "status", "grade", ODD_COLUMN, "x", "y", "z"],
    ["decline", 10, -100, 0, 2, "development", "approved", "", "a", 0, 0, 0],
    [FORMULA, 20, 1000, 50, 0, "stope", "approved", 2.5, FORMULA, 10, 0, -10],
    [MARKUP, 10, 500, 40, 0, "stope", "draft", 1.5, MARKUP, 20, 5, -20],
    ["007", 0, 0, 0, 0, MARKUP, "", "", "", 20, 5, -20],
    ["far", 200, 9000, 10, 0, "stope", "draft", 9, "a", 90, 9, -90],
    ["past far", 5, 700, 10, 0, "stope", "draft", 3, "a", 95, 9, -90],
    ["waste", 5, -30, 0, 1, "development", "draft", "", "a", 5, 5, -5],
]
LINKS = [
    ["predecessor", "successor", "type", "lag"],
    ["decline", FORMULA, "FS", 0],
    [FORMULA, MARKUP, "FS", 2],
    ["decline", MARKUP, "SS", -1],
    [MARKUP, "007", "FF", 0],
    [FORMULA, "007", "SF", 3],
    ["far", "past far", "FS", 0],
]
RESOURCES = [["resource", "capacity", "from_period"], ["ore_t", 50, 1], ["dev_m", 4, 1], ["dev_m", 0, 61]]
UNDATED = "horizon = 90\ndiscount_rate = 0.001\n"
DATED = UNDATED + "start_date = 2027-01-15\n"
WHAT_IF = "[scenarios.low]\nrevenue_factor = 0.5\n"

BEST = {"decline": 10, FORMULA: 30, MARKUP: 42, "007": 42}
LESSER = {"decline": 10, FORMULA: 35}
NPV = -100 / 1.001**10 + 1000 / 1.001**30 + 500 / 1.001**42
HEADROOM = 100.0
OPERATORS = [OperatorUse("swap", 12, 0.5, 40.0)]


def write_design(folder, scenario=DATED, **tables):
    """A table given as None has only its header."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in ({"activities": ACTIVITIES, "precedences": LINKS, "resources": RESOURCES} | tables).items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows or {"precedences": LINKS, "resources": RESOURCES}[name][:1])
    (folder / "scenario.toml").write_text(scenario, encoding="utf-8")
    return read_design(folder)


def write_bare_design(folder):
    """No resources, attributes, links or dates."""
    activities = [["id", "duration", "value"], ["only", 2, 10]]
    return write_design(folder, UNDATED, activities=activities, precedences=None, resources=None)


RULED_TABLES = {
    "activities": [
        ["id", "duration", "value", "ore_t", "metal", "grade", "stope", "calendar"],
        ["east", 4, -100, 0, "", "", "", "crew"],
        ["west", 4, -150, 0, "", "", "", "crew"],
        ["big", 10, -300, 20, 100, 3, MARKUP, "crew"],
        ["small", 5, -200, 20, 60, 4, MARKUP, "crew"],
        ["other", 4, -50, 10, 8, 1, "B", ""],
        ["fill", 2, -20, 0, "", "", "", "crew"],
        ["mill", 5, -40, 0, "", "", "", ""],
        ["beyond west", 1, 5, 0, "", "", "", ""],
    ],
    "precedences": [
        ["predecessor", "successor", "lag", "max_lag", "any_of", "lag_calendar"],
        *([drive, shape, 0, "", "access", ""] for shape in ("big", "small") for drive in ("west", "east")),
        ["big", "fill", 2, 10, "", ""],
        ["east", "other", 6, "", "", "crew"],
        ["west", "beyond west", 0, "", "", ""],
    ],
    "resources": [["resource", "capacity"], ["ore_t", 15]],
    "calendars": [["calendar", "from_period", "to_period", "every"], ["crew", 2, 3, 7], ["crew", 20, 20, ""]],
    "prices": [["quantity", "price", "from_period"], ["metal", 10, 1], ["metal", 20, 18]],
    "expansions": [["activity", "resource", "capacity"], ["mill", "ore_t", 15]],
    "apart": [["first", "second", "gap"], ["big", "other", 1]],
    "targets": [
        ["target", "quantity", "weight", "by", "per", "from_period", "min", "max", "penalty"],
        ["one shape", "count", "", "stope", "life", "", "", 1, ""],
        ["feed", "ore_t", "", "", "month", "", 155, "", 2],
        [MARKUP, "grade", "ore_t", "", "month", "", 2.5, "", 1],
        ["at work", "active", "", "stope", "", "", "", 1, ""],
        ["later", "ore_t", "", "", "", 100, "", 1, ""],
    ],
}
"""Period 1 is Friday 15 January, so the crew has weekends off, and 3 February. January's window ends in period 17."""
RULED = "horizon = 45\ndiscount_rate = 0.001\nstart_date = 2027-01-15\n"
RULED_BEST = {"east": 6, "mill": 5, "big": 21, "other": 26, "fill": 26}
RULED_PENALTIES = (2 * (155 - 100) + (2.5 * 100 - 220)) / 1.001**45


def write_ruled_design(folder, scenario=RULED, **tables):
    """A mine with every rule."""
    return write_design(folder, scenario, **RULED_TABLES | tables)


def store_run(workspace, run_id, design, best=BEST, lesser=None, interrupted=False, **info):
    """Store `best`, and `lesser` as the schedule of ε = 1: each a `Timing`, or finishes by id.

    Each run is a minute newer than the one before.
    """
    problem, opened = design.problem(), Workspace.create(workspace)
    names = problem.activity_names

    def solve(solve_id, method, schedule, **more):
        if not isinstance(schedule, Timing):
            schedule = Timing(np.array([schedule.get(name, LEFT_OUT) for name in names]))
        return Solve(solve_id, method, "feasible", **more).with_timing(schedule, problem.npv(schedule))

    solves = [solve("refine", "refine", best), Solve("epsilon-0.5", "mip", "failed", epsilon=0.5, message=MARKUP)]
    if lesser:
        curve = (np.array([10.0, 50.0, 128.0]), np.array([-100.0, 900.0, 1300.0]))
        solves.append(solve("epsilon-1", "mip", lesser, epsilon=1.0, model_bound=np.inf, model_curve=curve))
    removed = {"far": Removal.BEYOND_HORIZON, "past far": Removal.PREDECESSOR_REMOVED}
    preprocessing = Preprocessing(np.array([removed.get(name, 0) for name in names]), np.zeros(0, bool))
    prices = [ShadowPrice(0, 1, 30, 0.5), ShadowPrice(0, 31, 90, 0.0), ShadowPrice(1, 1, 90, 2.0)]
    bound = solves[0].npv + HEADROOM
    progress = [Progress(0.5, "prune", None, None), Progress(1.0, "refine", solves[0].npv, bound)]
    prices = prices if len(problem.resource_names) == 2 else []
    result = Result(solves[0], bound, solves, preprocessing, prices, progress, 2.0, interrupted, operators=OPERATORS)
    created_at = datetime(2027, 1, 1, tzinfo=UTC) + timedelta(minutes=len(opened.run_ids()))
    info = {"mine": design.name, "source": design.source, "settings": design.settings, "created_at": created_at} | info
    write_results(opened.results / run_id, RunInfo(run_id=run_id, **info), design, problem, result)
    return opened.results / run_id


def store_history(folder):
    """A workspace with a bare mine, an old run of `north`, and a newer batch of its base case and one what-if."""
    workspace, north = folder / "workspace", write_design(folder / "north", DATED + WHAT_IF)
    store_run(workspace, "bare", write_bare_design(folder / "bare"), {"only": 2})
    store_run(workspace, "old", north, LESSER, interrupted=True)
    store_run(workspace, "new", north, BEST, LESSER, batch_id="batch")
    store_run(workspace, "what-if", north.variant("low"), LESSER, batch_id="batch", scenario="low")
    return workspace

from dataclasses import replace

from flows.cli.terminal import Terminal
from storage.results import StoredRun
from storage.results.ranked_warnings import dearest_first, plan_warnings
from tasks.records import RunSummary
from tests.stored_runs import DATED, store_run, write_design

ACTIVITIES = [
    ["id", "duration", "value", "ore_t", "earliest_start"],
    ["done", 2, -1, 0, 3],
    ["long", 200, 70, 0, ""],
    ["heavy", 2, 9000, 99, ""],
    ["drive", 2, -50, 0, ""],
    ["lean", 2, 5, 0, ""],
]
LINKS = [["predecessor", "successor"], ["drive", "lean"]]


def test_a_plan_that_earns_nothing_says_why(tmp_path):
    design = write_design(tmp_path / "mine")
    (warning, *_) = plan_warnings(StoredRun(store_run(tmp_path, "empty", design, {})))
    assert warning.startswith(
        "No work that earns is planned. Cannot finish within the horizon: 1 activity, worth 9,000"
    )
    earning = StoredRun(store_run(tmp_path, "run", design, {"decline": 10, "=1+1": 30}))
    assert plan_warnings(earning) == earning.info["advice"]
    barren = write_design(tmp_path / "barren", DATED + "[scenarios.low]\nrevenue_factor = 0\n").variant("low")
    assert plan_warnings(StoredRun(store_run(tmp_path, "barren", barren, {})))[0].startswith("Nothing is scheduled")


def test_warnings_come_dearest_first_and_once_for_all_scenarios(tmp_path, capsys):
    design = write_design(
        tmp_path / "mine",
        DATED + "status_date = 2027-01-20\n",
        activities=ACTIVITIES,
        precedences=LINKS,
        resources=[["resource", "capacity"], ["ore_t", 50]],
        progress=[["id", "actual_start", "actual_finish"], ["done", 1, 2]],
    )
    first, second, *_, last = dearest_first(design.warnings[::-1])
    assert "'heavy'" in first and "'long'" in second and "done started" in last
    assert dearest_first(design.warnings)[:2] == [first, second]

    figures = (0.0, 0.0, 0.0, 1.0, False, False, 5, 1, (), ())
    base = RunSummary("a", "batch", "mine", "base", tmp_path, None, *figures, design.warnings, advice=("No work.",))
    terminal = Terminal(as_json=False)
    for summary in (base, replace(base, run_id="b", warnings=(*design.warnings, "Its own."))):
        terminal.show_published(summary)
    lines = [line.strip().removeprefix("Warning: ") for line in capsys.readouterr().err.splitlines()]
    repeated = f"Also {len(design.warnings)} warnings given above."
    assert lines == ["No work.", *dearest_first(design.warnings), "No work.", "Its own.", repeated]
    terminal.show_published(replace(base, run_id="c", batch_id="another mine"))
    assert last in capsys.readouterr().err

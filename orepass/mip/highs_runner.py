"""One run of HiGHS, inside the caller or as a child process.

As a script it reads a pickled task from standard input, writes pickled reports to standard output, and exits when
its input closes, which happens however the parent dies. It imports nothing of Orepass, so that it starts quickly.
"""

import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

Report = Callable[[dict[str, Any]], None]

_STATUS = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnboundedOrInfeasible: "infeasible",
    highspy.HighsModelStatus.kTimeLimit: "time_limit",
    highspy.HighsModelStatus.kSolutionLimit: "time_limit",
    highspy.HighsModelStatus.kInterrupt: "time_limit",
}


def run_highs(task: dict[str, Any], report: Report, should_stop: Callable[[], bool]) -> None:
    """Report each better `solution` and `bound` as it comes, and at the end the `status` and the work done."""
    highs = _loaded(task)
    best_bound = np.inf

    def on_check(event: Any) -> None:
        nonlocal best_bound
        if (bound := -event.data_out.mip_dual_bound) < best_bound:
            best_bound = bound
            report({"bound": bound})
        if should_stop():
            event.interrupt()

    highs.cbMipInterrupt.subscribe(on_check)
    highs.cbMipImprovingSolution.subscribe(lambda event: report({"solution": np.array(event.data_out.mip_solution)}))
    highs.run()
    info, status = highs.getInfo(), highs.getModelStatus()
    if status not in _STATUS:
        report({"status": "failed", "bound": None, "message": f"HiGHS ended with: {highs.modelStatusToString(status)}"})
        return
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        report({"solution": np.array(highs.getSolution().col_value)})
    report({"status": _STATUS[status], "bound": -info.mip_dual_bound, "nodes": max(info.mip_node_count, 0)})


def _loaded(task: dict[str, Any]) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **task["options"]}.items():
        highs.setOptionValue(name, value)
    if task["deadline"] is not None:
        highs.setOptionValue("time_limit", max(task["deadline"] - time.time(), 0.001))
    variables, rows = len(task["objective"]), len(task["limit"])
    first, column, entry = task["rows"]
    highs.passModel(
        variables,
        rows,
        len(entry),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        -task["objective"],
        task["forced"].astype(float),
        np.where(task["binary"], 1.0, np.inf),
        np.full(rows, -np.inf),
        task["limit"],
        first.astype(np.int32),
        column.astype(np.int32),
        entry,
        task["binary"].astype(np.int32),
    )
    if task["start"] is not None:
        highs.setSolution(variables, np.arange(variables, dtype=np.int32), task["start"])
    return highs


def _serve() -> None:
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever HiGHS prints must not mix with the reports

    def report(news: dict[str, Any]) -> None:
        pickle.dump(news, reports)
        reports.flush()

    def exit_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    task = pickle.load(sys.stdin.buffer)
    threading.Thread(target=exit_with_parent, daemon=True).start()
    run_highs(task, report, lambda: False)
    os._exit(0)


if __name__ == "__main__":
    _serve()

"""Gurobi. Its error texts can quote the licence, so only their codes are ever passed on."""

import os
import threading
import time
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from orepass.core.budget import Budget
from orepass.mip.program import Answer, Options, Program
from orepass.result import Status

FREE_LICENCE_SIZE = 2000
_LICENCE_FOLDERS = ("~", "/opt/gurobi", "/Library/gurobi", "C:/gurobi")
_SIZE_LIMITED = "its licence is size-limited"
_PROBE_SECONDS = 10.0
_REMEMBERED_SECONDS = 3600.0
"""A worker lives for weeks, and a licence server comes and goes."""

_probing = threading.Lock()
_probed: dict[tuple[str | None, int], tuple[float, str | None]] = {}
"""By the licence file and the size tried: when, and why Gurobi refused."""


def licence_refusal(variables: int, rows: int) -> str | None:
    """Why Gurobi would not take a model of this size here, or None if it would."""
    try:
        import gurobipy  # noqa: F401
    except ImportError:
        return "the gurobipy package is not installed"
    key = os.environ.get("GRB_LICENSE_FILE"), FREE_LICENCE_SIZE
    with _probing:
        if key not in _probed or time.monotonic() - _probed[key][0] > _REMEMBERED_SECONDS:
            _probed[key] = time.monotonic(), _probe_in_time()
        refusal = _probed[key][1]
    if refusal != _SIZE_LIMITED:
        return refusal
    if max(variables, rows) <= FREE_LICENCE_SIZE:
        return None
    return (
        f"{_SIZE_LIMITED}, to {FREE_LICENCE_SIZE:,} variables and as many rows, "
        f"and this model has {variables:,} variables" + (f" and {rows:,} rows" if rows else "")
    )


def _probe_in_time() -> str | None:
    """Gurobi waits minutes for a licence server, and cannot be interrupted, so its thread may be left behind."""
    answer: SimpleQueue[str | None] = SimpleQueue()
    threading.Thread(target=lambda: answer.put(_probe()), name="gurobi-licence", daemon=True).start()
    try:
        return answer.get(timeout=_PROBE_SECONDS)
    except Empty:
        return f"its licence server did not answer within {_PROBE_SECONDS:g} s"


def _probe() -> str | None:
    """Why Gurobi refuses a model just too large for the free licence, if it does."""
    import gurobipy

    try:
        with _quiet_environment() as environment, gurobipy.Model(env=environment) as model:
            model.addMVar(FREE_LICENCE_SIZE + 1)
            model.optimize()
    except gurobipy.GurobiError as error:
        if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            return _SIZE_LIMITED
        return f"its licence is missing, expired or out of reach (Gurobi error {error.errno})"
    return None


def has_full_licence() -> bool:
    """Whether a licence of the user's own works. The one that comes with gurobipy is known by its size limit."""
    return licence_refusal(FREE_LICENCE_SIZE + 1, 0) is None


def licence_notice(asked: str) -> str | None:
    """What a user who asked for this solver should know of Gurobi's licence here, if anything."""
    if asked == "highs" or (asked == "auto" and not _licence_is_installed()):
        return None
    refusal = licence_refusal(FREE_LICENCE_SIZE + 1, 0)
    if refusal is None:
        return None
    is_free = refusal.startswith(_SIZE_LIMITED)
    if asked == "auto":
        cause = f"{_SIZE_LIMITED}, and not for production use" if is_free else refusal
        return f"HiGHS is used, although a Gurobi licence is set up: {cause}. --solver highs silences this."
    if not is_free:
        return None  # the run ends with the refusal itself
    return (
        "Gurobi is running on the size-limited licence that comes with gurobipy. Its terms forbid production use and "
        "published benchmarks: for those, use --solver highs or a licence of your own."
    )


def solve_with_gurobi(program: Program, budget: Budget, options: Options) -> Answer:
    import gurobipy
    from gurobipy import GRB

    def watch(model: gurobipy.Model, _where: int) -> None:
        if budget.stop.is_set():
            model.terminate()

    statuses: dict[int, Status] = {
        GRB.OPTIMAL: "optimal",
        GRB.INFEASIBLE: "infeasible",
        GRB.INF_OR_UNBD: "infeasible",
        GRB.TIME_LIMIT: "time_limit",
        GRB.WORK_LIMIT: "time_limit",
        GRB.INTERRUPTED: "interrupted",
    }
    try:
        with _quiet_environment() as environment, gurobipy.Model(env=environment) as model:
            chosen = model.addMVar(
                len(program.objective),
                lb=program.forced.astype(float),
                ub=np.where(program.binary, 1.0, GRB.INFINITY),
                obj=program.objective,
                vtype=np.where(program.binary, GRB.BINARY, GRB.CONTINUOUS),
            )
            model.addMConstr(program.rows, chosen, GRB.LESS_EQUAL, program.limit)
            model.ModelSense = GRB.MAXIMIZE
            if options.start is not None:
                chosen.setAttr("Start", options.start)
            model.setParam("WorkLimit" if budget.repeatable else "TimeLimit", budget.remaining)
            model.setParam("MIPGap", options.gap)
            model.setParam("Threads", options.threads)
            model.setParam("Seed", options.seed % GRB.MAXINT)
            model.optimize(watch)
            budget.charge(model.Work)
            if model.Status not in statuses:
                return Answer("failed", "gurobi", message=f"Gurobi ended with status {model.Status}")
            solution = np.array(chosen.X) if model.SolCount else None
            return Answer(statuses[model.Status], "gurobi", solution, getattr(model, "ObjBound", None))
    except gurobipy.GurobiError as error:
        return Answer("failed", "gurobi", message=f"Gurobi error {error.errno}")


def _licence_is_installed() -> bool:
    files = (Path(os.path.expanduser(folder), "gurobi.lic") for folder in _LICENCE_FOLDERS)  # noqa: PTH111 - never raises
    return bool(os.environ.get("GRB_LICENSE_FILE")) or any(map(os.path.isfile, files))


def _quiet_environment() -> Any:
    import gurobipy

    return gurobipy.Env(params={"OutputFlag": 0})

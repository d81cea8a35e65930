"""HiGHS. It can run far past its time limit, so a large model is solved in a process that can be killed."""

import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from orepass.core.budget import Budget
from orepass.mip import highs_runner
from orepass.mip.program import Answer, Options, Program

IN_PROCESS_ENTRIES = 15_000
"""Up to this size HiGHS checks its limits often enough, and starting a process would cost more than it saves."""
MAX_ENTRIES = 4_000_000
"""HiGHS would need several GiB for more, and hours."""
POLL_SECONDS = 0.05
WIND_DOWN_SECONDS = 0.1


def root_work(entries: int) -> float:
    """Rough seconds for HiGHS to finish the root node of a model with this many nonzeros."""
    return 0.01 + (entries / 8_000) ** 1.3


def solve_with_highs(program: Program, budget: Budget, options: Options) -> Answer:
    rows = program.rows
    settings: dict[str, Any] = {"mip_rel_gap": float(options.gap), "random_seed": options.seed}
    root, node = root_work(rows.nnz), 1e-3 + 2e-6 * rows.nnz
    # A node limit is HiGHS's only repeatable one, and it cannot cut the root short. A clock can, so it takes more risk.
    affordable = 2 * budget.remaining if budget.repeatable else 1 + 10 * budget.remaining
    if root > affordable or rows.nnz > MAX_ENTRIES:
        return Answer("skipped", "highs", message=f"a model of {rows.nnz:,} nonzeros is too large for HiGHS here")
    if budget.repeatable:
        settings["mip_max_nodes"] = int(min(max(1, (budget.remaining - root) / node), 2**31 - 1))
    in_process = rows.nnz <= IN_PROCESS_ENTRIES
    seconds = budget.remaining - (0 if in_process else WIND_DOWN_SECONDS)
    task = {
        "objective": program.objective,
        "rows": (rows.indptr, rows.indices, rows.data),
        "limit": program.limit,
        "forced": program.forced,
        "binary": program.binary,
        "start": options.start,
        "options": settings,
        "deadline": None if budget.repeatable else time.time() + seconds,
    }
    news: dict[str, Any] = {}
    if in_process:
        highs_runner.run_highs(task, news.update, lambda: budget.exhausted)
    else:
        _run_in_child(task, news, budget)
    budget.charge(root + node * news.get("nodes", 0))
    return Answer(news["status"], "highs", news.get("solution"), news.get("bound"), news.get("message", ""))


def _run_in_child(task: dict[str, Any], news: dict[str, Any], budget: Budget) -> None:
    """Keep `news` up to date from a child process, until it is done or the budget is spent."""
    child = subprocess.Popen(
        # -P keeps the working folder and the script's own off the import path.
        [sys.executable, "-P", highs_runner.__file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        # Ctrl-C is for the parent, which still wants the child's best solution.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    to_child, from_child = child.stdin, child.stdout
    assert to_child is not None and from_child is not None

    def converse() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            pickle.dump(task, to_child)
            to_child.flush()
            while "status" not in news:
                news.update(pickle.load(from_child))

    conversation = threading.Thread(target=converse, daemon=True)
    try:
        conversation.start()
        while conversation.is_alive() and not budget.exhausted:
            conversation.join(POLL_SECONDS)
        ended_by_itself = not conversation.is_alive()
    finally:
        child.kill()
        child.wait()
        with suppress(OSError):
            to_child.close()
        conversation.join()
        from_child.close()
    if "status" not in news and ended_by_itself:
        news.update(status="failed", message=f"the HiGHS process died (exit code {child.returncode})")
    news.setdefault("status", "time_limit")

import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from contextvars import copy_context
from pathlib import Path

import polars as pl
import pytest

from flows.failures import ServiceError
from flows.observer import Observer, observing
from flows.server import cluster
from storage.stages.records import load_record
from tests.flow_support import (
    best_npv,
    eventually,
    free_port,
    have_ended,
    runs_in,
    solvers_of,
    started,
    write_mine,
)

distributed = pytest.importorskip("distributed")
MANUAL = Path(__file__).parents[3] / "docs" / "operating.md"


@pytest.fixture
def dask(tmp_path):
    """A scheduler's address, its two workers and a way to add one. They have a `tasks.py` on their import path."""
    (tmp_path / "tasks.py").write_text("raise SystemExit('the wrong module was imported')")
    port, command = free_port(), [sys.executable, "-m", "dask"]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(name, *arguments):
            return stack.enter_context(
                started([*command, *arguments, *local], tmp_path / name, tmp_path, PYTHONSAFEPATH="")
            )

        start("scheduler.log", "scheduler", "--port", port)
        documented = re.search(r"dask worker \S+ (.*?) +#", MANUAL.read_text(encoding="utf-8"))[1].split()

        def add_worker(name):
            return start(f"{name}.log", "worker", address, *documented, "--no-nanny")

        workers = [add_worker(name) for name in ("one", "two")]
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            assert not any(client.run(lambda dask_worker: dask_worker.memory_manager.memory_limit).values())
        yield address, workers, add_worker


def test_runs_fan_out_on_dask_and_survive_a_killed_worker(
    plan, dask, mine, workspace, tmp_path, monkeypatch, plain_demo
):
    address, workers, add_worker = dask
    write_mine(mine, scenario="[scenarios.low]\nrevenue_factor = 0.5\n")
    assert [run.npv for run in plan(mine, dask_address=address)] == [best_npv(), best_npv(50)]

    source = shutil.copytree(plain_demo, tmp_path / "on-dask")
    repeatable = {"work_limit": 0.2, "workers": 2, "epsilon": [2], "fresh": True}
    (spread,), (here,) = plan(source, dask_address=address, **repeatable), plan(source, **repeatable)
    assert (spread.npv, spread.upper_bound, spread.machines) == (here.npv, here.upper_bound, 2)

    with observing(Observer()) as observer, ThreadPoolExecutor() as pool:
        options = {"time_limit": 900, "workers": 1, "epsilon": [2], "dask_address": address}
        planning = pool.submit(copy_context().run, plan, source, **options)
        try:
            eventually(lambda: len(list(workspace.glob(".staging/*/turn-*/*.post"))) == 2)
            posts = [load_record(post) for post in sorted(workspace.glob(".staging/*/turn-*/*.post"))]
            workers.pop().kill()
            workers.append(add_worker("three"))
        finally:
            observer.interrupt.set()
        (run,) = planning.result()
    assert sum(post.proving for post in posts) == (not any(post.proved for post in posts))
    assert run.npv >= max(post.npv for post in posts) * (1 - 1e-12) and runs_in(workspace)[-1]["machines"] == 2

    options = {"time_limit": 900, "method": "paper", "solver": "highs", "epsilon": [0.02], "dask_address": address}
    with observing(Observer()) as observer, ThreadPoolExecutor() as pool:
        planning = pool.submit(copy_context().run, plan, source, **options)
        try:
            (victim,) = eventually(lambda: [worker for worker in workers if solvers_of(worker)])
            solvers = solvers_of(victim)
            victim.kill()
            workers.remove(victim)
            solvers += eventually(lambda: solvers_of(workers[0]))
        finally:
            observer.interrupt.set()
        (run,) = planning.result()

    (status,) = pl.read_parquet(run.folder / "metrics.parquet").filter(epsilon=0.02)["status"]
    assert status == "interrupted" and 0 < run.npv <= run.upper_bound
    assert len(runs_in(workspace)) == 6 and have_ended(solvers)

    monkeypatch.setattr(cluster, "engine_version", lambda: "a later one")
    with pytest.raises(ServiceError, match="other versions"):
        plan(source, dask_address=address)


def test_a_missing_scheduler_is_explained(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with pytest.raises(ServiceError, match="No Dask scheduler answers"):
        cluster.concurrent_runs(f"tcp://127.0.0.1:{free_port()}")

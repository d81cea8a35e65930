import os
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

from orepass import pipeline
from tasks import publish
from tasks.wording import headline
from tests.flow_support import best_npv, posix_only, runs_in, write_mine

EVERYTHING = ["filter_pits", "prune", "refine", "solve_aggregated"]

# Kills itself once the search has saved a round with a schedule, whose NPV it prints.
KILLED_AFTER_A_ROUND = """
import os, signal
import orepass_launcher

orepass_launcher.prepare_process()
from storage.stages.checkpoint import Checkpoint

save = Checkpoint.save
def save_and_die(checkpoint, standing):
    save(checkpoint, standing)
    if standing.finish is not None:
        os.write(1, f" {standing.npv} {standing.seconds}".encode())
        os.kill(os.getpid(), signal.SIGKILL)
Checkpoint.save = save_and_die
orepass_launcher.main()
"""


@pytest.fixture
def computed(plan, monkeypatch):
    """Plan, and return the engine's stages that had to be computed."""
    calls = []
    for name in EVERYTHING:
        stage = getattr(pipeline, name)
        monkeypatch.setattr(pipeline, name, lambda *a, name=name, stage=stage: calls.append(name) or stage(*a))

    def run(source, **options):
        calls.clear()
        (run.last,) = plan(source, **{"epsilon": [1], **options})
        return sorted(calls)

    return run


def test_finished_work_is_reused_and_changed_work_is_not(computed, mine):
    assert computed(mine) == EVERYTHING and not computed.last.reused
    assert computed(mine) == [] and computed.last.reused and computed.last.npv == best_npv()
    assert computed(mine, epsilon=[1, 0.5]) == ["refine", "solve_aggregated"]
    assert computed(mine, fresh=True) == EVERYTHING
    assert computed(write_mine(mine, stope_value=101)) == EVERYTHING and computed.last.npv == best_npv(101)
    assert computed(mine, method="paper") == ["filter_pits", "refine", "solve_aggregated"]


def test_a_crash_while_publishing_loses_no_work(computed, mine, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(publish, "write_results", lambda *_: 1 / 0)
        computed(mine)
    assert computed(mine) == [] and computed.last.npv == best_npv()


@pytest.mark.parametrize(("status", "solved_again"), [("time_limit", [False, True]), ("failed", [True, True])])
def test_a_starved_solve_serves_no_larger_limit_and_a_failed_one_none(
    computed, mine, monkeypatch, status, solved_again
):
    solve_aggregated = pipeline.solve_aggregated

    def cut_short(*arguments):
        aggregation = solve_aggregated(*arguments)
        return replace(aggregation, solve=replace(aggregation.solve, status=status))

    monkeypatch.setattr(pipeline, "solve_aggregated", cut_short)
    computed(mine, time_limit=50)
    assert ["solve_aggregated" in computed(mine, time_limit=limit) for limit in (40, 60)] == solved_again


def test_an_interrupted_stage_is_resumed_but_only_by_the_same_run(computed, mine, workspace, monkeypatch):
    from flows.observer import Observer, observing

    refine = pipeline.refine

    def interrupt(**options):
        def interrupted(problem, preprocessing, solves, settings, budget, *rest):
            observer.interrupt.set()
            assert budget.stop.wait(60)
            return refine(problem, preprocessing, solves, settings, budget, *rest)

        with monkeypatch.context() as patch, observing(Observer()) as observer:
            patch.setattr(pipeline, "refine", interrupted)
            computed(mine, **options)
        return computed.last

    assert interrupt().interrupted
    assert not interrupt(fresh=True).resumed_seconds
    assert not interrupt(seed=1).resumed_seconds
    write_mine(mine, stope_value=200)
    assert not interrupt().resumed_seconds
    write_mine(mine)
    assert computed(mine) == ["refine"] and not computed.last.interrupted and computed.last.npv == best_npv()
    assert runs_in(workspace)[-1]["resumed_seconds"] == computed.last.resumed_seconds > 0
    assert "unfinished run" in dict(headline(computed.last))["Time"]
    assert computed(mine, time_limit=100) == ["refine"] and not computed.last.resumed_seconds


@posix_only
def test_a_killed_search_is_taken_up_from_its_last_round(api, plan, plain_demo, workspace):
    command = [sys.executable, "-c", KILLED_AFTER_A_ROUND, "run", plain_demo, "--workspace", workspace]
    environment = {**os.environ, "PREFECT_API_URL": api.url}
    killed = subprocess.run([*command, "--time-limit", "15"], env=environment, stdout=subprocess.PIPE, timeout=600)
    assert killed.returncode == -signal.SIGKILL and runs_in(workspace) == []
    npv, seconds = map(float, killed.stdout.split()[-2:])

    (resumed,) = plan(plain_demo, time_limit=0)
    assert resumed.resumed_seconds == seconds > 0 and resumed.npv >= npv * (1 - 1e-9)

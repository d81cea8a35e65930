import pickle
import signal
import subprocess
import sys
import threading
from itertools import product
from pathlib import Path

import highspy
import numpy as np
import psutil
import pytest
from scipy import sparse

import orepass
from orepass.core.budget import Budget
from orepass.errors import SolverUnavailableError
from orepass.mip import highs
from orepass.mip.gurobi import licence_notice, licence_refusal
from orepass.mip.program import Options, Program
from orepass.mip.solve import choose_solver, solve_program
from tests.flow_support import eventually, have_ended, solvers_of


@pytest.fixture(params=["gurobi", "highs", "highs in a child"])
def solver(request, monkeypatch):
    if request.param == "gurobi" and licence_refusal(1, 1):
        pytest.skip("Gurobi has no licence here")
    if request.param == "highs in a child":
        monkeypatch.setattr(highs, "IN_PROCESS_ENTRIES", 0)
    return request.param.split()[0]


def knapsack(rows=3, variables=10, scale=1.0):
    rng = np.random.default_rng(1)
    weight = rng.integers(1, 1000, (rows, variables)).astype(float)
    value = weight.mean(axis=0) + rng.uniform(0, 50, variables)
    return Program(
        value * scale, sparse.csr_array(weight / scale), weight.sum(axis=1) / 2 / scale, np.arange(variables) == 0
    )


def endless():
    return knapsack(rows=20, variables=150)


def runners(parent=None):
    return solvers_of(psutil.Process(parent))


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_optimum_and_its_bound_hold_in_any_units(solver, scale, capfd):
    program = knapsack(scale=scale)
    choices = np.array([choice for choice in product((0, 1), repeat=10) if choice[0]])
    optimum = (choices[np.all(choices @ program.rows.T <= program.limit, axis=1)] @ program.objective).max()
    answer = solve_program(program, solver, Budget(60), Options(gap=0))
    assert (answer.status, answer.solver) == ("optimal", solver)
    assert answer.solution @ program.objective == pytest.approx(optimum, rel=1e-12, abs=0)
    assert optimum <= answer.bound <= optimum * (1 + 1e-9)
    assert capfd.readouterr() == ("", "")


def test_infeasible(solver):
    answer = solve_program(knapsack()._replace(forced=np.ones(10, bool)), solver, Budget(60), Options())
    assert (answer.status, answer.solution, answer.bound) == ("infeasible", None, None)


def test_no_rows_and_no_variables(solver):
    free = Program(np.array([2.0, -1.0]), sparse.csr_array((0, 2)), np.empty(0), np.zeros(2, bool))
    assert solve_program(free, solver, Budget(60), Options()).bound == pytest.approx(2)
    empty = Program(np.empty(0), sparse.csr_array((0, 0)), np.empty(0), np.zeros(0, bool))
    assert solve_program(empty, solver, Budget(60), Options()).bound == 0


def test_the_time_limit_is_a_status(solver):
    assert solve_program(endless(), solver, Budget(0.2), Options()).status == "time_limit"
    assert not runners()


def test_stop_ends_the_solve(solver):
    budget = Budget(1e6)
    threading.Timer(0.2, budget.stop.set).start()
    assert solve_program(endless(), solver, budget, Options()).status == "interrupted"
    assert not runners()


def test_ctrl_c_ends_the_solve_and_reaches_the_caller(solver, capfd):
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    try:
        with pytest.raises(KeyboardInterrupt):
            solve_program(endless(), solver, Budget(1e6), Options())
    finally:
        signal.signal(signal.SIGINT, previous)
    assert capfd.readouterr().out == ""
    assert not runners()


def test_a_work_limit_repeats_and_never_loses_the_start(solver):
    program = knapsack(rows=4, variables=30)
    budgets = [Budget(0.008, repeatable=True) for _ in range(2)]
    first = solve_program(program, solver, budgets[0], Options(gap=0))
    again = solve_program(program, solver, budgets[1], Options(gap=0))
    assert first.status == "time_limit"
    assert (first.bound, first.solution.tolist()) == (again.bound, again.solution.tolist())
    assert budgets[0].spent == budgets[1].spent > 0
    warm = solve_program(program, solver, Budget(0.008, repeatable=True), Options(start=first.solution, seed=5))
    assert warm.solution @ program.objective >= first.solution @ program.objective


@pytest.mark.parametrize(("cause", "status"), [("stop", "interrupted"), ("crash", "failed")])
def test_a_killed_child_leaves_its_solution_and_bound(monkeypatch, cause, status):
    run_in_child, children = highs._run_in_child, []

    def run_until_there_is_news(task, news, budget):
        def end():
            eventually(lambda: "solution" in news and "bound" in news)
            children.extend(eventually(runners))
            budget.stop.set() if cause == "stop" else children[-1].kill()

        threading.Thread(target=end).start()
        run_in_child(task, news, budget)

    monkeypatch.setattr(highs, "IN_PROCESS_ENTRIES", 0)
    monkeypatch.setattr(highs, "_run_in_child", run_until_there_is_news)
    program = endless()
    answer = solve_program(program, "highs", Budget(1e6), Options())
    assert answer.status == status
    assert np.all(program.rows @ answer.solution <= program.limit)
    assert 0 < answer.solution @ program.objective < answer.bound
    eventually(lambda: have_ended(children))


def test_the_child_ignores_the_working_folder_and_dies_with_its_parent(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    (tmp_path / "highspy.py").write_text("raise SystemExit")
    (tmp_path / "program").write_bytes(pickle.dumps(endless()))
    script = f"""
import pickle, sys
sys.path.insert(0, {str(Path(orepass.__file__).parents[1])!r})
from orepass.core.budget import Budget
from orepass.mip import highs, program
highs.IN_PROCESS_ENTRIES = 0
highs.solve_with_highs(pickle.load(open("program", "rb")), Budget(1e6), program.Options())
"""
    with subprocess.Popen([sys.executable, "-P", "-c", script], cwd=tmp_path) as parent:
        try:
            eventually(lambda: any(child.cpu_times().user > 0.7 for child in runners(parent.pid)))
            children = runners(parent.pid)
        finally:
            parent.kill()
    eventually(lambda: have_ended(children))


def test_highs_is_not_started_on_a_model_it_has_no_hope_for():
    assert solve_program(knapsack(rows=300, variables=1000), "highs", Budget(5), Options()).status == "skipped"


def test_highs_runs_after_another_run_fixed_its_threads():
    answers = []

    def solve_twice():
        other = highspy.Highs()
        other.setOptionValue("output_flag", False)
        other.setOptionValue("threads", 3)
        other.addVar(0, 1)
        other.run()
        answers.append(solve_program(knapsack(), "highs", Budget(60), Options()))

    thread = threading.Thread(target=solve_twice)
    thread.start()
    thread.join()
    assert answers[0].status == "optimal"


@pytest.mark.parametrize("size", [(2001, 5), (5, 2001)])
def test_the_bundled_licence_is_used_only_when_asked_for_and_says_what_it_is(size):
    if "size-limited" not in (licence_refusal(10**6, 1) or ""):
        pytest.skip("needs the size-limited licence that comes with gurobipy")
    assert choose_solver("auto", 1, 1) == "highs" and licence_notice("auto") is None
    assert choose_solver("gurobi", 2000, 2000) == "gurobi" and "forbid production use" in licence_notice("gurobi")
    assert choose_solver("gurobi", *size, insist=False) == "highs"
    with pytest.raises(SolverUnavailableError, match=r"size-limited, to 2,000 .* 2,001 .*--solver highs"):
        choose_solver("gurobi", *size)


def test_auto_takes_a_licence_that_has_no_size_limit(monkeypatch):
    # Lowering the limit that we test for makes the bundled licence pass for a full one.
    monkeypatch.setattr("orepass.mip.gurobi.FREE_LICENCE_SIZE", 10)
    if licence_refusal(1, 1):
        pytest.skip("Gurobi has no licence here")
    assert choose_solver("auto", 10**6, 10**6) == "gurobi"
    assert licence_notice("auto") is None and licence_notice("gurobi") is None


def test_a_broken_licence_is_explained_without_quoting_it(tmp_path, monkeypatch, capfd):
    licence = tmp_path / "gurobi.lic"
    licence.write_text("TYPE=hunter2\nKEY=hunter2\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(licence))
    assert choose_solver("auto", 1, 1) == "highs"
    assert "HiGHS is used" in licence_notice("auto") and "hunter2" not in licence_notice("auto")
    with pytest.raises(SolverUnavailableError, match="licence is missing") as refusal:
        choose_solver("gurobi", 1, 1)
    answer = solve_program(knapsack(), "gurobi", Budget(60), Options())
    assert answer.status == "failed"
    assert "hunter2" not in f"{refusal.value} {refusal.value.__context__} {answer} {capfd.readouterr()}"


def test_without_gurobipy(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    assert choose_solver("auto", 1, 1) == "highs"
    with pytest.raises(SolverUnavailableError, match="not installed"):
        choose_solver("gurobi", 1, 1)

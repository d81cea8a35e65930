import pytest
from pytest import approx

from storage.results import StoredRun
from tests.designs import read_activities
from tests.stored_runs import store_run

WHAT_IFS = {
    "price": "price_factor = { metal = 0.5 }",
    "curve": 'price_curve = "low"',
    "revenue": "revenue_factor = 0.5",
    "cost": "cost_factor = 2",
}
CASH = {"price": 940, "curve": 440, "revenue": 920, "cost": 1840}
"""Under each, of a whole activity that brings 40 of its own and 2,000 for its metal, and costs 100."""


def stored(folder, timing, remaining, finish, what_if=None):
    """A is finished, at a cost of 150. B is half done."""
    terms = f'status_period = 11\ncash_timing = "{timing}"\n'
    design = read_activities(
        folder / "mine",
        "id,duration,revenue,cost,metal\nA,10,40,100,100\nB,10,40,100,100\n",
        terms + "".join(f"[scenarios.{name}]\n{change}\n" for name, change in WHAT_IFS.items()),
        prices="quantity,price,curve\nmetal,20,\nmetal,5,low\n",
        progress="id,actual_start,actual_finish,percent_complete,remaining_duration,Actual cost\n"
        f"A,1,10,,,150\nB,6,,50%,{remaining},\n",
    )
    return StoredRun(store_run(folder, "run", design.variant(what_if) if what_if else design, {"A": 10, "B": finish}))


def money(run, column):
    rows = run.table("physicals_by_month")
    return [rows.filter(quantity=name)[column].sum() for name in ("revenue", "cost")]


@pytest.mark.parametrize("what_if", WHAT_IFS)
@pytest.mark.parametrize(("timing", "sunk"), [("spread", 0.5), ("finish", 0)])
def test_no_what_if_changes_what_is_sunk(tmp_path, what_if, timing, sunk):
    run, to_come = stored(tmp_path, timing, 5, 15, what_if), CASH[what_if] * (1 - sunk)
    assert run.activities["value"].to_list() == approx([0, to_come])
    assert run.activities["full_value"].to_list() == approx([1890, 1940 * sunk + to_come])
    assert money(run, "actual") == approx([2040 * (1 + sunk), 150 + 100 * sunk])


@pytest.mark.parametrize(("timing", "share"), [("spread", 0.5 + 0.5 * 10 / 40), ("finish", 0)])
def test_the_full_value_stops_at_the_horizon_as_the_physicals_do(tmp_path, timing, share):
    run = stored(tmp_path, timing, 40, 20)
    revenue, cost = money(run, "amount")
    assert run.activities["full_value"].to_list() == approx([1890, 1940 * share])
    assert run.activities["full_value"].sum() == approx(revenue - cost)

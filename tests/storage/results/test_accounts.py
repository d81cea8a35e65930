import io
import shutil
import subprocess

import numpy as np
import openpyxl
import pytest
from pytest import approx

from orepass.rules.timing import NO_SOURCE, Flows, Timing
from storage.exports.workbook import schedule_workbook
from storage.results import StoredRun, outcomes
from storage.results.accounts import after_losses, depreciation, internal_rate, unpaid_share
from storage.results.statement import TITLES
from tests.stored_runs import store_run, write_design

ACTIVITIES = [
    ["id", "kind", "duration (periods)", "revenue", "cost", "metres"],
    ["decline", "Decline", 1, 0, 800, 100],
    ["drive", "drive", 1, 0, 100, 100],
    ["first", "stope", 1, 500, 100, 0],
    ["second", "stope", 1, 1500, 100, 0],
    ["third", "stope", 1, 700, 100, 0],
]
YEARS = {"decline": 1, "drive": 1, "first": 2, "second": 3, "third": 4}
TERMS = 'horizon = 5\nperiod = "year"\nstart_date = 2027-01-01\ncapital_kinds = ["decline"]\n'
TAXED = TERMS + "annual_discount_rate = 0.1\ntax_rate = 0.3\ndepreciation_life = 3\n"


def stored(folder, scenario, **tables):
    tables = {"precedences": None, "resources": None, "prices": [["quantity", "price"], ["metres", -1]], **tables}
    design = write_design(folder / "mine", scenario, activities=ACTIVITIES, **tables)
    return StoredRun(store_run(folder, "run", design, YEARS))


def test_a_statement_worked_by_hand(tmp_path):
    run = stored(tmp_path, TAXED)
    years = run.table("accounts").to_dict(as_series=False)
    assert years["year"] == [2027, 2028, 2029, 2030]
    assert (years["capital"], years["operating_cost"]) == ([900, 0, 0, 0], [200, 100, 100, 100])
    assert years["depreciation"] == approx([300, 300, 300, 0])
    assert years["loss_carried"] == approx([500, 400, 0, 0])
    assert years["tax"] == approx([0, 0, 0.3 * 700, 0.3 * 600])
    cash = np.array([-1100, 400, 1190, 420])
    assert years["after_tax_cash"] == approx(cash)
    assert run.info["after_tax_npv"] == approx(cash @ 1.1 ** -np.arange(1, 5), rel=1e-3)
    assert cash @ (1 + run.info["irr"]) ** -np.arange(4) == approx(0, abs=1e-6)
    assert run.info["payback_years"] == approx(2 + 700 / 1190, rel=1e-3)
    assert outcomes.after_tax(run).endswith("IRR 36.3%, payback in 2.6 years; tax is not optimised")


def test_without_a_tax_rate_nothing_is_said_of_tax(tmp_path):
    run = stored(tmp_path, TERMS + "annual_discount_rate = 0.1\n")
    assert outcomes.after_tax(run) is None
    assert run.table("accounts")["discounted_cash"].sum() == approx(run.info["npv"])


PROGRESS = [["id", "actual_start", "actual_finish"], ["decline", 1, 1], ["drive", 1, 1]]


def test_a_re_plan_keeps_the_losses_and_depreciation_of_what_is_sunk(tmp_path):
    run = stored(tmp_path, TAXED + "status_period = 2\n", progress=PROGRESS)
    assert run.table("accounts")["after_tax_cash"].to_list() == approx([0, 400, 1190, 420])
    assert (run.info["irr"], run.info["payback_years"]) == (None, 0)


def milled(folder, stock=0, capacity=100, more="", first_tonnes=100):
    """A stope a year, of which the first was mined before the re-plan."""
    design = write_design(
        folder / "mine",
        TAXED.replace('capital_kinds = ["decline"]', 'material = "tonnes"\nstatus_period = 2') + more,
        activities=[
            ["id", "duration (periods)", "cost", "tonnes", "metal"],
            *([name, 1, 300, first_tonnes if name == "B" else 100, 10] for name in "ABCD"),
        ],
        precedences=None,
        resources=None,
        progress=[["id", "actual_start", "actual_finish"], ["A", 1, 1]],
        prices=[["quantity", "price", "at"], ["metal", 100, "mill"], ["tonnes", -2, "mill"]],
        destinations=[
            ["destination", "capacity", "feeds", "tonnes", "metal"],
            *(["dump", "", "", "", ""], ["mill", capacity, "", "", ""], ["ROM", "", "mill", stock, stock / 10]),
        ],
    )
    later = np.arange(1, 4)
    flows = Flows(later + 1, later, np.full(3, NO_SOURCE), np.ones(3, int), np.array([first_tonnes, 100.0, 100.0]))
    design = design.variant("low") if more else design
    return StoredRun(store_run(folder, "run", design, Timing(np.arange(1, 5), flows=flows)))


@pytest.mark.parametrize(("stock", "sold", "tax"), [(0, 1000, 150), (75, 250, 120), (500, 0, 60)])
def test_ore_milled_before_a_re_plan_leaves_no_loss_to_carry(tmp_path, stock, sold, tax):
    years = milled(tmp_path, stock).table("accounts")
    assert (years["revenue"][0], years["operating_cost"][0]) == approx((sold, 300 + sold / 5))
    assert years["tax"][1] == approx(tax) and years["after_tax_cash"][:2].to_list() == approx([0, 500 - tax])


def test_a_what_if_leaves_earlier_sales_as_they_were(tmp_path):
    run = milled(tmp_path, more="[scenarios.low]\nprice_factor = { metal = 0.8 }\n")
    assert run.table("accounts")["revenue"].to_list() == approx([1000, 800, 800, 800])


@pytest.mark.parametrize(("capacity", "said"), [(100, "mill is full 100% of the time"), (200, None)])
def test_a_full_plant_is_the_bottleneck(tmp_path, capacity, said):
    assert outcomes.bottleneck(milled(tmp_path, capacity=capacity)) == said


def test_a_ramp_up_does_not_hide_a_full_plant(tmp_path):
    assert outcomes.bottleneck(milled(tmp_path, first_tonnes=20)) == "mill is full 67% of the time"


def test_the_parts_of_the_arithmetic():
    assert depreciation(np.array([100.0, 0, 50, 0]), 2.5) == approx([40, 40, 20 + 20, 30])
    assert np.array(after_losses(np.array([30.0, -50, 20, 100]), 10)) == approx(
        np.array([[20, 0, 0, 70], [0, 50, 30, 0]])
    )
    assert unpaid_share(np.array([-10.0, 20, -30, 80, 5])) == approx([1, 1, 1, 0.25, 0])
    assert internal_rate(np.array([0, -100.0, 230, -120])) == approx(0.5)
    assert internal_rate(np.array([-5.0, -1])) is internal_rate(np.array([100.0, -50])) is None


def statement_in(book):
    return {title: [cell for cell in cells if cell is not None] for title, *cells in book["accounts"].values}


def assert_shows(shown, run):
    for name, title in TITLES.items():
        figures = run.table("accounts")[name].to_list()
        assert shown[title][-len(figures) :] == approx(figures, abs=1e-6), title
    assert shown["NPV before tax"] + shown["NPV after tax"] == approx([run.info["npv"], run.info["after_tax_npv"]])
    assert shown["IRR after tax"] == ["none" if run.info["irr"] is None else approx(run.info["irr"])]
    assert shown["Payback, years"] == approx([run.info["payback_years"]])


def test_the_workbook_has_formulas_with_our_figures_as_their_results(tmp_path):
    content = schedule_workbook(run := stored(tmp_path, TAXED))
    assert_shows(statement_in(openpyxl.load_workbook(io.BytesIO(content), data_only=True)), run)
    assert all(cell.startswith("=") for cell in statement_in(openpyxl.load_workbook(io.BytesIO(content)))["Tax"])


@pytest.mark.skipif(not shutil.which("soffice"), reason="no LibreOffice on PATH")
def test_libreoffice_follows_changed_terms_to_our_figures_for_them(tmp_path):
    """Saving through openpyxl drops the stored results, so every figure is LibreOffice's own."""
    other = TERMS + "annual_discount_rate = 0.06\ntax_rate = 0.4\ndepreciation_life = 4.5\nopening_losses = 70\n"
    cases = {"new": ("", {}), "replan": ("status_period = 2\n", {"progress": PROGRESS})}
    for name, (more, tables) in cases.items():
        book = openpyxl.load_workbook(io.BytesIO(schedule_workbook(stored(tmp_path / name, TAXED + more, **tables))))
        for row, figure in enumerate((0.06, 0.4, 4.5, 70), start=3):
            book["accounts"][f"B{row}"] = figure
        book.save(tmp_path / f"{name}.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", "new.xlsx", "replan.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    for name, (more, tables) in cases.items():
        shown = statement_in(openpyxl.load_workbook(tmp_path / "out" / f"{name}.xlsx", data_only=True))
        assert_shows(shown, stored(tmp_path / f"other-{name}", other + more, **tables))

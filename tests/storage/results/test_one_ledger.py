"""Every table, export and section of the report has the figures that the planner's own arithmetic gives."""

import calendar
import io
import re
from collections import defaultdict
from functools import partial
from xml.etree import ElementTree

import openpyxl
import polars as pl
import pytest
from pytest import approx

from orepass import LEFT_OUT, Settings, solve
from orepass.risk.spreads import Spreads
from orepass.verify import violations
from storage.design_store import save_design
from storage.exports.csv_file import schedule_csv
from storage.exports.project_xml import schedule_xml
from storage.exports.workbook import schedule_workbook
from storage.report import write_report
from storage.results import StoredRun
from storage.results.catalog import connect
from storage.results.compare import compare_runs
from storage.risk.scoring import score_run
from tests.browser import opened
from tests.ledger_oracle import FILL, GRADE, ORE, SITE, WASTE, Mine, OperatedMine, discounted, month_of, sums
from tests.operated_runs import timing_of
from tests.stored_runs import store_run

RESOURCES = ("Tonnes", "Boggers")
AMOUNTS = (*RESOURCES, ORE, WASTE, FILL, "Gold")
OPERATED_SEEDS = (6, 7, 8)


class Case:
    def __init__(self, seed, folder):
        self.mine = OperatedMine(seed) if seed in OPERATED_SEEDS else Mine(seed)
        design = self.mine.write(folder / "mine")
        problem = design.problem()
        if seed in OPERATED_SEEDS:
            work = {name: paces or {self.mine.finish[name]: 1} for name, paces in self.mine.paces.items()}
            timing = timing_of(design, work, self.mine.flows)
            assert violations(problem, timing) == []
        else:
            timing = solve(problem, Settings(work_limit=0.5, workers=1, target_gap=0.2)).timing
        finish = timing.finish.tolist()
        best = {name: period for name, period in zip(problem.activity_names, finish, strict=True) if period != LEFT_OUT}
        assert {"S0", "P0", "S1"} <= set(best)
        self.run = StoredRun(store_run(folder, "run", design, timing))
        nothing_varies = Spreads(rate=0, grade=0, price=0, shared=0)
        score_run(self.run.folder, [save_design(design, folder).path.parent], nothing_varies, 2, 0)
        self.connection = connect(folder)
        self.entries = self.mine.entries(best)
        self.due = self.mine.penalties(self.entries)
        self.by_time = {"period": lambda period: period, "month": month_of, "year": self.mine.year_of}

    def sums(self, quantity, by, only=lambda entry: True):
        if quantity == "penalties":
            due = defaultdict(float)
            for period, amount in self.due.items():
                due[self.by_time[by](period)] += amount
            return due
        if quantity == GRADE:
            grams, ore = self.sums("grams", by, only), self.sums(ORE, by, only)
            return {key: grams[key] / tonnes for key, tonnes in ore.items()}
        key = (lambda entry: entry.task.id) if by == "id" else (lambda entry: self.by_time[by](entry.period))
        found = sums(self.entries, quantity, key, only)
        found.pop(SITE.id, None)
        return found

    def net_cash(self, by, only=lambda entry: True):
        cash, due = self.sums("cash", by, only), self.sums("penalties", by)
        return {key: cash[key] - due[key] for key in {*cash, *due}}

    def query(self, sql):
        """The last column, by the others."""
        return keyed(self.connection.sql(sql).fetchall())


def keyed(rows):
    return {(row[0] if len(row) == 2 else tuple(row[:-1])): row[-1] for row in rows}


def assert_same(found, expected, within=1e-6):
    """What is missing from either is 0."""
    keys = {*found, *expected}
    assert {key: found.get(key) or 0 for key in keys} == approx(
        {key: expected.get(key, 0) for key in keys}, rel=1e-9, abs=within
    )


def planned(entry):
    return not entry.actual


def actual(entry):
    return entry.actual


def in_horizon(entry):
    return entry.period >= 1


@pytest.fixture(scope="module", params=[*range(6), *OPERATED_SEEDS])
def case(request, tmp_path_factory):
    found = Case(request.param, tmp_path_factory.mktemp("ledger"))
    with found.connection:
        yield found


def test_the_physicals(case):
    for name in (*AMOUNTS, GRADE, "revenue", "cost", "penalties"):
        of = f"WHERE quantity = '{name}'"
        assert_same(case.query(f"SELECT year, month, amount FROM physicals_by_month {of}"), case.sums(name, "month"))
        assert_same(case.query(f"SELECT year, amount FROM physicals_by_year {of}"), case.sums(name, "year"))
        if name not in (GRADE, "penalties"):
            assert_same(case.query(f"SELECT year, actual FROM physicals_by_year {of}"), case.sums(name, "year", actual))
        for level in (900, 875) if name != "penalties" else ():
            found = case.query(f"SELECT year, month, amount FROM physicals_by_group {of} AND group_name = '{level}'")
            assert_same(
                found,
                case.sums(name, "month", lambda entry, level=level: entry.task.level == level and not entry.at_site),
            )
    assert_same(case.query("SELECT year, amount FROM physicals_by_year WHERE quantity = 'cash'"), case.net_cash("year"))


def test_the_resources_and_each_activitys_totals(case):
    for name in RESOURCES:
        of, used = f"WHERE resource = '{name}'", partial(case.sums, name, only=in_horizon)
        assert_same(case.query(f"SELECT period, used FROM resource_usage {of}"), used("period"))
        assert_same(case.query(f"SELECT year, month, used FROM production_by_month {of}"), used("month"))
        assert_same(case.query(f"SELECT year, used FROM production_by_year {of}"), used("year"))
        assert case.query("SELECT resource, used FROM resource_utilisation")[name] == approx(sum(used("id").values()))
    for name in AMOUNTS:
        assert_same(case.query(f"SELECT activity_id, totals['{name}'] FROM activities"), case.sums(name, "id"))
        done = case.query(f"SELECT activity_id, actual_totals['{name}'] FROM activities")
        assert_same(done, case.sums(name, "id", actual))


def test_the_targets(case):
    for target, name, by in (("feed", ORE, "month"), ("head grade", GRADE, "year")):
        found = case.query(f"SELECT first_period, achieved FROM targets WHERE target = '{target}'")
        assert_same({case.by_time[by](period): amount for period, amount in found.items()}, case.sums(name, by))
    waiting = case.run.table("cash_lines").filter(line="waiting")["discounted_cash"].sum()
    assert case.run.table("targets")["penalty"].sum() - waiting == approx(discounted(case.due))


def test_the_cash(case):
    npv = discounted(case.net_cash("period", planned))
    assert (case.run.info["npv"], case.run.info["penalties"]) == approx((npv, discounted(case.due)))
    assert_same(case.query("SELECT period, cash FROM cash_flow"), case.net_cash("period", planned))
    for by, keys in (("month", "year, month"), ("year", "year")):
        assert_same(case.query(f"SELECT {keys}, cash FROM cash_flow_by_{by}"), case.net_cash(by, planned))
        for name in ("revenue", "cost", "penalties"):
            assert_same(case.query(f"SELECT {keys}, {name} FROM cash_flow_by_{by}"), case.sums(name, by, planned))
    for table in ("best_schedule", "schedules"):
        assert_same(case.query(f"SELECT activity_id, value FROM {table}"), case.sums("cash", "id", planned))
    assert_same(case.query("SELECT activity_id, full_value FROM best_schedule"), case.sums("cash", "id"))


def test_the_cash_lines_and_the_accounts(case):
    assert case.run.table("cash_lines")["discounted_cash"].sum() == approx(case.run.info["npv"])
    assert_same(
        case.query("SELECT year, month, sum(cash) FROM cash_lines GROUP BY ALL"), case.net_cash("month", planned)
    )
    assert_same(
        case.query("SELECT year, month, sum(sunk) FROM cash_lines GROUP BY ALL"), case.sums("cash", "month", actual)
    )
    assert_same(case.query("SELECT year, revenue FROM accounts"), case.sums("revenue", "year"))
    assert_same(case.query("SELECT year, pre_tax_cash FROM accounts"), case.sums("cash", "year"))
    assert_same(case.query("SELECT year, after_tax_cash FROM accounts"), case.sums("cash", "year", planned))
    assert_same(case.query("SELECT year, overheads + closing_cost FROM accounts"), case.sums("overheads", "year"))
    assert case.run.info["overheads"] == approx(discounted(case.sums("overheads", "period")))
    same = compare_runs(case.run, case.run).like_for_like
    assert same.npv_after == approx(case.run.info["npv"]) and not same.rebased


@pytest.mark.parametrize("case", OPERATED_SEEDS, indirect=True)
def test_the_mill_and_the_stockpile(case):
    mine, milled, grams = case.mine, case.sums("milled", "month"), case.sums("milled grams", "month")

    def monthly(table, column, quantity):
        return case.query(f"SELECT year, month, {column} FROM {table} WHERE quantity = '{quantity}'")

    assert_same(monthly("mined_and_milled", "mined", "Tonnes"), case.sums(ORE, "month", planned))
    for table, column in (("mined_and_milled", "milled"), ("plant_feed", "feed")):
        assert_same(monthly(table, column, "Tonnes"), milled)
        assert_same(monthly(table, column, GRADE), {month: grams[month] / milled[month] for month in milled})
    at_ends = {month_of(day): stock for day, stock in mine.stock.items()}
    assert_same(monthly("stocks", "stock", "Tonnes"), {month: tonnes for month, (tonnes, _) in at_ends.items()})
    assert_same(
        monthly("stocks", "stock", GRADE), {month: metal / tonnes for month, (tonnes, metal) in at_ends.items()}
    )
    direct = sorted((each for each in mine.fed if not each.reclaimed), key=lambda each: -each.task.grade)
    assert_same(monthly("cut_off", "cut_off", GRADE), {month_of(each.period): each.task.grade for each in direct})
    steady = case.query("SELECT first_period, change FROM targets WHERE destinations = 'mill' AND max_rise IS NOT NULL")
    assert_same(
        {month_of(day): change for day, change in steady.items()},
        {(2027, n): milled[2027, n] - milled[2027, n - 1] for n in mine.steady_months()},
    )
    assert case.query("SELECT line, sum(cash) FROM cash_lines GROUP BY ALL")["waiting"] == approx(-mine.wait_penalty())
    assert dict(case.run.activities.filter("scheduled").select("activity_id", "start_period").rows()) == mine.start


def test_replays_in_which_nothing_varies(case):
    for figure in ("planned", "p50"):
        for name in ("Gold", ORE):
            found = case.query(f"SELECT year, {figure} FROM risk_percentiles WHERE quantity = '{name}'")
            assert_same(found, case.sums(name, "year"))
        money = case.query(f"SELECT measure, {figure} FROM risk_percentiles WHERE quantity IS NULL")
        assert (money["npv"], money["penalties"]) == approx((case.run.info["npv"], discounted(case.due)))


def test_the_workbook_and_the_csv_file(case):
    book = openpyxl.load_workbook(io.BytesIO(schedule_workbook(case.run)))

    def sheet(name, *titles):
        header, *rows = book[name].values
        return keyed([[row[header.index(title)] for title in titles] for row in rows])

    year = "year" if case.mine.first_month == 1 else "financial_year"
    for name in (*AMOUNTS, GRADE, "revenue", "cost"):
        assert_same(sheet("physicals by month", "year", "month", name), case.sums(name, "month"))
        assert_same(sheet("physicals by year", year, name), case.sums(name, "year"))
    for name in RESOURCES:
        assert_same(sheet("monthly physicals", "year", "month", name), case.sums(name, "month", in_horizon))
    assert_same(sheet("cash flow", "year", "month", "cash"), case.net_cash("month", planned))
    text = pl.read_csv(schedule_csv(case.run))
    for title, expected in {
        "value": case.sums("cash", "id", planned),
        **{f"total_{name}": case.sums(name, "id") for name in (*RESOURCES, ORE, WASTE, FILL)},
        "total_Gold" if case.mine.status else "Gold": case.sums("Gold", "id"),
    }.items():
        assert_same(sheet("schedule", "activity_id", title), expected)
        assert_same(keyed(text.select("activity_id", title).rows()), expected, within=0.01)


def test_the_project_file(case):
    project = ElementTree.fromstring(schedule_xml(case.run))
    tasks, resources = (
        {each.findtext("{*}UID"): each for each in project.iterfind(f"{{*}}{name}s/{{*}}{name}")}
        for name in ("Task", "Resource")
    )
    values = {
        task.findtext("{*}Name"): float(task.findtext("{*}ExtendedAttribute/{*}Value")) for task in tasks.values()
    }
    assert_same(values, case.sums("cash", "id"))

    def works(entry):
        return case.mine.paces.get(entry.task.id, {}).get(entry.period) != 0

    for field, only in (("Work", works), ("ActualWork", actual)):
        days = defaultdict(dict)
        for each in project.iterfind("{*}Assignments/{*}Assignment"):
            hours, minutes, seconds = map(float, re.findall(r"[\d.]+", each.findtext(f"{{*}}{field}")))
            resource, task = resources[each.findtext("{*}ResourceUID")], tasks[each.findtext("{*}TaskUID")]
            days[resource.findtext("{*}Name")][task.findtext("{*}Name")] = (
                hours * 60 + minutes + seconds / 60
            ) / float(project.findtext("{*}MinutesPerDay"))
        for name in RESOURCES:
            assert_same(days[name], case.sums(name, "id", only), within=0.01)


def number(text):
    """As the report prints it, with the half of its last digit."""
    digits, suffix = re.match(r"(-?[\d.]*)[\s–]?([kM]?)", text.replace(",", "").replace("−", "-")).groups()
    scale = {"": 1, "k": 1e3, "M": 1e6}[suffix]
    return approx(float(digits or 0) * scale, abs=0.501 * scale / 10 ** len(digits.partition(".")[2]))


def test_the_report(case, browser):
    def table(name):
        script = "rows => rows.map(row => [...row.children].map(cell => cell.textContent))"
        return page.eval_on_selector_all(f"#{name} tr", script)

    def year(label):
        return int(label[-4:])

    with opened(browser, write_report(case.run.folder)) as page:
        page.check("#physicals-all")
        page.select_option("#physicals-grain", "month")
        (_, *months, _), *rows = table("physicals-table")
        months = [(year(label), list(calendar.month_abbr).index(label[:3])) for label in months]
        shown = {
            title.removesuffix(" M").strip(): [cell + "M" * title.endswith(" M") for cell in cells[:-1]]
            for title, *cells in rows
        }
        units = {**dict.fromkeys(("Tonnes", ORE, WASTE, FILL), " t"), "Gold": " oz", "Boggers": " unit-days"}
        titles = {name + unit: name for name, unit in units.items()} | {f"{GRADE} mean by {ORE}": GRADE}
        for title, name in (titles | {name.capitalize(): name for name in ("revenue", "cost", "cash")}).items():
            assert [case.sums(name, "month").get(month, 0) for month in months] == list(map(number, shown[title]))

        _, *years, total = table("cash-table")
        assert {year(row[0]): number(row[1]) for row in years} == case.sums("cash", "year", planned) | {
            year(row[0]): 0 for row in years if row[1] == "0"
        }
        assert [sum(case.due.values()), case.run.info["npv"]] == list(map(number, total[2:]))
        for name, used, *_ in table("resources-table")[1:]:
            assert sum(case.sums(name, "id", in_horizon).values()) == number(used)
        bars = page.evaluate("DATA.cash.bars")
        for bar, name in {"earned": "revenue", "spent": "cost", "penalties": "penalties"}.items():
            assert_same(dict(zip(months[-len(bars[bar]) :], bars[bar], strict=True)), case.sums(name, "month", planned))
        activities = page.evaluate("DATA.activities")
        done = case.sums("cash", "id")
        assert_same(
            {id: value for id, value in zip(activities["id"], activities["value"], strict=True) if id in done},
            done,
            0.01,
        )

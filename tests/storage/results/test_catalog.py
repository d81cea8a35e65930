import re
import shutil
import subprocess
import sys
from datetime import date, datetime
from pathlib import Path

import duckdb
import pytest
from pytest import approx

from storage.results.catalog import connect, refresh_catalog
from storage.results.schema import TABLES
from storage.results.views import VIEWS
from storage.workspace import Workspace
from tests.operated_runs import store_operated_run
from tests.stored_runs import (
    FORMULA,
    MARKUP,
    NPV,
    ODD_COLUMN,
    RULED_BEST,
    UNDATED,
    store_history,
    store_run,
    write_design,
    write_ruled_design,
)

COOKBOOK = (Path(__file__).parents[3] / "docs" / "cookbook.md").read_text(encoding="utf-8")
RECIPES = dict(re.findall(r"## (.*?)\n+```sql\n(.*?)```", COOKBOOK, re.DOTALL))

LESSER_NPV = -100 / 1.001**10 + 1000 / 1.001**35
LOW_NPV = -100 / 1.001**10 + 500 / 1.001**35
ANSWERS = {
    "worth, and": [(NPV, 100, round(1e4 / NPV, 2))],
    "first 30": [
        ("decline", "development", 1, date(2027, 1, 15), date(2027, 1, 24)),
        (FORMULA, "stope", 11, date(2027, 1, 25), date(2027, 2, 13)),
    ],
    "How much ore": [(2027, 1, 350, 41), (2027, 2, 1050, 75), (2027, 3, 0, 0), (2027, 4, 0, 0)],
    "by year": [(2027, 1500, 100, 1400, NPV)],
    "each year bring": [
        *[(2027, "cash", 1400.0), (2027, "cost", 100.0), (2027, "dev_m", 20.0), (2027, "grade", 3100 / 1400)],
        *[(2027, "ore_t", 1400.0), (2027, "revenue", 1500.0)],
    ],
    "spends the money": [(2027, "development", 100)],
    "holds up the work": [("link", None, 2, 1500)],
    "funding": [(100, 29)],
    "holds the mine back": [(1, "ore_t", 7.5, 0.5), (2, "dev_m", 4.8, 2)],
    "idle": [("dev_m", 8, 2), ("ore_t", 31, 50)],
    "each kind": [(MARKUP, 1, 0, 0), ("development", 1, -100, 0), ("stope", 2, 1500, 1400)],
    "left out": [
        ("far", 9000, "Cannot finish within the horizon", None),
        ("past far", 700, "Needs a predecessor that was ruled out", "far"),
    ],
    "smaller ε": [(1, "feasible", round(100 * ((NPV + 100) / LESSER_NPV - 1), 2), 0), (0.5, "failed", None, 0)],
    "run to run": [(datetime(2027, 1, 1, 0, 1), LESSER_NPV, None), (datetime(2027, 1, 1, 0, 2), NPV, NPV - LESSER_NPV)],
    "each what-if": [("base", NPV, 0), ("low", LOW_NPV, LOW_NPV - NPV)],
    "depend on": [(MARKUP, 500, ["base"]), ("007", 0, ["base"])],
}
RULED_ANSWERS = {
    "targets are missed": [
        ("feed", None, date(2027, 2, 1), 100.0, 155, None, 110 / 1.001**45),
        (MARKUP, None, date(2027, 2, 1), 2.2, 2.5, None, 30 / 1.001**45),
    ],
    "were chosen": [
        ("ore_t", None, "mill", date(2027, 1, 19)),
        ("one shape", MARKUP, "big", date(2027, 2, 4)),
        ("one shape", "B", "other", date(2027, 2, 9)),
    ],
}
OPERATED_ANSWERS = {
    "money come from": [("revenue", "gold", 30_900.0), ("penalty", "waiting", -7.0)],
    "milled and in stock": [("grade", 2027, 1, None, None, 5.0)],
    "cut-off grade": [("mill", "grade", 2027, 6.0, 2.0), ("mill", "grade", 2028, 2.0, 0.1)],
    "slowed most": [("barren", 1, date(2028, 4, 1), date(2028, 9, 30), 0.5, 0)],
}
"""The first rows and columns of each."""
ALL_ANSWERS = ANSWERS | RULED_ANSWERS | OPERATED_ANSWERS


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    workspace = store_history(tmp_path_factory.mktemp("history"))
    assert refresh_catalog(workspace)
    return workspace


@pytest.fixture
def workspace(history, tmp_path):
    return shutil.copytree(history, tmp_path / "it's a [copy] a=b")


def ask(workspace, sql):
    """As an analyst's own client would."""
    with duckdb.connect(workspace / "catalog.duckdb", read_only=True) as connection:
        return connection.sql(sql).fetchall()


@pytest.mark.parametrize("question", RECIPES)
def test_cookbook(history, question, tmp_path):
    ((words, expected),) = (entry for entry in ALL_ANSWERS.items() if entry[0] in question)
    if words in OPERATED_ANSWERS:
        history = store_operated_run(tmp_path / "operated", tmp_path / "north").folder.parents[1]
        assert refresh_catalog(history)
    if words in RULED_ANSWERS:
        history = store_run(tmp_path / "ruled", "run", write_ruled_design(tmp_path / "north"), RULED_BEST).parents[1]
        assert refresh_catalog(history)
    found = [row[1:] for row in ask(history, RECIPES[question]) if row[0] == "north"]
    if words in OPERATED_ANSWERS:
        found = [row[: len(expected[0])] for row in found[: len(expected)]]
    assert found == [tuple(approx(value) if isinstance(value, float) else value for value in row) for row in expected]


def test_the_cookbook_is_whole():
    assert len(RECIPES) == len(ALL_ANSWERS) == COOKBOOK.count("```sql")


def test_monthly_cash_adds_up_to_the_npv(history):
    rows = ask(
        history, "FROM cash_flow_by_month SELECT cash, cumulative_discounted_cash WHERE run_id = 'new' ORDER BY month"
    )
    assert [cash for cash, _ in rows] == [-100, 1500, 0, 0]
    assert rows[-1][1] == approx(NPV)


def test_yearly_production_and_utilisation(history):
    one = "WHERE run_id = 'new' AND resource = 'ore_t'"
    assert ask(history, f"SELECT year, used, capacity FROM production_by_year {one}") == [(2027, 1400, 4500)]
    assert ask(history, f"SELECT periods_near_capacity FROM resource_utilisation {one}") == [(20,)]


def test_what_ifs_sort_activities_into_three(history):
    verdicts = ask(history, "SELECT verdict, count(*) FROM what_if_activities GROUP BY ALL")
    assert dict(verdicts) == {"in_every_plan": 2, "marginal": 2, "in_no_plan": 3}


def test_attributes_become_columns_unless_their_name_is_taken(history):
    odd = ODD_COLUMN.replace('"', '""')
    sql = f"""SELECT grade, "{odd}", status, attributes['status'] FROM best_schedule WHERE value = 500"""
    assert ask(history, sql + " AND run_id = 'new'") == [(1.5, MARKUP, "planned", "draft")]


def test_an_attribute_that_is_text_in_one_mine_is_text_in_all(workspace, tmp_path):
    activities = [["id", "duration", "value", "GRADE"], ["only", 1, 5, "high"]]
    design = write_design(tmp_path / "south", UNDATED, activities=activities, precedences=None, resources=None)
    store_run(workspace, "south", design, {"only": 1})
    assert refresh_catalog(workspace)
    grades = ask(workspace, "SELECT DISTINCT grade FROM best_schedule WHERE grade IS NOT NULL ORDER BY 1")
    assert grades == [("1.5",), ("2.5",), ("high",)]


def test_a_copied_catalog_reads_the_copy(workspace):
    shutil.rmtree(workspace / "results" / "old")
    assert ask(workspace, "SELECT count(*) FROM runs") == [(3,)]


def test_an_attached_catalog_reads_its_own_workspace_or_refuses(history, workspace):
    shutil.rmtree(workspace / "results" / "old")
    connect(workspace).close()
    attach = "ATTACH '{}' AS copy (READ_ONLY)".format(str(workspace / "catalog.duckdb").replace("'", "''"))
    with duckdb.connect() as connection:
        assert connection.execute(f"{attach}; SELECT count(*) FROM copy.runs").fetchall() == [(3,)]
    with duckdb.connect(history / "catalog.duckdb") as connection, pytest.raises(duckdb.Error, match="ATTACH both"):
        connection.execute(f"{attach}; SELECT count(*) FROM copy.runs").fetchall()


def test_no_view_needs_another_because_duckdb_1_0_would_not_find_it_once_attached(history):
    with duckdb.connect(history / "catalog.duckdb", read_only=True) as catalog, duckdb.connect() as empty:
        for (sql,) in catalog.sql("SELECT sql FROM duckdb_views() WHERE NOT internal").fetchall():
            query = sql.partition(" AS ")[2].replace("current_setting('temp_directory')", "''")
            assert len(empty.sql(query).fetchall()) == len(catalog.sql(query).fetchall())


def test_the_catalog_has_the_storage_format_of_duckdb_1_0(history):
    assert int.from_bytes((history / "catalog.duckdb").read_bytes()[12:20], "little") == 64


def test_a_catalog_held_open_that_cannot_be_replaced_still_shows_new_runs(workspace, tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError("in use, as on Windows")

    analyst = "import duckdb, sys; c = duckdb.connect(sys.argv[1]); print(flush=True); input(); "
    analyst += "print(c.sql('SELECT count(*) FROM runs').fetchall()[0][0])"
    command = [sys.executable, "-c", analyst, workspace / "catalog.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        store_run(workspace, "newest", write_design(tmp_path / "north"))
        monkeypatch.setattr(Path, "replace", refuse)
        assert not refresh_catalog(workspace)
        with connect(workspace) as connection:
            assert connection.sql("SELECT count(*) FROM runs").fetchall() == [(5,)]
        assert process.communicate("\n")[0].strip() == "5"
    assert not list(Workspace.open(workspace).staging.iterdir())


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"not a database")])
def test_a_lost_catalog_is_made_again(workspace, damage):
    damage(workspace / "catalog.duckdb")
    connect(workspace).close()
    assert ask(workspace, "SELECT count(*) FROM runs") == [(4,)]


def test_an_empty_workspace_has_empty_views(tmp_path):
    with connect(Workspace.create(tmp_path).root) as connection:
        assert {name: connection.table(name).fetchall() for name in [*TABLES, *VIEWS]} == {
            name: [] for name in [*TABLES, *VIEWS]
        }

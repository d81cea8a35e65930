import csv
import io
import json
import subprocess
import sys

import pytest
from pytest import approx
from typer.testing import CliRunner

from flows.cli.app import app
from flows.failures import explain
from tests.stored_runs import BEST, MARKUP, NPV, store_history

IDS = "SELECT activity_id, finish_date FROM best_schedule WHERE run_id = 'new' ORDER BY input_order"


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return store_history(tmp_path_factory.mktemp("history"))


@pytest.fixture
def orepass(workspace):
    def call(*arguments):
        return CliRunner().invoke(app, [*map(str, arguments), "--workspace", str(workspace)], catch_exceptions=False)

    return lambda *arguments: call(*arguments).stdout


def test_query_prints_a_table_csv_or_json(orepass):
    assert orepass("query", "SELECT 'a\nb' AS text, 1.5::DOUBLE AS number, NULL AS blank").splitlines() == [
        "text  number  blank",
        "----  ------  -----",
        r"a\nb     1.5",
    ]
    assert [row[0] for row in csv.reader(io.StringIO(orepass("query", IDS, "--format", "csv")))][1:] == list(BEST)
    assert json.loads(orepass("query", IDS, "--json"))[2] == {"activity_id": MARKUP, "finish_date": "2027-02-25"}
    assert json.loads(orepass("query", "SELECT 'nan'::DOUBLE AS a, 0.5 AS a", "--json")) == [{"a": None, "a_1": 0.5}]
    assert json.loads(orepass("query", "FROM runs WHERE false", "--json")) == []


def test_query_finds_parquet_paths_in_the_workspace(orepass):
    assert json.loads(orepass("query", "SELECT count(*) AS n FROM 'results/*/runs.parquet'", "--json")) == [{"n": 4}]


def test_query_loads_no_slow_library(workspace):
    command = [sys.executable, "-X", "importtime", "-m", "orepass_launcher", "query", IDS, "--workspace", workspace]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "duckdb" in imported
    assert not imported & {"polars", "pyarrow", "numba", "prefect", "pandas"}


def test_runs_are_listed_newest_first(orepass):
    assert [run["run_id"] for run in json.loads(orepass("runs", "--json"))] == ["what-if", "new", "old", "bare"]
    rows = orepass("runs", "--mine", "north").splitlines()[2:]
    assert [(row.split()[0], "true" in row) for row in rows] == [("what-if", False), ("new", False), ("old", True)]


def test_compare(orepass):
    text = orepass("compare", "old", "new")
    assert "NPV change: +484.28 (+55.88%)" in text
    assert "Added to the schedule: 2" in text
    record = json.loads(orepass("compare", "new", "what-if", "--json"))
    assert record["before"]["npv"] == approx(NPV)
    assert record["settings"] == {
        "what_if": {"before": None, "after": '{"revenue_factor":0.5}'},
        "epsilon": {"before": [0.5, 1.0], "after": [0.5]},
    }
    assert record["moved"][0]["shift"] == 5


def test_export_to_a_file_or_a_folder(orepass, tmp_path):
    orepass("export", "new", "-o", tmp_path / "Plan.CSV")
    orepass("export", "new", tmp_path / "all")
    assert {path.name for path in (tmp_path / "all").iterdir()} == {"new.csv", "new.xlsx", "new.xml"}
    assert (tmp_path / "Plan.CSV").read_bytes() == (tmp_path / "all" / "new.csv").read_bytes()


def test_report_makes_the_run_s_page_and_its_batch_s(orepass, workspace):
    pages = [workspace / "results" / "new" / "report.html", workspace / "reports" / "what-ifs-batch.html"]
    assert orepass("report", "new").splitlines() == [str(page) for page in pages]
    assert all(page.is_file() for page in pages)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["query", "SELECT nvp FROM runs"], "nvp"),
        (["query", " "], "empty"),
        (["query", "DROP VIEW runs"], "read-only"),
        (["compare", "new", "missing"], "no run 'missing'"),
        (["export", "latest", "a.csv", "-o", "b.csv"], "one place"),
        (["export", "-o", "plan.pdf"], "Cannot tell the format"),
        (["export", "-o", "plan.csv", "--format", "xlsx"], "ends in .csv"),
    ],
)
def test_mistakes_exit_2_with_their_cause(orepass, arguments, cause):
    with pytest.raises(Exception, match=cause) as raised:
        orepass(*arguments)
    assert explain(raised.value)[0] == 2

import json
import subprocess
import sys
from pathlib import Path

from typer.testing import CliRunner

from flows.cli.app import app
from storage import InputError
from tests.designs import FILES, RULED, write


def orepass(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_validate_shows_what_was_understood(tmp_path):
    write(tmp_path, activities=FILES["activities"].replace("id,", "Task ID,").encode("utf-16"))
    result = orepass("validate", tmp_path, "--horizon", 12)
    assert result.exit_code == 0
    assert all(words in result.stdout for words in ("utf-16", "id = 'Task ID'", "2 (1 FS, 1 SS)", "25,001.0", "14%"))
    (resource,) = json.loads(orepass("validate", tmp_path, "--json").stdout)["resources"]
    assert resource == {"resource": "ore_t", "mode": "renewable", "demand": 3600.75, "capacity": 45005}


def test_validate_lists_faults_beside_what_it_could_read(tmp_path):
    write(tmp_path, "seeed = 1", precedences="from,to\n" + "".join(f"7,X{row}\n" for row in range(250)))
    result = orepass("validate", tmp_path)
    assert result.exit_code == 2
    assert "did you mean 'seed'" in result.stdout and "comma-delimited" in result.stdout
    assert "precedences.csv, row 2, column to: unknown activity 'X0'" in result.stderr and "50 more" in result.stderr
    assert "X249" in orepass("validate", tmp_path, "--all").stderr
    assert len(json.loads(orepass("validate", tmp_path, "--json").stdout)["faults"]) == 250


def test_validate_loads_neither_prefect_nor_numba(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "orepass_launcher", "validate", write(tmp_path)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    assert "polars" in loaded and not loaded & {"prefect", "numba"}


def test_the_starter_is_the_same_clean_design_in_either_form(tmp_path):
    reports = []
    for path in (tmp_path / "new" / "mine", tmp_path / "mine.xlsx"):
        assert orepass("init", path).exit_code == 0
        reports.append(json.loads(orepass("validate", path, "--json").stdout))
    assert reports[0]["fingerprint"] == reports[1]["fingerprint"]
    assert [report["warnings"] for report in reports] == [[], []]


def test_init_overwrites_nothing(tmp_path):
    assert isinstance(orepass("init", write(tmp_path)).exception, InputError)
    assert (tmp_path / "scenario.toml").read_text() == FILES["scenario"]


def test_rules_are_shown_as_understood(tmp_path):
    write(tmp_path, **RULED | {"resources": "resource,capacity,per\nore_t,3000,month\n"})
    shown = orepass("validate", tmp_path).stdout
    assert "mill: total ore_t, at most 310 t per calendar month, hard (2 activities, 3 window(s))" in shown
    assert "first off: Sat 2027-01-02, Sun 2027-01-03" in shown
    assert "spread evenly" in shown and "for a true total per month, give a row in targets.csv" in shown
    rules = json.loads(orepass("validate", tmp_path, "--json").stdout)["rules"]
    assert (rules["max_lags"], rules["any_of_groups"], rules["targets"][2]["groups"]) == (2, 1, 2)


def test_a_design_that_mostly_cannot_be_scheduled_is_not_ready(tmp_path):
    write(tmp_path)
    assert "is ready to run." in orepass("validate", tmp_path, "--horizon", 4).stdout
    shown = orepass("validate", tmp_path, "--horizon", 3).stdout
    assert "ready to run" not in shown and "2 of its 3 activities can never be scheduled" in shown


def test_pace_the_site_and_tax_are_shown_as_understood():
    source = Path(__file__).parents[3] / "examples" / "workbook" / "gold-site.xlsx"
    shown = orepass("validate", source).stdout
    for line in (
        "138 activities may slow, at most to 0.25 of their full pace",
        "ROM pad: a stockpile that feeds mill, at most 40,000 t, 1.5 for each unit reclaimed",
        "state royalty, % of the revenue from Au metal at mill: 2.5 from period 1",
        "site: 19,726.03 per period from the start, 3,000,000.00 to close (the whole site)",
        "Decline, Access, Raise: capital, written off over 3 years (30 activities)",
    ):
        assert line in shown
    _, pad = json.loads(orepass("validate", source, "--json").stdout)["rules"]["destinations"]
    assert (pad["feeds"], pad["activities"], pad["opening_stock"]["Tonnes"]) == (["mill"], 72, 8000)

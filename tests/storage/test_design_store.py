from dataclasses import replace

import duckdb
import polars as pl
import pytest

from storage import read_design
from storage.design_store import load_design, save_design
from tests.designs import FILES, faults, read, read_activities, write

TABLES = ("activities", "use", "attributes", "links", "resources", "progress")


@pytest.mark.parametrize(
    "make",
    [
        lambda path: read(path, "status_period = 3\n[scenarios.a]\nhorizon = 9", progress="id,actual_start\n007,1\n"),
        lambda path: read_activities(path, "id,duration,value\nA,1,1\n"),
        lambda path: read_activities(path, 'id,duration,value,position,"a""; --",^b$\nA,1,1,2,\',\n'),
    ],
)
def test_a_design_comes_back_as_it_was(tmp_path, make):
    design = make(tmp_path / "mine")
    stored = save_design(design, tmp_path / "it's a workspace")
    loaded = load_design(stored)
    assert all(getattr(loaded, name).equals(getattr(design, name)) for name in TABLES)
    assert (loaded.scenario, loaded.warnings) == (design.scenario, design.warnings)
    assert load_design(stored.path).fingerprint == design.fingerprint
    assert list(stored.path.parent.iterdir()) == [stored.path]


def test_equal_content_shares_a_file_but_not_a_name_or_settings(tmp_path):
    first = save_design(read(tmp_path / "north"), tmp_path)
    written = first.path.stat()
    second = save_design(read_design(write(tmp_path / "south"), {"seed": 5}), tmp_path)
    assert (second.path, second.path.stat().st_mtime_ns) == (first.path, written.st_mtime_ns)
    assert [(design.name, design.settings.seed) for design in map(load_design, (first, second))] == [
        ("north", 0),
        ("south", 5),
    ]


def test_any_change_to_the_problem_changes_the_fingerprint(tmp_path):
    flags = [{}, {"horizon": 9}, {"discount_rate": 0}, {"resource_mode": "cumulative"}, {"status_date": "2027-01-02"}]
    designs = [read_design(write(tmp_path), overrides) for overrides in flags]
    for name, old, new in [
        ("activities", "Sur", "Este"),
        ("activities", ".25", ".26"),
        ("precedences", "SS", "SF"),
        ("resources", "11", "12"),
    ]:
        designs.append(read(tmp_path, **{name: FILES[name].replace(old, new)}))
    assert len({design.fingerprint for design in designs}) == len(designs)


def test_the_file_is_in_the_storage_format_of_duckdb_1(tmp_path):
    with duckdb.connect(save_design(read(tmp_path / "mine"), tmp_path).path, read_only=True) as database:
        (tags,) = database.execute("SELECT tags FROM duckdb_databases() WHERE path IS NOT NULL").fetchone()
        assert tags["storage_version"].startswith("v1.0.0")


def test_a_newer_format_is_refused_and_kept(tmp_path):
    design = read(tmp_path / "mine")
    stored = save_design(design, tmp_path)
    with duckdb.connect(stored.path) as database:
        database.execute("UPDATE design SET format_version = format_version + 1")
    assert "newer Orepass" in faults(save_design, design, tmp_path)[0]
    assert "newer Orepass" in faults(load_design, stored)[0]


def test_a_damaged_file_is_named_and_then_replaced(tmp_path):
    design = read(tmp_path / "mine")
    stored = save_design(design, tmp_path)
    stored.path.write_bytes(stored.path.read_bytes()[:5000])
    assert "damaged" in faults(load_design, stored)[0]
    assert load_design(save_design(design, tmp_path)).fingerprint == design.fingerprint


def test_an_inconsistent_design_is_never_stored(tmp_path):
    design = read(tmp_path / "mine")
    broken = replace(design, links=design.links.with_columns(successor=pl.lit("gone")))
    assert "unknown successor" in faults(save_design, broken, tmp_path)[0]
    assert not list((tmp_path / "designs").iterdir())

"""Whatever a file holds, the result is a design that poses a problem, or an input error."""

import io
import os
import random
import re
import shutil
import zipfile
from itertools import islice

import polars as pl
import pytest

from storage import InputError, read_design
from storage.readers.files import sheet_cells
from storage.readers.schedule import read_schedule
from tests.designs import FILES, RULED, SAMPLES, write, write_workbook

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "50"))
TOKENS = [
    *(b"", b" ", b"\n", b"\t", b",", b";", b'"', b":", b"-", b"%", b"(", b"\x00", b"\xff\xfe", b"\xc3", b"\xe9"),
    *(b"0", b"-1", b"1.234", b"1,5", b"1e308", b"1e999", b"1e-320", b"nan", b"9" * 30, b"9" * 5000, b"2027", b"46400"),
    *(b"9999-12-31", b"0001-01-01", b"31/02/27", b"27-01-45", b"3 d", b"1e17%", b"true", b"[]", b"{a=1}", b"[[x]]"),
    *(b"7", b"007", b"id", b"value", b"Total", b"SS", b"year", b"^.*$", b"*", "²".encode(), "٣".encode(), b"EOF"),
]
RICH = {
    "activities": "id,x,duration,revenue,cost,ore_t,predecessors,earliest_start,deadline,mandatory\n"
    '007,1.5,2d,0,1250.5,0,,1,2027-01-15,yes\n7,2,3,1500,2,12.25,"007SS+50%",13/01/2027,,\n'
    "NA,3,0,0,0,0,7:FF:1d,,9,no\n",
    "resources": "resource,capacity,per,from,mode,basis\n"
    "ore_t,2000,day,1,renewable,total\nore_t,25,month,2027-01-09,,\n",
    "progress": "id,actual_start,actual_finish,remaining_duration\n007,2027-01-01,2,\n7,3,,2 d\n",
    "scenario": 'horizon = "20 d"\nannual_discount_rate = 0.1\nstart_date = 2027-01-01\nstatus_date = 2027-01-05\n'
    'period = 1\nepsilon = [1]\ntotals = ["ore_t"]\n[format]\nencoding = "cp1252"\nhours_per_day = 8\n'
    '[files]\nprogress = "progress"\n[columns]\ncost = "cost"\n'
    "[scenarios.low]\nhorizon = 30\nrevenue_factor = 0.5\ncapacity_factor = {ore_t = 2}\n",
}


def mutants(data):
    """Noise, cuts and byte flips try the outer layers; swapping whole words gets past them."""
    chance = random.Random(len(data))
    for _ in range(ROUNDS):
        at, kind = chance.randrange(len(data)), chance.randrange(12)
        if kind < 4:
            noise = chance.randbytes(chance.randrange(200))
            yield (noise, data[:at], data[:at] + noise[:1] + data[at + 1 :], data[:at] + data[at // 2 :])[kind]
            continue
        pieces = re.split(rb"(<[^>]*>|[\s,=]+)", data)
        words = [index for index in range(0, len(pieces), 2) if pieces[index]]
        for index in chance.choices(words, k=chance.choice([1, 1, 2, 4])):
            pieces[index] = chance.choice([*TOKENS, *(pieces[other] for other in chance.choices(words, k=20))])
        yield b"".join(pieces)


def survive(path, contents, read):
    read()
    outcomes = set()
    for content in contents:
        path.write_bytes(content)
        try:
            read()
            outcomes.add("read")
        except InputError as error:
            assert error.faults and str(error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def pose(source):
    design = read_design(source)
    assert design.fingerprint
    for case in (design, *map(design.variant, design.what_ifs)):
        assert case.problem().size == design.activities.height


@pytest.mark.parametrize(
    "name", ["activities.csv", "precedences.csv", "resources.csv", "progress.csv", "scenario.toml"]
)
def test_tables_and_scenario(tmp_path, name):
    path = write(tmp_path, **RICH) / name
    survive(path, mutants(path.read_bytes()), lambda: pose(tmp_path))


@pytest.mark.parametrize("name", ["precedences", "targets", "prices", "calendars", "apart", "expansions"])
def test_rules(tmp_path, name):
    dated = "week,Sat Sun,,\nweek,24 Dec,2 Jan,\nweek,2027-01-05,2027-01-06,month\n"
    path = write(tmp_path, **RULED | {"calendars": RULED["calendars"] + dated}) / f"{name}.csv"
    survive(path, islice(mutants(path.read_bytes()), ROUNDS // 2), lambda: pose(tmp_path))


@pytest.mark.parametrize("name", sorted(path.name for path in SAMPLES.iterdir()))
def test_other_formats(tmp_path, name):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    source = tmp_path / name.replace(".prec", ".cpit")
    survive(tmp_path / name, mutants((SAMPLES / name).read_bytes()), lambda: pose(source))


def test_parquet(tmp_path):
    path = write(tmp_path, activities=None) / "activities.parquet"
    pl.read_csv(FILES["activities"].encode()).write_parquet(path, compression="uncompressed")
    survive(path, mutants(path.read_bytes()), lambda: pose(tmp_path))


@pytest.mark.parametrize("large_from", [0, sheet_cells.LARGE_WORKBOOK_BYTES])
def test_workbook(tmp_path, monkeypatch, large_from):
    monkeypatch.setattr(sheet_cells, "LARGE_WORKBOOK_BYTES", large_from)
    path = write_workbook(tmp_path / "a.xlsx")
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}

    def repacked(name, content):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for part, data in (parts | {name: content}).items():
                archive.writestr(part, data)
        return packed.getvalue()

    sheets = [f"xl/worksheets/sheet{number}.xml" for number in (1, 4)]
    inner = [repacked(name, content) for name in sheets for content in list(mutants(parts[name]))[::2]]
    survive(path, [b"PK\x03\x04", path.read_bytes()[:-30], *inner], lambda: pose(path))


def test_schedule(tmp_path):
    design, path = read_design(write(tmp_path / "design")), tmp_path / "plan.csv"
    path.write_text("id,start,finish\n007,1,2\n7,2027-01-03,\nNA,2027-01-04,13/01/2027\n")
    survive(path, mutants(path.read_bytes()), lambda: read_schedule(path, design))

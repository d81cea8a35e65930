"""However a table is saved, it means the same."""

import codecs
from datetime import date

import polars as pl
import pytest

from storage import read_design
from storage.readers.files import sheet_cells
from storage.readers.sources import source_files
from tests.designs import FILES, SHEETS, faults, read, read_activities, warned, write, write_workbook

CLEAN = FILES["activities"]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read(tmp_path_factory.mktemp("clean"))


def test_the_clean_design_is_read_as_written(clean):
    assert clean.activities.select("id", "duration", "value").rows() == [
        ("007", 2, -1250.5),
        ("7", 3, 1.5e6),
        ("NA", 0, 0),
    ]
    assert clean.use["ore_t"].to_list() == [0, 1200.25, 0]
    assert clean.links.rows() == [("007", "7", "SS", 1), ("7", "NA", "FS", -2)]
    assert clean.attributes.rows() == [("Año",), ("Año",), ("Sur",)]
    assert clean.warnings == ()


SAVED = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": EUROPEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("ñ", "n\u0303"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "sep line": "sep=;\r\n" + EUROPEAN,
    "titles": 'North mine; plan, draft\n"Name",Ana\n\n' + CLEAN,
    "blank rows and columns": CLEAN.replace("\n", ",,\n,,,,,,\n"),
    "indented": "," + CLEAN.replace("\n", "\n,"),
    "padded": CLEAN.replace(",", " , ").replace("Sur", '"Sur"'),
    "headers": CLEAN.replace("id,zone,duration,value,ore_t", " Task ID,zone,DURACIÓN (días),Value [$],Ore T"),
    "repeated header": CLEAN.replace("NA,", "id,zone,duration,value,ore_t\nNA,"),
    "units row": CLEAN.replace("007,", ",,days,$,t/day\n007,"),
    "footer": CLEAN + "\nExported by Ana\nPage 1\n",
    "total row": CLEAN + "Total,,5,1498749.5,1200.25\n",
    "accounting": CLEAN.replace("-1250.5", '"$(1,250.50)"').replace("1500000", '"$1,500,000"'),
    "grouped": EUROPEAN.replace("1500000", "1.500.000 €").replace("1200,25", "1\u202f200,25 t"),
    "text formula": CLEAN.replace("007", '="007"'),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_saved_another_way_is_the_same_design(tmp_path, clean, name):
    assert read(tmp_path, activities=SAVED[name]).fingerprint == clean.fingerprint


def test_file_names_in_any_case_or_language(tmp_path, clean):
    renamed = {
        "ACTIVITIES.CSV": CLEAN,
        "Task links (2).tsv": FILES["precedences"],
        "Recursos.csv.txt": FILES["resources"],
    }
    assert read(tmp_path, activities=None, precedences=None, resources=None, **renamed).fingerprint == clean.fingerprint


def test_parquet(tmp_path, clean):
    write(tmp_path, activities=None)
    frame = pl.read_csv(CLEAN.encode(), schema_overrides={"id": pl.String, "ore_t": pl.Float32})
    frame.write_parquet(tmp_path / "activities.parquet")
    assert read_design(tmp_path).fingerprint == clean.fingerprint


@pytest.fixture(params=["small", "large"])
def sheet_size(request, monkeypatch):
    """Large workbooks are read by another library."""
    if request.param == "large":
        monkeypatch.setattr(sheet_cells, "LARGE_WORKBOOK_BYTES", 0)


def test_a_workbook_alone_or_in_a_folder(tmp_path, clean, sheet_size):
    book = write_workbook(tmp_path / "north.xlsx")
    (tmp_path / "~$north.xlsx").write_bytes(b"lock")
    assert read_design(book).fingerprint == read_design(tmp_path).fingerprint == clean.fingerprint
    assert read_design(book).name == "north"


def test_a_workbook_takes_settings_from_a_file_of_its_name(tmp_path):
    book = write_workbook(tmp_path / "north.xlsx")
    (tmp_path / "north.toml").write_text("horizon = 30")
    assert read_design(book).scenario.horizon == 30
    assert source_files(book) == [book, tmp_path / "north.toml"]


def test_number_formats_that_carry_meaning(tmp_path, sheet_size):
    links = [SHEETS["precedences"][0], (7, "7", "SS", 1.5)]
    book = write_workbook(
        tmp_path / "a.xlsx", {("precedences", "A2"): "000", ("precedences", "D2"): "0%"}, precedences=links
    )
    assert read_design(book).links.rows() == [("007", "7", "SS", 3)]


@pytest.mark.parametrize(("cell", "cause"), [("=D3/2", "NOT CALCULATED"), ("#REF!", "#REF!")])
def test_a_broken_formula_is_no_blank(tmp_path, sheet_size, cell, cause):
    book = write_workbook(tmp_path / "a.xlsx", activities=[*SHEETS["activities"], ("B", "Sur", 1, 5, cell)])
    (fault,) = faults(read_design, book)
    assert fault.startswith("a.xlsx, sheet activities, row 5, column ore_t") and cause in fault


def test_rows_keep_their_numbers_in_an_offset_sheet(tmp_path, sheet_size):
    rows = [(), (None, "North mine"), *((None, *row) for row in SHEETS["activities"]), (), (None, "B", "Sur", -1, 5)]
    (fault,) = faults(read_design, write_workbook(tmp_path / "a.xlsx", activities=rows))
    assert "row 8, column duration" in fault


def test_a_workbooks_own_numbers_are_never_ambiguous(tmp_path):
    book = write_workbook(tmp_path / "a.xlsx", activities=[*SHEETS["activities"], ("B", "Sur", 1, 1.234, 0)])
    assert read_design(book).activities["value"][-1] == 1.234


def test_a_code_page_is_guessed_aloud_or_set(tmp_path):
    polish = CLEAN.replace("Año", "Rudna").replace("Sur", "Głogów").encode("cp1250")
    assert warned(read(tmp_path, activities=polish), "`encoding`")
    design = read(tmp_path, '[format]\nencoding = "windows-1250"', activities=polish)
    assert design.attributes["zone"][-1] == "Głogów" and not design.warnings
    russian = CLEAN.replace("Año", "Северная залежь").replace("Sur", "Южный штрек").encode("cp1251")
    assert read(tmp_path, activities=russian).attributes["zone"][-1] == "Южный штрек"


@pytest.mark.parametrize(
    ("activities", "fault"),
    [
        (CLEAN.replace("1500000", "1,500,000"), "activities.csv, row 3: has 7 cells"),
        (CLEAN.replace("7,Año,3", '7,"Año,3'), "activities.csv, row 3: a quote is not closed"),
        (CLEAN.encode().replace(b"Sur", b"S\xffr"), "activities.csv, row 4: not valid utf-8"),
        (CLEAN.replace("zone", "Duration"), "activities.csv, row 1: columns 'Duration', 'duration' could each be"),
        (CLEAN.replace("value", "value ($/t)"), "activities.csv, row 1: there is no value column"),
        (CLEAN.replace("duration", "length"), "activities.csv, row 1: there is no duration column"),
        ("", "activities.csv: is empty"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, activities, fault):
    assert faults(read, tmp_path, activities=activities)[0].startswith(fault)


def test_any_header_and_file_name_can_be_mapped(tmp_path, clean):
    settings = (
        '[files]\nactivities = "wk 12.csv"\n[columns]\nore_t = "Rock"\n[columns.activities]\nduration = "Hours on"'
    )
    export = (
        CLEAN.replace("duration", "Hours on").replace("ore_t", "Rock").replace(",2,", ",48,").replace(",3,", ",72,")
    )
    assert read(tmp_path, settings, activities=None, **{"wk 12.csv": export}).fingerprint == clean.fingerprint
    assert "did you mean 'zone'" in faults(read, tmp_path / "b", '[columns]\nmandatory = "zones"')[0]


@pytest.mark.parametrize("table", ["activities", "precedences", "resources"])
def test_a_lost_file_is_a_fault(tmp_path, table):
    assert f"no {table}" in faults(read, tmp_path, **{table: None})[0]


def test_two_files_for_one_table_are_a_fault(tmp_path):
    assert "could each be the activities" in faults(read, tmp_path, **{"activities.tsv": CLEAN})[0]


def test_a_decimal_first_met_late_is_kept(tmp_path):
    rows = "".join(f"A{number},1,2\n" for number in range(50_000))
    assert read_activities(tmp_path, f"id,duration,value\n{rows}Z,1,2.75\n").activities["value"][-1] == 2.75


def test_attributes_are_numbers_only_where_nothing_is_lost(tmp_path):
    design = read_activities(
        tmp_path,
        "id;duration;value;X;level;grade;stope;outline;Zone ID;LEVEL;note\n"
        "A;1;1;10;900;2,5;007;1.1;1;a;\nB;1;1;20;;3;12;1.10;2;b;<b>\n",
    )
    assert design.attributes.to_dict(as_series=False) == {
        "x": [10.0, 20.0],
        "level": [900, None],
        "grade": [2.5, 3.0],
        "stope": ["007", "12"],
        "outline": ["1.1", "1.10"],
        "Zone ID": ["1", "2"],
        "LEVEL_": ["a", "b"],
        "note": [None, "<b>"],
    }
    assert design.attributes.dtypes[:3] == [pl.Float64, pl.Int64, pl.Float64]


def test_an_activity_may_be_called_total(tmp_path):
    design = read_activities(tmp_path, "id,duration,value\nA,1,1\nB,1,2\nTotal,2,7\n")
    assert design.activities["id"].to_list() == ["A", "B", "Total"]


def test_summary_rows_are_not_counted_twice(tmp_path):
    design = read_activities(tmp_path, "id,Summary,duration,value\n1,Yes,3,7\n2,No,1,3\n3,No,2,4\n")
    assert design.activities["value"].sum() == 7 and warned(design, "summary")


def test_a_scenario_sheet_has_sections_and_lists(tmp_path, sheet_size):
    rows = [("horizon", "1 year"), ("annual discount rate", 0.08125), ("start date", date(2027, 1, 1))]
    rows += [("epsilon", "[1, 0.2]"), ("scenarios.low.capacity_factor.ore_t", "0,5")]
    design = read_design(write_workbook(tmp_path / "a.xlsx", {("scenario", "B2"): "0.0%"}, scenario=rows))
    assert (design.scenario.horizon, design.settings.epsilon) == (365, (1, 0.2))
    assert design.scenario.annual_discount_rate == pytest.approx(0.08125)
    assert design.variant("low").problem().capacity[0, 0] == 1000

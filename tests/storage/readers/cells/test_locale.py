from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from storage.readers.cells.dates import date_readings
from storage.readers.cells.numbers import readings
from tests.designs import faults, read_activities


def values(tmp_path, cells, delimiter, settings="", **files):
    rows = "".join(delimiter.join([f"A{row}", "1", f'"{cell}"']) + "\n" for row, cell in enumerate(cells))
    header = delimiter.join(["id", "duration", "value"])
    return read_activities(tmp_path, f"{header}\n{rows}", settings, **files).activities["value"].to_list()


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("(1,250.50)", -1250.5),
        ("-$1,250.50", -1250.5),
        ("R$ -1.250,50", -1250.5),
        ("1 250,50- €", -1250.5),
        ("−1'250.5", -1250.5),
        ("USD 12,50,000", 1250000),
        ("0,125", 0.125),
        ("1234.567", 1234.567),
        ("1,5E+03", 1500),
        (".5", 0.5),
        ("$ -", 0),
        ("－１２", -12),
    ],
)
def test_numbers_with_one_reading(text, number):
    assert set(readings(text)) - {None} == {number}


@pytest.mark.parametrize(
    "text", ["1,2,3", "1.2.3", "12 34", "1,23.4", "5%", "1.2M", "nan", "inf", "1_000", "--1", "$", ""]
)
def test_what_is_no_number(text):
    assert readings(text) == (None, None)


@settings(derandomize=True, database=None, deadline=None)
@given(st.integers(-(10**14), 10**14), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_amounts_come_back(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert set(readings(text)) - {None} == {cents / 100}


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (["1.250"], ",", [1.25]),
        (["1.250", "2,5"], ";", [1250, 2.5]),
        (["1.250", "2.5"], ";", [1.25, 2.5]),
        (["1,250", "1,000,000"], "\t", [1250, 1e6]),
        (["1,250", "0,5"], ",", [1.25, 0.5]),
        (["280,000", "500"], ",", [280000, 500]),
    ],
)
def test_neighbours_settle_a_separator(tmp_path, cells, delimiter, expected):
    assert values(tmp_path, cells, delimiter) == expected


def test_only_a_table_saved_the_same_way_is_evidence(tmp_path):
    assert values(tmp_path, ["1.250"], ";", resources="resource;capacity\nore;2,5\n") == [1250]
    assert "ambiguous" in faults(values, tmp_path, ["1.250"], ";", resources="resource,capacity\nore,2.5\n")[0]


@pytest.mark.parametrize(("cell", "delimiter"), [("1.234", ";"), ("1,234", ";"), ("1,234", ","), ("1.234", "\t")])
def test_a_lone_separator_needs_the_setting(tmp_path, cell, delimiter):
    (fault,) = faults(values, tmp_path, [cell, "7"], delimiter)
    assert fault.startswith("activities.csv, row 2, column value") and "`decimal" in fault
    assert values(tmp_path, [cell], delimiter, f'[format]\ndecimal = "{cell[1]}"') == [1.234]


def test_numbers_against_the_setting_or_in_two_currencies_are_faults(tmp_path):
    assert "not a number" in faults(values, tmp_path, ["2.5"], ";", '[format]\ndecimal = ","')[0]
    assert "one currency" in faults(values, tmp_path, ["$5", "5 €"], ";")[0]


@pytest.mark.parametrize(
    "text",
    [
        *("2027-03-09", "2027/3/9", "20270309", "2027-03-09T08:00:00Z", "09-Mar-27 A", "9 de marzo de 2027"),
        *("Tuesday, March 9th, 2027 5:00 PM", "mar. 9 mars 2027", "9 março 2027", "09MAR2027"),
    ],
)
def test_dates_with_one_reading(text):
    assert date_readings(text) == {"": date(2027, 3, 9)}


def deadlines(tmp_path, cells, settings=""):
    rows = "".join(f"A{row},1,1,{cell}\n" for row, cell in enumerate(cells))
    return read_activities(tmp_path, f"id,duration,value,deadline\n{rows}", settings).activities["deadline"].to_list()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["01/02/2027", "13/01/2027"], [32, 13]),
        (["01/02/2027", "1/13/27"], [2, 13]),
        (["01.02.2027", "Sat 1/2/27"], [32, 2]),
        (["Feb 2027", "2027-01", "12", "NA", "46389"], [59, 31, 12, None, 2]),
    ],
)
def test_dates_become_periods(tmp_path, cells, expected):
    assert deadlines(tmp_path, cells) == expected


@pytest.mark.parametrize("cells", [["01/02/2027"], ["01/02/2027", "13/01/2027", "01/13/2027"]])
def test_an_open_date_order_needs_the_setting(tmp_path, cells):
    (fault,) = faults(deadlines, tmp_path, cells)
    assert "row 2, column deadline" in fault and "date_order" in fault
    assert deadlines(tmp_path, cells[:1], '[format]\ndate_order = "dmy"') == [32]


@pytest.mark.parametrize("cell", ["31/02/2027", "soon", "2.5", "#N/A"])
def test_what_is_no_date(tmp_path, cell):
    assert "row 2, column deadline" in faults(deadlines, tmp_path, [cell])[0]

"""What a sheet shows, and does not store in its cells."""

import zipfile
from datetime import date

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from storage import read_design
from storage.readers.files import sheet_cells
from tests.designs import faults, warned, write_workbook


@pytest.fixture(params=["small", "large"], autouse=True)
def either_reader(request, monkeypatch):
    monkeypatch.setattr(sheet_cells, "LARGE_WORKBOOK_BYTES", 0 if request.param == "large" else 10**9)


def book_of(tmp_path, rows):
    return write_workbook(tmp_path / "a.xlsx", activities=rows, precedences=[("predecessor", "successor")])


def test_cells_merged_down_apply_to_each_row_but_not_in_the_header(tmp_path):
    rows = [("id", "duration", "value", "earliest start", "ore_t"), (None, "days"), ("A", 2, 5, 4, 1), ("B", 2, 5)]
    book = openpyxl.load_workbook(path := book_of(tmp_path, rows))
    for cells in ("A1:A2", "D3:D4", "E3:E4"):
        book["activities"].merge_cells(cells)
    book.save(path)
    design = read_design(path)
    assert design.activities["earliest_start"].to_list() == [4, 4] and design.use["ore_t"].to_list() == [1, 1]
    assert warned(design, "'E3:E4'")


def test_dates_and_serial_numbers_of_1904(tmp_path):
    serial = (date(2027, 1, 9) - date(1904, 1, 1)).days
    rows = [("id", "duration", "value", "deadline date"), ("A", 1, 1, date(2027, 1, 5)), ("B", 1, 1, serial)]
    book = openpyxl.load_workbook(path := book_of(tmp_path, rows))
    book.epoch = MAC_EPOCH
    book.save(path)
    assert read_design(path).activities["deadline"].to_list() == [5, 9]


@pytest.mark.parametrize("stored", [b"0", b"750"])
def test_results_that_were_never_calculated(tmp_path, stored):
    written = book_of(tmp_path, [("id", "duration", "revenue", "cost"), ("B", 2, 500, "=C2*1.5")])
    with zipfile.ZipFile(written) as old, zipfile.ZipFile(path := tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            new.writestr(name, xml.replace(b"</f><v/>", b"</f><v>%s</v>" % stored))
    if stored == b"0":
        assert "open the workbook in Excel" in faults(read_design, path)[0]
    else:
        design = read_design(path)
        assert design.activities["value"][0] == -250 and warned(design, "may be out of date")

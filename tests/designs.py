"""A small design to vary, for the tests of the readers."""

from datetime import date
from pathlib import Path

import openpyxl
import pytest

from storage import InputError, read_design

SAMPLES = Path(__file__).parent / "storage" / "readers" / "samples"
FILES = {
    "activities": "id,zone,duration,value,ore_t\n007,Año,2,-1250.5,0\n7,Año,3,1500000,1200.25\nNA,Sur,0,0,0\n",
    "precedences": "predecessor,successor,type,lag\n007,7,SS,1\n7,NA,FS,-2\n",
    "resources": "resource,capacity,from_period\nore_t,2000,1\nore_t,2500.5,11\n",
    "scenario": "horizon = 20\ndiscount_rate = 0.0002\nstart_date = 2027-01-01\n",
}
RULED = {
    "activities": "id,kind,level,duration,value,ore_t,tonnes,grade,metal,calendar\nD,drive,,3,-50,0,,,,week\n"
    "S1,stope,100,4,-400,100,400,3.1,1240,\nS2,stope,200,2,-100,50,100,3.10,310,\nF,fill,,2,-20,0,,,,\n",
    "precedences": "predecessor,successor,type,lag,max_lag,any_of,lag_calendar\n"
    "D,S1,FS,2,,,week\nD,S2,FS,0,,,\nS1,F,FS,0,30,void,\nS2,F,FS,0,30,void,\n",
    "resources": "resource,capacity\nore_t,60\n",
    "targets": "target,quantity,weight,where,by,per,min,max,penalty\nmill,ore_t,,,,month,,310,\n"
    "grade,grade,tonnes,,,quarter,2,,10\nfaces,active,,kind=stope,level,,,1,\n",
    "prices": "quantity,price,from_period,curve\nmetal,2,1,\nmetal,3,32,\n",
    "calendars": "calendar,from_period,to_period,every\nweek,2,3,7\n",
    "apart": "first,second,gap\nS1,S2,7\n",
    "expansions": "activity,resource,capacity\nD,ore_t,50\n",
    "scenario": "horizon = 73\ndiscount_rate = 0\nstart_date = 2027-01-01\n",
}
SHEETS = {
    "activities": [
        ("id", "zone", "duration", "value", "ore_t"),
        ("007", "Año", 2, -1250.5, 0),
        (7, "Año", 3, 1500000, 1200.25),
        ("NA", "Sur", 0, 0, None),
    ],
    "precedences": [("predecessor", "successor", "type", "lag"), ("007", "7", "SS", 1), (7, "NA", "FS", -2)],
    "resources": [("resource", "capacity", "from"), ("ore_t", 2000, None), ("ore_t", 2500.5, date(2027, 1, 11))],
    "scenario": [("Setting", "Value"), ("Horizon", 20), ("Discount rate", 0.0002), ("start_date", date(2027, 1, 1))],
}


def write(folder, settings="", **files):
    """The design as a folder, with `files` in place of its own. None leaves a file out."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in (FILES | {"scenario": FILES["scenario"] + settings} | files).items():
        path = folder / (name if "." in name else f"{name}.toml" if name == "scenario" else f"{name}.csv")
        if content is None:
            path.unlink(missing_ok=True)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def write_workbook(path, formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (SHEETS | sheets).items():
        if rows is not None:
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
    for (name, cell), pattern in (formats or {}).items():
        book[name][cell].number_format = pattern
    book.save(path)
    return path


def read(folder, settings="", **files):
    return read_design(write(folder, settings, **files))


def read_activities(folder, activities, settings="", **files):
    """A design of these activities, with no links or resources unless `files` give some."""
    bare = {"precedences": "predecessor,successor\n", "resources": "resource,capacity\n"}
    return read(folder, settings, activities=activities, **bare | files)


def faults(reader, *arguments, **keywords):
    with pytest.raises(InputError) as raised:
        reader(*arguments, **keywords)
    return [str(fault) for fault in raised.value.faults]


def warned(design, words):
    return any(words in warning for warning in design.warnings)

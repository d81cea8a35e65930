"""A scheduler's ids say nothing, so every message gives the name too."""

import re

import numpy as np
import pytest

from orepass.planning.evaluate import evaluate
from orepass.problem import LEFT_OUT
from orepass.verify import violations
from storage import InputError, read_design
from storage.readers.schedule import read_schedule
from storage.results.start_schedule import freeze_exceptions
from tests.designs import write
from tests.stored_runs import store_run

DRIVE, STOPE = "90d2c74d_4c", "17be03aa_01"
TITLES = (f"{DRIVE} (Ore drive)", f"{STOPE} (Stope 1)")
LINK = f"predecessor,successor,lag,max_lag\n{DRIVE},{STOPE}"


def activities(column="note", drive="", stope=""):
    rows = f"{DRIVE},Ore drive,2,-10,1,{drive}\n{STOPE},Stope 1,3,99,1,{stope}\n"
    return f"id,Description,duration,value,crew,{column}\n{rows}"


def read(folder, settings="", **files):
    usual = {"activities": activities(), "precedences": f"{LINK},0,\n", "resources": "resource,capacity\ncrew,1\n"}
    return read_design(write(folder, settings, **usual | files))


def assert_named(messages):
    text = "\n".join(messages)
    mentions = re.findall(rf"(?:{DRIVE}|{STOPE})(?: \(.*?\))?", text)
    assert mentions and set(mentions) <= set(TITLES), text


CHECKS = {
    "cycle": {"precedences": f"{LINK},0,\n{STOPE},{DRIVE},0,\n"},
    "cycle of lags": {"precedences": f"{LINK},5,\n{DRIVE},{STOPE},0,1\n"},
    "deadline": {"activities": activities("deadline", drive=1)},
    "capacity": {"resources": "resource,capacity\ncrew,0.5\n"},
    "calendar": {
        "activities": activities("calendar", stope="rare"),
        "calendars": "calendar,from_period,to_period\nrare,2,20\n",
    },
    "apart": {"apart": f"first,second\n{DRIVE},{DRIVE}\n"},
    "progress twice": {"settings": "status_date = 3", "progress": f"id,actual_start\n{DRIVE},1\n{DRIVE},2\n"},
    "out of sequence": {"settings": "status_date = 3", "progress": f"id,actual_start\n{STOPE},1\n"},
}


@pytest.mark.parametrize("files", CHECKS.values(), ids=CHECKS)
def test_the_readers_checks(tmp_path, files):
    try:
        assert_named(read(tmp_path, **files).warnings)
    except InputError as error:
        assert_named(map(str, error.faults))


def test_a_schedule_s_faults_and_violations(tmp_path):
    design = read(tmp_path / "mine")
    problem = design.problem()
    assert problem.activity_names == (DRIVE, STOPE)
    assert problem.subset(np.array([True, False])).activity_titles == TITLES[:1]
    for finish in np.array([[3, 3], [LEFT_OUT, 3], [2, 30]]):
        assert_named(found.message for found in evaluate(problem, finish).violations)
        assert_named(found.message for found in violations(problem, finish))
    (tmp_path / "twice.csv").write_text(f"id,start\n{DRIVE},1\n{DRIVE},2\n")
    with pytest.raises(InputError) as raised:
        read_schedule(tmp_path / "twice.csv", design)
    assert_named([str(raised.value)])


def test_frozen_work_that_has_moved_or_gone(tmp_path):
    store_run(tmp_path / "workspace", "1", read(tmp_path / "before"), {DRIVE: 2, STOPE: 5})
    design = read(
        tmp_path / "after", activities=activities().partition(STOPE)[0], precedences="predecessor,successor\n"
    )
    warnings = freeze_exceptions(tmp_path / "workspace" / "results" / "1", design, design.problem(), np.array([3]), 5)
    assert len(warnings) == 2
    assert_named(warnings)

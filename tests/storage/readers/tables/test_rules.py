import itertools
import random
from datetime import date

import numpy as np
import polars as pl
import pytest

from orepass.problem import ALWAYS_NEEDED, NO_MAX_LAG
from orepass.verify import violations
from storage import InputError, read_design
from storage.design import RULE_TABLES
from storage.design_store import load_design, save_design
from storage.readers.tables import lag_cycles
from tasks.scenarios import choose_scenarios
from tests.designs import RULED, faults, read, read_activities, warned, write, write_workbook

TERMS = "discount_rate = 0\nstart_date = 2027-01-01\n"  # a Friday
LINKS = "predecessor,successor,type,lag,max_lag,any_of,lag_calendar\n"


def ruled(folder, settings="", **files):
    return read(folder, **RULED | {"scenario": RULED["scenario"] + settings} | files)


def target(folder, header, row, **files):
    return ruled(folder, targets=f"target,quantity,{header}\nT,{row}\n", **files).problem().targets[0]


def test_every_rule_reaches_the_problem(tmp_path):
    problem = ruled(tmp_path, 'cash_timing = "spread"').problem()
    assert len(problem.rules) == 8
    mill, grade, faces = problem.targets
    assert (mill.member.tolist(), mill.amount.tolist()) == ([1, 2], [400, 100])
    assert mill.edges.tolist() == [0, 31, 59, 73]
    assert mill.upper == pytest.approx([310, 310, 140])
    assert (grade.lower.tolist(), grade.weight.tolist(), grade.penalty) == ([2], [400, 100], 10)
    assert (faces.group_names, faces.group.tolist(), faces.shape) == (("100", "200"), [0, 1], (2, 73))
    assert problem.price[0, [0, 30, 31]].tolist() == [2, 2, 3] and problem.sales[:, 0].tolist() == [0, 1240, 310, 0]
    assert np.flatnonzero(~problem.working[1])[:4].tolist() == [1, 2, 8, 9]
    assert problem.calendar.tolist() == [1, 0, 0, 0] and problem.lag_calendar.tolist() == [1, 0, 0, 0]
    assert problem.max_lag.tolist() == [NO_MAX_LAG, NO_MAX_LAG, 30, 30]
    assert problem.any_of.tolist() == [ALWAYS_NEEDED, ALWAYS_NEEDED, 0, 0]
    assert np.ravel(problem.apart).tolist() == [1, 2, 7] and np.ravel(problem.expansions).tolist() == [0, 0, 50]


def test_sheets_parquet_and_the_stored_design_hold_the_same_rules(tmp_path):
    design = ruled(tmp_path / "csv")
    frames = {path.stem: pl.read_csv(path, try_parse_dates=True) for path in (tmp_path / "csv").glob("*.csv")}
    sheets = {name: [frame.columns, *frame.rows()] for name, frame in frames.items()}
    settings = [("horizon", 73), ("discount_rate", 0), ("start_date", date(2027, 1, 1))]
    write(tmp_path / "parquet", **dict.fromkeys(frames), scenario=RULED["scenario"])
    for name, frame in frames.items():
        frame.write_parquet(tmp_path / "parquet" / f"{name}.parquet")
    for other in (
        read_design(write_workbook(tmp_path / "mine.xlsx", **sheets, scenario=settings)),
        read_design(tmp_path / "parquet"),
        load_design(save_design(design, tmp_path).path),
    ):
        assert other.fingerprint == design.fingerprint
        assert all(getattr(other, name).equals(getattr(design, name)) for name in RULE_TABLES)
    without = [ruled(tmp_path / "csv", **{name: None}) for name in ("targets", "prices", "apart", "expansions")]
    assert len({each.fingerprint for each in (design, *without)}) == 5


def test_other_languages_and_units_mean_the_same(tmp_path):
    files = {
        "targets": None,
        "Metas": "Meta;Cantidad;Peso;Donde;Por cada;Por;Mínimo;Máximo;Penalización\nmill;ORE T;;;;mensual;;310 t;\n"
        "grade;Grade;Tonnes;;;trimestre;2,0;;10\nfaces;activas;;Kind = stope;Level;1 día;;1;\n",
        "prices": "Quantité,Prix ($/g),Desde\nmetal,2,\nmetal,3,1 Feb 2027\n",
        "calendars": "Calendario,Días libres\nweek,sábados y domingos\n",
        "apart": "First,Second,Gap (weeks)\nS1,S2,1\n",
        "expansions": "Activity,Resource,Capacity,Per\nD,Ore_T,350,week\n",
        "precedences": RULED["precedences"].replace("30", "30 days").replace("max_lag", "Maximum lag"),
    }
    plain = ruled(tmp_path / "b", prices=RULED["prices"].replace("price", "price ($/g)"))
    assert ruled(tmp_path / "a", **files).fingerprint == plain.fingerprint


@pytest.mark.parametrize(
    ("terms", "row", "edges", "upper"),
    [
        ("horizon = 20", "week,2027-01-03,", [2, 7, 14, 20], [150, 210, 180]),
        ("horizon = 20", "life,3,2027-01-10", [2, 10], [210]),
        ("horizon = 20", "7 days,30,", [0], []),
        ("horizon = 10\nperiod = 'week'", "month,,", [0, 5, 9, 10], [210, 210, 52.5]),
        ("horizon = 5\nperiod = 'month'", "quarter,,", [0, 3, 5], [210, 140]),
        ("horizon = 6\nperiod = 'quarter'", "yearly,,", [0, 4, 6], [210, 105]),
        ("horizon = 118\nperiod = '12 h'", "per month,,", [0, 62, 118], [210, 210]),
    ],
)
def test_windows(tmp_path, terms, row, edges, upper):
    found = target(tmp_path, "max,per,from,to", f"ore_t,210,{row}", scenario=TERMS + terms)
    assert found.edges.tolist() == edges and found.upper == pytest.approx(upper)


@pytest.mark.parametrize(
    ("levels", "where", "members"),
    [
        (("100", "200"), "level=100.0", [1]),
        (("100.0", "200.5"), "level=100", [1]),
        (("007", "7"), "level=007", [1]),
        (("007", "7"), "level=7", [2]),
        (("100", "200"), "level=100|200;id=S2", [2]),
        (("100", "200"), "level=", [0, 3]),
    ],
)
def test_where_matches_numbers_and_codes_as_written(tmp_path, levels, where, members):
    activities = RULED["activities"].replace("stope,100", f"stope,{levels[0]}").replace("e,200", f"e,{levels[1]}")
    assert target(tmp_path, "max,where", f"count,1,{where}", activities=activities).member.tolist() == members


@pytest.mark.parametrize(
    ("rows", "terms", "off"),
    [
        ("Sat Sun,,", "horizon = 10", [2, 3, 9, 10]),
        ("Sat,Mon,", "horizon = 8", [2, 3, 4]),
        ("4,,Sunday", "horizon = 20", [10, 17]),
        ("2026-12-27,,week", "horizon = 12", [3, 10]),
        ("31 Dec,1 Jan,", "horizon = 731", [1, 365, 366, 731]),
        ("25/12,,", "horizon = 731", [359, 725]),
        ("46390,46391,", "horizon = 9", [3, 4]),
        ("Feb 29,,", "horizon = 800", [425]),
        ("2027-12-25,,yearly", "horizon = 731", [359, 725]),
        ("2027-01-31,,month", "horizon = 95", [31, 59, 90]),
        ("Sun,,", "horizon = 10\nperiod = '12 h'", [5, 6]),
        ("2027-01-06,2027-01-16,", "horizon = 10\nperiod = 'week'", [2]),
        ("1 Feb,29 Feb,", "horizon = 15\nperiod = 'month'", [2, 14]),
        (",,", "horizon = 10", []),
    ],
)
def test_time_off(tmp_path, rows, terms, off):
    design = ruled(tmp_path, calendars=f"calendar,from_period,to_period,every\nweek,{rows}\n", scenario=TERMS + terms)
    assert (np.flatnonzero(~design.working()[1]) + 1).tolist() == off


@pytest.mark.parametrize(
    ("name", "rows", "cause"),
    [
        ("targets", "T,tones,,,,,,1,", "row 2, column quantity: unknown quantity 'tones'; did you mean 'tonnes'?"),
        ("targets", "T,kind,,,,,,1,", "'kind' is no quantity"),
        ("targets", "T,count,,,zone,,,1,", "column by: unknown attribute 'zone'"),
        ("targets", "T,count,,kind!=stope,,,,1,", "is not a condition"),
        ("targets", "T,count,,,,,2,1,", "min 2 is above max 1"),
        ("targets", "T,count,,,,,,,", "needs a `min`, a `max` or both"),
        ("targets", "T,count,,,,,,1,-5", "the penalty -5 is negative"),
        ("targets", "T,count,,,,2.5,,1,", "not a whole number of periods"),
        ("targets", "T,grade,value,,,,,1,", "negative for 4 of the activities, first 'D' in row 2"),
        ("prices", "metal,1,1,\nmetal,2,1,", "row 3: 'metal' already has another price"),
        ("calendars", "other,2,,", "activities.csv, row 2, column calendar: unknown calendar 'week'"),
        ("calendars", "week,Mon-Fri,,\nweek,2,3,7", "no working period in the horizon: each row (2, 3)"),
        ("calendars", "week,Dec-25,,", "may be a day or a month"),
        ("calendars", "week,2,,\nWeek,3,,", "'Week' is also spelt 'week'"),
        ("calendars", "week,5,4,", "ends before it begins"),
        ("apart", "S1,S9,0", "unknown activity 'S9'"),
        ("apart", "S1,S1,0", "apart from itself"),
        ("apart", "S1,S2,-1", "the gap '-1' is negative"),
        ("expansions", "D,mill,1", "unknown resource 'mill'"),
        ("precedences", "S1,F,FS,5,4,,", "row 2: the max_lag of 4 period(s) is below the lag of 5"),
        ("precedences", "S1,F,FS,0,,a,\nF,S1,FS,0,,,", "the links form a cycle"),
        (
            "precedences",
            "S1,S2,FS,3,,,\nS2,F,FS,0,,,\nS1,F,FS,0,4,,",
            "row 4: this max_lag cannot hold, as its lags and durations take at least 1 period(s) more than is allowed "
            "along S1 -> S2 (row 2) -> F (row 3) -> S1 (max_lag 4, row 4)",
        ),
    ],
)
def test_faults(tmp_path, name, rows, cause):
    assert cause in "\n".join(faults(ruled, tmp_path, **{name: f"{RULED[name].split()[0]}\n{rows}\n"}))


def test_months_and_weekdays_need_a_start_date(tmp_path):
    found = faults(ruled, tmp_path, scenario="horizon = 9\ndiscount_rate = 0", calendars="calendar,off\nweek,Sun\n")
    assert len(found) == 3 and all("needs a `start_date`" in fault for fault in found)


def test_too_many_groups_and_windows_are_refused(tmp_path):
    targets = "quantity,by,max\n" + "count,id,1\n" * 51
    (fault,) = faults(ruled, tmp_path, targets=targets, scenario=TERMS + "horizon = 100000")
    assert "row 52: too large: 20,400,000 groups x windows" in fault


def test_alternatives_may_loop_and_duplicates_keep_their_rules(tmp_path):
    rows = "D,S1,,,,a,\nS2,S1,,,,a,\nD,S2,,,,a,\nS1,S2,,,,a,\nS1,F,,,,,\nS1,F,,,9,,\nS1,F,,,9,lone,\nS1,F,,,,,week\n"
    design = ruled(tmp_path, precedences=LINKS + rows)
    assert design.link_rules["max_lag", "any_of", "lag_calendar"].rows() == [(None, "a", None)] * 4 + [
        (None,) * 3,
        (None, None, "week"),
        (9, None, None),
    ]


def test_a_cycle_is_refused_only_if_no_schedule_has_its_activities(tmp_path, monkeypatch):
    chance, outcomes = random.Random(1), set()
    for _ in range(16):
        rows = [
            f"{a},{b},{chance.choice(['FS', 'SS', 'FF', 'SF'])},{(lag := chance.randint(-1, 1))},"
            f"{lag + chance.randint(0, 2)},,{chance.choice(['', '', 'c'])}\n"
            for a, b in ("AB", "BC", "AC")
        ]
        activities = "".join(f"{name},{chance.randint(0, 2)},1,{chance.choice(['', 'c'])}\n" for name in "ABC")
        write(
            tmp_path,
            activities="id,duration,value,calendar\n" + activities,
            precedences=LINKS + "".join(rows),
            calendars="calendar,from,every\nc,3,3\n",
            scenario=TERMS + "horizon = 6",
        )
        try:
            outcomes.add(bool(read_design(tmp_path)))
        except InputError as error:
            outcomes.add(False)
            assert "cannot hold" in str(error)
            with monkeypatch.context() as patch:
                patch.setattr(lag_cycles, "_positive_cycles", lambda *_: [])
                problem = read_design(tmp_path).problem()
            assert all(violations(problem, np.array(finish)) for finish in itertools.product(range(7), repeat=3))
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"targets": "quantity,where,max\ncount,kind=stop,1\n"}, "no activity has 'stop' as its 'kind'; did you mean"),
        ({"targets": "quantity,max\ngrade,1\n"}, "to limit its mean, give a `weight`"),
        ({"prices": "quantity,price,from\nmetal,1,9\n"}, "no price before period 9"),
        ({"prices": None, "targets": None}, "no activity earns anything"),
        ({"expansions": None}, "need more than its capacity"),
        ({"calendars": None}, "'calendar' is only kept as an attribute"),
        ({"calendars": RULED["calendars"] + "spare,1,,\n"}, "`lag_calendar` is 'spare'"),
    ],
)
def test_warnings(tmp_path, files, words):
    assert ruled(tmp_path).warnings == ()
    assert warned(ruled(tmp_path, **files), words)


def test_unrelated_sheets_and_columns_leave_a_design_as_it_was(tmp_path):
    unrelated = {
        "Prices": [("Item", "Quantity", "Price"), ("bolts", 12, 3.5)],
        "Targets": [("Month", "Target"), ("Jan", 5)],
        "Calendar": [("Calendar", "Hours"), ("Standard", 8)],
        "Expansions": [],
        "precedences": [
            ("predecessor", "successor", "type", "lag", "Calendar", "Lag calendar"),
            ("007", "7", "SS", 1, "x", "x"),
            (7, "NA", "FS", -2, "x", "x"),
        ],
    }
    design = read_design(write_workbook(tmp_path / "mine.xlsx", **unrelated))
    assert design.fingerprint == read(tmp_path / "plain").fingerprint == "aa78ba84f3f43521e97d773422298986"
    assert warned(design, "is not read as the prices")
    assert not ruled(tmp_path / "off", '[files]\nprices = ""').prices.height
    assert "no quantity column" in faults(ruled, tmp_path / "typo", targets="target,quantiy,max\nT,count,1\n")[0]


def test_what_ifs_scale_prices_and_targets_and_name_a_curve(tmp_path):
    settings = (
        "[scenarios.a]\nprice_curve = 'Low'\nprice_factor = {Metal = 3}\nrevenue_factor = 0.5\ncost_factor = 2\n"
        "[scenarios.b]\ntarget_factor = {Mill = 2}\nhorizon = 90\n"
    )
    prices = RULED["prices"] + "ore_t,-1,,\nmetal,1,,low\n"
    design = ruled(tmp_path, settings, prices=prices)
    assert design.problem().price[:, -1].tolist() == [3, -1]
    low = design.variant("a")
    assert (low.priced, low.problem().price[:, -1].tolist()) == (["ore_t", "metal"], [-2, 1.5])
    longer = design.variant("b").problem()
    assert longer.targets[0].upper.tolist() == [620] * 3 and not longer.working[1, 85]
    assert "names no target 'mil'" in faults(ruled, tmp_path, "[scenarios.a]\ntarget_factor = {mil = 2}")[0]


def test_the_paper_says_that_it_takes_no_rules(tmp_path):
    (fault,) = faults(choose_scenarios, ruled(tmp_path, 'method = "paper"'), [])
    assert "--method paper does not take targets, prices, calendars" in fault


@pytest.mark.parametrize(
    ("setting", "rows", "edges"),
    [
        ('financial_year_start = "July"', "quantity,per,max\nTonnes,year,9\n", [0, 181, 547, 600]),
        ("financial_year_start = 2", "quantity,per,to,max\nTonnes,quarter,2027-07-31,9\n", [0, 31, 120, 212]),
        ("", "quantity,per,from,to,max\nTonnes,year,2027-07-01,2028-06-30,9\n", [181, 547]),
    ],
)
def test_windows_follow_the_financial_year(tmp_path, setting, rows, edges):
    scenario = f"horizon = 600\ndiscount_rate = 0\nstart_date = 2027-01-01\n{setting}"
    design = read_activities(tmp_path, "id,duration,value,Tonnes\nS,1,1,5\n", scenario=scenario, targets=rows)
    (target,) = design.problem().targets
    assert target.edges.tolist() == edges and target.upper[len(edges) // 2 - 1] == pytest.approx(9)
    assert warned(design, "financial_year_start") == (not setting)

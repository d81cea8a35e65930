"""Units, totals, capacities, commitments and settings."""

from datetime import date

import pytest

from orepass import Settings
from storage import read_design
from storage.readers import limits
from storage.readers.reference import PAGE, reference_page
from storage.scenario import Calendar
from tests.designs import FILES, faults, read, read_activities, warned, write

ORE = "resource,capacity\nore,100\n"


def test_durations_carry_units_and_round_up_keeping_totals(tmp_path):
    rows = "A,2.5 days?,1,60\nB,36h,1,40\nC,2 wks,1,5\nD,1d 12h,1,0\nE,0.30000000000000004,1,10\n"
    design = read_activities(tmp_path, "id,duration,value,ore\n" + rows, resources=ORE)
    assert design.activities["duration"].to_list() == [3, 2, 14, 2, 1]
    assert design.use["ore"].to_list() == pytest.approx([50, 30, 5, 0, 3])
    assert warned(design, "4 fractional duration(s)") and warned(design, "hours_per_day")


def test_working_time_can_be_set(tmp_path):
    settings = "[format]\nhours_per_day = 8\ndays_per_week = 5"
    design = read_activities(tmp_path, "id,Duration (h),value\nA,16,1\nB,2w,1\nC,48 ehrs,1\n", settings)
    assert design.activities["duration"].to_list() == [2, 10, 2] and not design.warnings


@pytest.mark.parametrize(
    ("header", "settings", "resources"),
    [
        ("ore", 'totals = ["ore"]', ORE),
        ("ore", "", "resource,capacity,basis\nore,100,total\n"),
        ("Total ore", "", ORE),
        ("ore_total", "", ORE),
        ("Ore (total t)", "", ORE),
    ],
)
def test_totals_are_spread_over_the_duration(tmp_path, header, settings, resources):
    design = read_activities(tmp_path, f"id,duration,value,{header}\nA,3.5,1,300\n", settings, resources=resources)
    assert design.use["ore"].to_list() == [75]


def test_a_rate_in_the_header_follows_the_period(tmp_path):
    design = read_activities(tmp_path, "id,duration,value,ore (t/day)\nA,14 d,1,10\n", 'period = "week"', resources=ORE)
    assert (design.activities["duration"][0], design.use["ore"][0]) == (2, 70)


@pytest.mark.parametrize(
    "resources",
    [
        "resource,capacity,per\nore_t,73000,month\n",
        "resource,capacity,period\nore_t,876000,year\n",
        "resource,capacity,unit\nore_t,876000,t/year\n",
        "resource,capacity,unit\nore_t,2400,t\n",
        "resource,capacity,Units\nore_t,2.4,kt\n",
        "resource,capacity_per_year\nore_t,876000\n",
        "resource,Monthly capacity\nore_t,73000\n",
        "Recurso;Capacidad (t/mes)\nore_t;73.000,0\n",
        "resource,capacity\nore_t,16800 t/week\n",
    ],
)
def test_capacities_per_week_month_or_year(tmp_path, resources):
    assert read(tmp_path, resources=resources).capacity()[0] == pytest.approx([2400] * 20)


def test_capacity_changes_on_its_date_even_inside_a_period(tmp_path):
    resources = (
        "resource,capacity,per,from\nore_t,300,day,2027-01-10\nore_t,5,day,2025-01-01\nore_t,100,day,2026-12-01\n"
    )
    assert read(tmp_path, resources=resources).capacity()[0, 7:11].tolist() == [100, 100, 300, 300]
    weekly = read(tmp_path, "period_days = 7", resources=resources)
    assert weekly.capacity()[0, :3] == pytest.approx([700, 2 * 100 + 5 * 300, 2100])


@pytest.mark.parametrize(
    ("resources", "cause"),
    [
        ("resource,capacity\nore_t,1\nore_t,2\n", "row 3: 'ore_t' already has another capacity"),
        ("resource,capacity\n*,1\n", "cannot name a resource"),
        ("resource,capacity\nore_t,-1\n", "negative"),
        ("resource,capacity,per\nore_t,1,shift\n", "'shift' is not day"),
        ("resource,capacity,from,until\nore_t,1,5,1\n", "ends before it begins"),
        ("resource,capacity,from,mode\nore_t,1,1,renewable\nore_t,1,5,cumulative\n", "renewable in an earlier row"),
    ],
)
def test_bad_resources(tmp_path, resources, cause):
    (fault,) = faults(read, tmp_path, resources=resources)
    assert cause in fault


def test_the_flag_overrides_each_resources_mode(tmp_path):
    write(tmp_path, 'resource_mode = "cumulative"', resources="resource,capacity,mode\nore_t,1,\nair,1,Renovable\n")
    assert read_design(tmp_path).problem().cumulative.tolist() == [True, False]
    assert read_design(tmp_path).resource_mode == "mixed"
    assert read_design(tmp_path, {"resource_mode": "cumulative"}).problem().cumulative.all()


def test_answers_in_any_language(tmp_path):
    answers = ["Sí", "oui", "x", "TRUE", "1.0", "", "Não", "0", "FAUX"]
    rows = "".join(f"A{row},1,1,{answer}\n" for row, answer in enumerate(answers))
    design = read_activities(tmp_path, "id,duration,value,mandatory\n" + rows)
    assert design.activities["mandatory"].to_list() == [True] * 5 + [False] * 4
    assert len(faults(read_activities, tmp_path, "id,duration,value,mandatory\nA,1,1,maybe\nB,1,1,-1\n")) == 2


def test_commitment_dates_round_inwards(tmp_path):
    rows = "A,1,1,2027-02-01,2027-03-31\nB,1,1,2027-02-02,2027-04-29\n"
    design = read_activities(tmp_path, "id,duration,value,earliest_start,deadline\n" + rows, 'period = "month"')
    assert design.activities.select("earliest_start", "deadline").rows() == [(2, 3), (3, 3)]


def test_a_date_needs_a_start_date(tmp_path):
    activities, scenario = "id,duration,value,deadline\nA,1,1,2027-02-01\n", "horizon = 9\ndiscount_rate = 0"
    assert "start_date" in faults(read_activities, tmp_path, activities, scenario=scenario)[0]


@pytest.mark.parametrize(
    ("calendar", "period", "first", "last"),
    [
        ({}, 31, "2027-03-02", "2027-03-02"),
        ({"period_days": 7}, 2, "2027-02-07", "2027-02-13"),
        ({"period_days": 0.5}, 4, "2027-02-01", "2027-02-01"),
        ({"period_days": 365 / 12, "period_months": 1}, 2, "2027-02-28", "2027-03-30"),
    ],
)
def test_the_days_of_a_period(calendar, period, first, last):
    calendar = Calendar(start_date=date(2027, 1, 31), **calendar)
    assert (str(calendar.first_day(period)), str(calendar.last_day(period))) == (first, last)
    assert calendar.elapsed(date.fromisoformat(last), at_end=True) == period


def test_years_and_annual_rates(tmp_path):
    scenario = read(tmp_path, scenario='horizon_years = 2\nannual_discount_rate = "8%"').scenario
    assert scenario.horizon == 730 and (1 + scenario.discount_rate) ** 365 == pytest.approx(1.08)
    scenario = read(tmp_path, scenario='horizon = "5 años"\nannual_discount_rate = 0.1\nperiod = "quarter"').scenario
    assert scenario.horizon == 20 and (1 + scenario.discount_rate) ** 4 == pytest.approx(1.1)


def test_a_freeze_is_a_period_or_a_date_and_a_share_may_be_a_percentage(tmp_path):
    terms = 'horizon = 9\ndiscount_rate = 0\nperiod = "week"\nstart_date = 2027-01-01\n'
    write(tmp_path, scenario=terms + 'freeze = 2027-01-14\nmax_npv_loss = "0,1%"')
    assert read_design(tmp_path).settings == Settings(freeze_period=2, max_npv_loss=0.001)
    flags = [read_design(tmp_path, {"freeze": given}).settings.freeze_period for given in ("5", 5, "2027-01-15")]
    assert flags == [5, 5, 3]


def test_every_setting_is_read_and_flags_win(tmp_path):
    given = {"method": "paper", "epsilon": [0.3], "solver": "highs", "time_limit": 5, "work_limit": 7}
    given |= {"target_gap": 0.1, "pit_alpha": 0.5, "workers": 3, "seed": 4, "freeze_period": 2, "max_npv_loss": 0.01}
    assert given.keys() == Settings.model_fields.keys()
    settings = "".join(f"{name} = {value!r}\n" for name, value in given.items())
    write(tmp_path, scenario="horizon_years = 1\nannual_discount_rate = 0.1\n" + settings)
    assert read_design(tmp_path).settings == Settings(**given)
    flags = {"horizon": 9, "discount_rate": 0.001, "time_limit": 2, "pit_alpha": "0.7", "seed": None, "epsilon": []}
    design = read_design(tmp_path, flags)
    assert (design.scenario.horizon, design.scenario.discount_rate) == (9, 0.001)
    assert design.settings == Settings(**given | {"time_limit": 2, "work_limit": None, "pit_alpha": 0.7})


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        ("horizn = 5\ndiscount_rate = 0", "did you mean 'horizon'"),
        ("horizon = 5", "discount_rate is missing"),
        ("horizon = 2.5\ndiscount_rate = 0", "row 1: horizon is '2.5'"),
        ("horizon = true\ndiscount_rate = 0", "row 1: horizon is 'True'"),
        ("horizon = 5\ndiscount_rate = -1", "row 2: discount_rate is '-1'"),
        ("horizon = 5\ndiscount_rate = 0,1", "row 2: not valid TOML"),
        ("horizon = 5\ndiscount_rate = 0\nannual_discount_rate = 0.1", "not both"),
        ('horizon = 5\ndiscount_rate = 0\nstart_date = "01/02/2027"', "date_order"),
        ("horizon = 5\ndiscount_rate = 0\nworkers = 0", "row 3: workers is '0'"),
        ("horizon = 5\ndiscount_rate = 0\nstatus_period = 6", "outside the horizon"),
        ("horizon = 5\ndiscount_rate = 0\n[scenarios.a]\ncapacity_factor = {ore = 2}", "did you mean 'ore_t'"),
        ("horizon = 1000000000\ndiscount_rate = 0", "the limit is 100,000"),
    ],
)
def test_bad_settings(tmp_path, scenario, cause):
    (fault,) = faults(read, tmp_path, scenario=scenario)
    assert fault.startswith("scenario.toml") and cause in fault


@pytest.mark.parametrize("flags", [{"horizon": 0}, {"epsilon": (0,)}, {"horizn": 5}, {"pit_alpha": "much"}])
def test_bad_flags(tmp_path, flags):
    assert faults(read_design, write(tmp_path), flags)[0].startswith("options: ")


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"settings": 'resource_mod = "cumulative"'}, "did you mean 'resource_mode'"),
        ({"settings": "[format]\ntime_limit = 5"}, "above the first [section]"),
        ({"scenario": "horizon = 20\ndiscount_rate = 0.1"}, "annual_discount_rate"),
        ({"scenario": "horizon = 20\nannual_discount_rate = 8"}, "write 0.08"),
        ({"resources": "resource,capacity\nores,5\n"}, "if it is 'ore_t'"),
        ({"resources": "resource,year,capacity\nore_t,2027,730000\n"}, "if it is per year"),
        ({"resources": "resource,capacity\nore_t,500\n"}, "totals"),
        ({"resources": "resource,capacity,from\nore_t,5000,4\n"}, "no capacity before period 4"),
        ({"activities": FILES["activities"].replace("1500000", "-1")}, "no activity earns anything"),
        ({"activities": FILES["activities"].replace("zone", "dealine")}, "not read as deadline"),
    ],
)
def test_likely_mistakes_are_warned_of(tmp_path, changes, warning):
    assert warned(read(tmp_path, **changes), warning)


def test_a_file_past_the_limit_is_not_loaded(tmp_path):
    with (write(tmp_path) / "activities.csv").open("ab") as file:
        file.truncate(limits.FILE_BYTES.most + 1)
    assert "too large" in faults(read_design, tmp_path)[0]


@pytest.mark.parametrize(("rows", "horizon", "cause"), [(1_000_001, 1, "activities,"), (20_001, 100_000, "x periods")])
def test_a_design_past_the_limits_is_refused(tmp_path, rows, horizon, cause):
    scenario = f"horizon = {horizon}\ndiscount_rate = 0"
    (fault,) = faults(read_activities, tmp_path, "id,duration,value\n" + "A,1,1\n" * rows, scenario=scenario)
    assert "too large" in fault and cause in fault


def test_the_reference_page_matches_the_code(pytestconfig):
    written = (pytestconfig.rootpath / PAGE).read_text(encoding="utf-8")
    assert written == reference_page(), "run: python -m storage.readers.reference"


def test_years_under_a_plain_header_give_a_warning_whose_advice_works(tmp_path):
    design = read_activities(tmp_path, "id,duration,value,deadline\nA,1,1,2027\n")
    assert warned(design, "'deadline (year)'")
    design = read_activities(tmp_path, "id,duration,value,deadline (year)\nA,1,1,2027\n")
    assert design.activities["deadline"].to_list() == [365] and not warned(design, "look like years")

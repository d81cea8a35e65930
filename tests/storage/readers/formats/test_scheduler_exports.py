"""Tables as MS Project and Primavera write them to a spreadsheet."""

import pytest

from storage.errors import InputError
from tests.designs import read_activities, warned
from tests.scheduler_files import activity, read_xer


def test_an_outline_whose_money_rolls_up_is_counted_once(tmp_path):
    rows = "mine,1,9,12\nlevel,2,3,7\nA,3,1,3\nB,3,2,4\nC,2,6,5\n"
    design = read_activities(tmp_path, "id,Outline Level,duration,value\n" + rows)
    assert design.activities["id"].to_list() == ["A", "B", "C"] and warned(design, "2 summary task(s)")


def test_a_filtered_outline_loses_no_activity(tmp_path):
    design = read_activities(tmp_path, "id,Outline Level,duration,value\nC,2,6,5\nA,3,1,3\nB,3,2,4\n")
    assert design.activities.height == 3 and warned(design, "'C' may be summary tasks")


def test_a_summary_column_overrules_the_outline(tmp_path):
    design = read_activities(tmp_path, "id,Outline Level,Summary,duration,value\nA,1,No,1,3\nB,2,No,1,3\n")
    assert design.activities.height == 2 and not warned(design, "summary")


def test_primavera_titles_give_the_units(tmp_path):
    design = read_activities(
        tmp_path,
        "task_code,target_drtn_hr_cnt,value\nActivity ID,Original Duration(d),Value\nA,5,1\nB,3,1\n",
        precedences="pred_task_id,task_id,pred_type,lag_hr_cnt\n"
        "Predecessor,Successor,Relationship Type,Lag(d)\nA,B,SS,2\n",
    )
    assert design.activities["duration"].to_list() == [5, 3]
    assert design.links.rows() == [("A", "B", "SS", 2)]


@pytest.mark.parametrize(
    ("header", "harmless", "telling", "warning"),
    [
        ("Active", "Yes", "No", "row 3, column Active: 1 inactive task"),
        ("% Complete", "0%", "40%", "set `status_date`"),
    ],
)
def test_a_state_that_is_not_read_gives_a_warning(tmp_path, header, harmless, telling, warning):
    design = read_activities(tmp_path, f"id,duration,value,{header}\nA,1,1,{harmless}\nB,1,1,{telling}\n")
    assert warned(design, warning)


def test_a_cost_beside_a_value_is_said_not_to_count(tmp_path):
    design = read_activities(tmp_path, "id,duration,Value,Cost\nA,1,10,3\n")
    assert design.activities["value"].to_list() == [10] and warned(design, "is not subtracted")


def test_actuals_in_two_places_give_a_warning(tmp_path):
    design = read_activities(
        tmp_path,
        "id,duration,value,Actual Start\nA,9,1,1\nB,9,1,\n",
        progress="id,actual_start\nB,2\n",
        scenario="horizon = 20\ndiscount_rate = 0\nstatus_period = 5\n",
    )
    assert design.progress["id"].to_list() == ["B"] and warned(design, "in favour of progress.csv")


def test_a_status_date_without_progress_gives_a_warning(tmp_path):
    scenario = "horizon = 20\ndiscount_rate = 0\nstatus_period = 5\n"
    design = read_activities(tmp_path, "id,duration,value\nA,1,1\n", scenario=scenario)
    assert warned(design, "nothing counts as started")


def test_a_column_is_converted_to_the_unit_in_its_resources_name(tmp_path):
    design = read_activities(
        tmp_path,
        "id,duration,value,Ore (t)\nA,1,1,300\n",
        resources="resource,capacity\nOre (kt),500\n",
        scenario='horizon = 20\ndiscount_rate = 0\n[columns]\n"Ore (kt)" = "Ore (t)"\n',
    )
    assert design.capacity()[0, 0] / design.use.item() == pytest.approx(500_000 / 300)


def beside_an_export(folder, name, text, settings=""):
    """Three activities that cost 100 each."""
    (folder / name).write_text(text, encoding="utf-8")
    return read_xer(
        folder,
        settings,
        TASK=[activity(uid) for uid in (1, 2, 3)],
        PROJCOST=[{"task_id": uid, "target_cost": 100} for uid in (1, 2, 3)],
    )


@pytest.mark.parametrize(
    ("name", "text", "settings"),
    [
        ("values.csv", "id,revenue\nA3,1500\nA1,250\n", ""),
        ("activities.csv", "id,name,revenue\nA3,Stope,1500\nA2,Drive,\nA1,Slot,250\n", ""),
        ("Revenue.csv", "Activity ID;Revenue ($'000)\nA3;1,5\nA1;0,25\nTotal;1,75\n", ""),
        ("values.csv", "id,value\nA3,1400\nA1,150\n", ""),
        ("nsr.csv", "id,revenue,cost\nA3,1700,300\nA1,250,\n", '[files]\nvalues = "nsr.csv"'),
    ],
)
def test_a_table_of_values_is_joined_to_an_export(tmp_path, name, text, settings):
    design = beside_an_export(tmp_path, name, text, settings)
    assert design.activities["value"].to_list() == [150, -100, 1400]
    assert design.activities["duration"].to_list() == [5, 5, 5]
    assert not warned(design, "has no revenue") and not warned(design, "name it under [files]")


@pytest.mark.parametrize(
    ("row", "cause"), [("A9,1", "unknown activity"), ("A1,1", "duplicate id"), ("A2,lots", "not a number")]
)
def test_a_fault_in_the_values_names_their_own_row(tmp_path, row, cause):
    with pytest.raises(InputError, match=rf"values.csv.*row 3.*{cause}"):
        beside_an_export(tmp_path, "values.csv", f"id,revenue\nA1,5\n{row}\n")


def test_whole_activities_beside_an_export_replace_it(tmp_path):
    design = beside_an_export(
        tmp_path, "activities.csv", "id,duration,revenue,predecessors\nB,2,7,\n", "horizon = 9\ndiscount_rate = 0"
    )
    assert design.activities.select("id", "value").rows() == [("B", 7)]


@pytest.mark.parametrize("headers", ["Centroid X,Centroid Y,Centroid Z", "Easting (m),Northing (m),RL (m)", "XC,YC,ZC"])
def test_a_design_tools_coordinates_place_the_activities(tmp_path, headers):
    design = read_activities(tmp_path, f"id,duration,value,{headers}\nA,1,1,5000.5,200,-30\n")
    assert design.attributes.select(*"xyz").row(0) == (5000.5, 200, -30)
    assert design.attributes.columns[:3] == headers.split(",")
    assert not any(row.is_summed for row in design.quantities)

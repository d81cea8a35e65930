import pytest

from tests.designs import faults, read, read_activities, warned

IDS = ("12", "14", "7", "Z0-1", "Z0", "a:b", "Main drive")


def links_of(tmp_path, cell):
    rows = "".join(f"{name},10,1,\n" for name in IDS)
    design = read_activities(tmp_path, f'id,duration,value,Predecessors\n{rows}X,1,1,"{cell}"\n', precedences=None)
    return design.links.drop("successor").rows()


@pytest.mark.parametrize(
    ("cell", "links"),
    [
        ("12FS+3 days,14SS-1d,7", [("12", "FS", 3), ("14", "SS", -1), ("7", "FS", 0)]),
        ("Z0-1:FS:0d;a:b:SS:-2d", [("Z0-1", "FS", 0), ("a:b", "SS", -2)]),
        ("12CC+1,5 días;14FC+2 sem.", [("12", "SS", 2), ("14", "FS", 14)]),
        ("12DD+1,5 jours", [("12", "SS", 2)]),
        ("12FS+1,7", [("12", "FS", 1), ("7", "FS", 0)]),
        ("12SS+50%, 14FF-25%", [("12", "SS", 5), ("14", "FF", -2)]),
        ("12SS+2ed,12FF", [("12", "FF", 0), ("12", "SS", 2)]),
        ("Z0-1FS, Z0-1d", [("Z0-1", "FS", 0), ("Z0", "FS", -1)]),
        ("Main drive: SF 3, 7:FinishStart:48h", [("7", "FS", 2), ("Main drive", "SF", 3)]),
        ("12 14", [("12", "FS", 0), ("14", "FS", 0)]),
        ("12 (SS+2d)", [("12", "SS", 2)]),
        ("-", []),
    ],
)
def test_predecessor_lists(tmp_path, cell, links):
    assert links_of(tmp_path, cell) == links


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("12XX+3d", "unknown link type 'XX'"),
        ("12:ZZ:0d", "unknown link type 'ZZ'"),
        ("Z0-2", "unknown activity 'Z0-2'"),
        ("13FS+1d", "unknown activity '13'"),
        ("007", "did you mean '7'"),
        ("12FS+3m", "minutes or months"),
        ("#N/A", "unknown activity"),
    ],
)
def test_a_bad_list_entry_is_never_a_guess(tmp_path, cell, cause):
    (fault,) = faults(links_of, tmp_path, cell)
    assert fault.startswith("activities.csv, row 9, column Predecessors") and cause in fault


@pytest.mark.parametrize(
    ("word", "kind"),
    [("FinishStart", "FS"), ("start-to-start", "SS"), ("PR_FF", "FF"), ("Comienzo a fin (CF)", "SF"), ("", "FS")],
)
def test_link_types_may_be_spelt_out(tmp_path, word, kind):
    assert read(tmp_path, precedences=f"From,To,Link Type\n007,7,{word}\n").links["type"].to_list() == [kind]


def test_a_type_or_lag_under_another_header_is_not_lost(tmp_path):
    assert read(tmp_path, precedences="from,to,how\n007,7,SS\n").links["type"].to_list() == ["SS"]
    assert "not read as lag" in faults(read, tmp_path, precedences="from,to,lagg\n007,7,2\n")[0]
    assert warned(read(tmp_path, precedences="from,to,wait\n007,7,2\n"), "'wait'")


def test_bare_ids_beside_the_full_links_add_none(tmp_path):
    activities = "id,duration,value,predecessors,successors\nA,1,1,,B\nB,1,1,A,C\nC,1,1,,\n"
    design = read_activities(tmp_path, activities, precedences="from,to,type\nA,B,SS\n")
    assert design.links.rows() == [("A", "B", "SS", 0), ("B", "C", "FS", 0)]


def test_every_fault_is_reported_at_once(tmp_path):
    activities = "id,duration,value\nA,1,1\nB,-2,1\nA,1,x\nC,1,1\nD,1,1\n"
    links = "predecessor,successor,type\nA,B,\nB,C,\nC,A,\nC,E,\nD,D,\nA,D,FX\n"
    assert faults(read_activities, tmp_path, activities, precedences=links) == [
        "activities.csv, row 3, column duration: the duration '-2' is negative",
        "activities.csv, row 4, column id: duplicate id 'A', first in row 2",
        "activities.csv, row 4, column value: 'x' is not a number",
        "precedences.csv, row 4: the links form a cycle: A -> B -> C -> A",
        "precedences.csv, row 5, column successor: unknown activity 'E'",
        "precedences.csv, row 6: the links form a cycle: D -> D",
        "precedences.csv, row 7, column type: unknown link type 'FX'; use FS, SS, FF or SF",
    ]


def test_links_by_name_point_to_the_setting(tmp_path):
    found = faults(
        read_activities, tmp_path, "ID,Name,duration,value\n1,A,1,1\n2,B,1,1\n", precedences="from,to\nA,B\n"
    )
    assert all('`id = "Name"`' in fault for fault in found)


def test_links_may_point_up_the_file(tmp_path):
    assert read(tmp_path, precedences="from,to\nNA,7\n7,007\n").links.height == 2


def test_a_link_with_no_predecessor_is_no_row_of_units(tmp_path):
    assert "row 2, column from: is blank" in faults(read, tmp_path, precedences="from,to\n,NA\n007,7\n")[0]


def test_a_link_of_a_summary_passes_to_the_tasks_under_it(tmp_path):
    table = "id,Outline Level,duration,value,predecessors\nZ,1,1,1,\nL,1,9,3,Z\nA,2,5,1,\nB,2,4,2,\nF,1,2,1,L{}+2d\n"
    links = read_activities(tmp_path, table.format("FS")).links.select("predecessor", "successor", "lag")
    assert links.rows() == [("Z", "A", 0), ("Z", "B", 0), ("A", "F", 2), ("B", "F", 2)]
    assert "'L' is a summary task" in faults(read_activities, tmp_path, table.format("SS"))[0]

"""Small Primavera and MS Project files to vary. Both start on Monday 1 March 2027."""

from datetime import date

from storage import read_design

OFFICE = (("08:00", "12:00"), ("13:00", "17:00"))
ALL_DAY = (("00:00", "00:00"),)
FIVE_DAYS = ((), *[OFFICE] * 5, ())
"""From Sunday, as both formats count."""


def p6_calendar(uid, week=FIVE_DAYS, exceptions=None, **more):
    def node(name, values="", children=()):
        return f"(0||{name}({values})({''.join(children)}))"

    def times(shifts):
        return [node(index, f"s|{begin}|f|{end}") for index, (begin, end) in enumerate(shifts)]

    days = [node(number, "", times(shifts)) for number, shifts in enumerate(week, 1)]
    serials = {(date.fromisoformat(day) - date(1899, 12, 30)).days: each for day, each in (exceptions or {}).items()}
    dates = [node(0, f"d|{serial}", times(shifts)) for serial, shifts in serials.items()]
    data = node("CalendarData", "", [node("DaysOfWeek", "", days), node("Exceptions", "", dates)])
    return {"clndr_id": uid, "clndr_name": f"C{uid}", "day_hr_cnt": 8, "clndr_data": data, **more}


def activity(uid, hours=40, **more):
    return {"task_id": uid, "proj_id": 1, "clndr_id": 1, "task_code": f"A{uid}", "target_drtn_hr_cnt": hours, **more}


def p6_project(uid=1, name="NORTH", **more):
    return {"proj_id": uid, "proj_short_name": name, "plan_start_date": "2027-03-01 08:00", **more}


def read_xer(folder, settings="", encoding="utf-8", **tables):
    lines = ["ERMHDR\t19.12"]
    for name, rows in (
        {"PROJECT": [p6_project()], "CALENDAR": [p6_calendar(1)], "TASK": [activity(1)]} | tables
    ).items():
        headers = list(dict.fromkeys(header for row in rows for header in row))
        lines += [f"%T\t{name}", "\t".join(["%F", *headers])]
        lines += ["\t".join(["%R", *(str(row.get(header, "")) for header in headers)]) for row in rows]
    (folder / "plan.xer").write_bytes("\r\n".join([*lines, "%E", ""]).encode(encoding))
    (folder / "scenario.toml").write_text(settings, encoding="utf-8")
    return read_design(folder)


def project_day(shifts, **more):
    times = [{"FromTime": f"{begin}:00", "ToTime": f"{end}:00"} for begin, end in shifts]
    return {**more, "DayWorking": int(bool(shifts)), "WorkingTimes": {"WorkingTime": times}}


def project_calendar(uid, week=FIVE_DAYS, **more):
    days = [project_day(shifts, DayType=number) for number, shifts in enumerate(week, 1)]
    return {"UID": uid, "Name": f"C{uid}", "WeekDays": {"WeekDay": days}, **more}


def task(uid, hours=40, **more):
    return {
        "UID": uid,
        "ID": uid,
        "Name": f"T{uid}",
        "Duration": f"PT{hours}H0M0S" if hours is not None else [],
        **more,
    }


def read_project(folder, settings="", **lists):
    def element(tag, content):
        if isinstance(content, list):
            return "".join(element(tag, each) for each in content)
        inner = "".join(element(*part) for part in content.items()) if isinstance(content, dict) else content
        return f"<{tag}>{inner}</{tag}>\n"

    lists = {"Calendar": [project_calendar(1)], "Task": [task(1)]} | lists
    project = {"StartDate": "2027-03-01T08:00:00", "CalendarUID": 1}
    project |= {f"{tag}s": {tag: entries} for tag, entries in lists.items()}
    (folder / "plan.xml").write_text(element("Project", project), encoding="utf-8")
    (folder / "scenario.toml").write_text(settings, encoding="utf-8")
    return read_design(folder)


def days_off(design, activity=0):
    working = design.working()[design.calendar_numbers()[activity]]
    return [str(day)[5:] for day in design.calendar.first_day((~working).nonzero()[0] + 1)]


def window(design, activity=0):
    periods = design.activities.select("earliest_start", "deadline").row(activity)
    return tuple(None if period is None else str(design.calendar.first_day(period))[5:] for period in periods)

"""A schedule made elsewhere: ids, with starts or finishes as periods or dates."""

import math
from os import PathLike
from pathlib import Path

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.planning.given_paces import even_paces, fitting_paces
from orepass.planning.rigid import plainest, shifted, spliced
from orepass.problem import LEFT_OUT, Problem
from orepass.rules.timing import Paces, Plan, Timing
from orepass.verify import link_faults
from storage.design import Design
from storage.errors import InputError
from storage.readers.cells.columns import Columns, Context, round_down, round_up
from storage.readers.cells.dates import date_readings
from storage.readers.cells.headings import split_header
from storage.readers.cells.scenario_keys import Format
from storage.readers.cells.table import Cell, ColumnMap, Table, mapped_headers, recognise
from storage.readers.cells.vocabulary import ANSWERS, FIELDS, key
from storage.readers.findings import Findings, listed, quoted
from storage.readers.formats.scheduler_files import SCHEDULER_FILES, read_scheduler_plan
from storage.readers.formats.scheduler_tables import schedule_table
from storage.readers.schedule_paces import read_paces
from storage.readers.sources import Source, kind, read_table
from storage.readers.tables.activities import Ids
from storage.readers.tables.terms import Layers
from storage.scenario import Calendar


def read_schedule(path: str | PathLike[str] | None, design: Design) -> tuple[Plan, tuple[str, ...]]:
    """The finish period of each of the design's activities, or LEFT_OUT, with the paces of slowed work, and warnings.

    Without a `path`, the dates are those in the design's own activities.
    Work that may slow runs from its start to its finish. Otherwise a start wins. Work pauses over its time off.
    Started work follows its progress. Where the rest of it waits, an actual start says nothing of when that is done:
    it goes by its finish or, without one, resumes as soon as its links allow.
    A finish may lie past the horizon; one before period 0 is moved to it.
    """
    findings = Findings()
    options, mapping = _conventions(design)
    if path is None:
        table, calendar = _own_table(design, mapping), design.calendar
    else:
        table, calendar = _table(Path(path), design.calendar, options, mapping, findings)
    if not table.fields.keys() & {"start", "finish"}:
        cause = f'there is no start or finish column among {listed(table.headers, 12)}; name it with `start = "HEADER"`'
        raise InputError.at(table.file, cause + " under [columns.schedule] in scenario.toml", table.header_row)
    columns = Columns(table, Context(findings, options, calendar, design.scenario.horizon, {"schedule": table}))
    if "is_best" in table.fields:
        table.keep(
            index for index, best in enumerate(columns.choices("is_best", ANSWERS, "yes or no")) if best == "yes"
        )
    positions = _positions(columns, ids := Ids(design.activities["id"].to_list(), design.titles.to_list()))
    start, end = (np.full(table.height, math.nan) for _ in range(2))
    if "start" in table.fields:
        start = round_down(columns.moments(table.fields["start"], "start")) + 1
    if "finish" in table.fields:
        end = round_up(columns.moments(table.fields["finish"], "end"))
    duration = design.activities["duration"].to_numpy()[positions]
    _reconcile_with_dates(columns, "start", start, duration)
    _reconcile_with_dates(columns, "finish", end, duration)
    findings.raise_faults()

    problem = design.problem()
    facts = design.facts() if design.scenario.status_period is None else design.replanned().facts
    has_begun = facts.started[positions] & (start <= np.maximum(facts.start[positions], facts.status_period - 1))
    start[has_begun | facts.pinned[positions]] = math.nan
    by_start, duration = ~np.isnan(start), problem.duration[positions]
    calendars, own = problem.calendars, problem.calendar[positions]
    worked_before = calendars.worked_by(own, np.nan_to_num(start).astype(np.int64) - 1)
    given = np.where(by_start, calendars.nth(own, worked_before + duration), end)
    if len(put_off := np.flatnonzero(calendars.nth(own, worked_before + 1) > start)):
        cause = f"{len(put_off):,} start(s) fall in time off; the work begins in its next working period"
        columns.warn(put_off[0], table.fields["start"], cause)
    slowed = by_start & problem.may_slow[positions] & (end > given)
    given[slowed] = shifted(problem, positions[slowed], end[slowed].astype(np.int64), 0)
    paces = even_paces(problem, positions[slowed], start[slowed].astype(np.int64), given[slowed].astype(np.int64))
    if len(differing := np.flatnonzero((duration > 0) & (np.abs(given - end) > 0) & ~slowed)):
        cause = f"{len(differing):,} finish(es) do not follow from the start and the design's duration; starts are used"
        hint = ". If that work is slowed, give it a min_pace" if np.any(end[differing] > given[differing]) else ""
        columns.warn(differing[0], table.fields["finish"], cause + hint)
    is_dated = np.where(by_start, _is_dated(table, "start"), _is_dated(table, "finish"))
    if calendar.period_days < 1 and is_dated.any():
        columns.warn(None, None, "a date does not tell which period of its day is meant; give periods to be exact")
    finish = np.full(design.activities.height, LEFT_OUT, np.int64)
    finish[positions[~np.isnan(given)]] = np.maximum(given[~np.isnan(given)], 0)
    finish[facts.pinned] = problem.deadline[facts.pinned]
    resumes = facts.started & (finish == LEFT_OUT)
    finish[resumes] = facts.finish[resumes]
    latest = np.where(resumes, problem.horizon, finish)
    # A dated milestone may be meant for the morning or the evening.
    loose = (duration == 0) & is_dated & by_start
    latest[positions[loose]] = given[loose] + 1
    timing = Timing(finish, paces)
    if path is not None and problem.may_slow.any():
        timing = _with_own_paces(problem, timing, fitting_paces(problem, *read_paces(Path(path), ids, columns.context)))
    return plainest(_settled(timing, latest, problem)), tuple(findings.warnings)


def _with_own_paces(problem: Problem, timing: Timing, paces: Paces) -> Timing:
    """Those of an activity whose dates have been edited since no longer apply."""
    finish = np.full(problem.size, LEFT_OUT)
    np.maximum.at(finish, paces.activity, paces.period)
    own = Timing(finish, paces)
    return spliced(
        own, own.scheduled & (finish == timing.finish) & (problem.start(own) == problem.start(timing)), timing
    )


def _conventions(design: Design) -> tuple[Format, ColumnMap]:
    """The design's [format] and [columns.schedule] sections hold for its schedules too."""
    quiet = Findings()
    with quiet.gathering():
        layers = Layers(Source(Path(design.source), quiet).scenario_layers(), quiet)
        own = {name: entry for name, entry in layers.get("columns").items() if not isinstance(entry, str)}
        return layers.format.model_copy(update={"delimiter": None, "decimal": None}), own
    return Format(), {}


def _table(
    path: Path, calendar: Calendar, options: Format, mapping: ColumnMap, findings: Findings
) -> tuple[Table, Calendar]:
    if kind(path) not in SCHEDULER_FILES:
        return read_table(path, "schedule", options, mapping, findings), calendar
    export = read_scheduler_plan(path, options, Findings(findings.faults))
    if calendar.start_date is None and (start := export.start):
        findings.warn(path.name, f"the design has no start_date, so period 1 begins with the project, on {start}")
        calendar = calendar.model_copy(update={"start_date": start})
    return schedule_table(export, mapping), calendar


def _own_table(design: Design, mapping: ColumnMap) -> Table:
    """A design keeps the start and finish of its source as attributes."""
    file, titles = Path(design.source).name, design.attributes.columns
    named = {name: title for name, title in mapped_headers(mapping, "schedule")[0].items() if title in titles}
    columns: dict[str, list[Cell]] = {"id": design.activities["id"].to_list()}
    known = {word for name in ("start", "finish") for word in FIELDS["schedule"][name].rank_of}
    for title in titles:
        if title in named.values() or known & {key(title), key(split_header(title).name)}:
            cells = design.attributes[title].to_list()
            columns[title] = ["" if cell is None else cell if isinstance(cell, str) else float(cell) for cell in cells]
    fields = recognise(file, "schedule", list(columns), {"schedule": named | {"id": "id"}}, None)
    if not fields.keys() & {"start", "finish"}:
        cause = "its activities have no start or finish to score; give a schedule: `orepass evaluate SOURCE SCHEDULE`"
        raise InputError.at(file, cause)
    rows = range(1, design.activities.height + 1)
    return Table(f"{file} (rows count its activities)", "schedule", list(columns), list(columns.values()), rows, fields)


def _positions(columns: Columns, ids: Ids) -> Ints:
    column = columns.table.fields["id"]
    positions, first = ids.look_up(columns, column), dict[int, int]()
    for index, position in enumerate(positions):
        if position >= 0 and first.setdefault(position, index) != index:
            cause = (
                f"{quoted(ids.titles[position])} is listed twice, first in row {columns.table.rows[first[position]]}"
            )
            columns.fault(index, column, cause)
    return np.array(positions, np.int64)


def _reconcile_with_dates(columns: Columns, field: str, periods: Floats, duration: Ints) -> None:
    """Our exports have periods and dates, and either may have been edited. A date stands in for a blank period."""
    table, calendar = columns.table, columns.context.calendar
    spare = [
        column for column in table.spare_columns() if key(table.headers[column]) in FIELDS["schedule"][field].rank_of
    ]
    if field not in table.fields or not spare or calendar.start_date is None:
        return
    first, last = round_down(columns.moments(spare[0], "start")) + 1, round_up(columns.moments(spare[0], "end"))
    # A milestone lies between two periods, and may bear the date of either.
    slack = duration == 0
    for index in np.flatnonzero((periods < first - slack) | (periods > last + slack)).tolist():
        cause = (
            f"the dates and the periods disagree: {table.text(spare[0])[index]} is in period {first[index]:.0f}, but "
            f"{quoted(table.headers[table.fields[field]])} is {calendar.name_of(int(periods[index]))}; "
            "clear the cells, or delete the columns, that you did not edit"
        )
        columns.fault(index, spare[0], cause)
    np.copyto(periods, first if field == "start" else last, where=np.isnan(periods))


def _is_dated(table: Table, field: str) -> Flags:
    if field not in table.fields:
        return np.zeros(table.height, bool)
    texts = table.text(table.fields[field])
    dated = {text for text in set(texts) if date_readings(text)}
    return np.array([text in dated for text in texts], bool)


def _settled(timing: Timing, latest: Ints, problem: Problem) -> Timing:
    """Each activity at the first finish up to its `latest` that its links and its earliest start allow."""
    finish = timing.finish
    while len(loose := np.flatnonzero(finish < latest)):
        faults = link_faults(problem, timing)
        held_up = np.intersect1d(problem.successor[faults.broken], problem.successor[faults.early > 0])
        late = loose[np.isin(loose, held_up) | (finish[loose] < problem.earliest_start[loose] - 1)]
        if not len(late):
            break
        finish[late] = shifted(problem, late, finish[late], 1)
    return timing

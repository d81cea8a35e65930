"""An export's activities table, in which our own columns, the user's fields and the resources never mix."""

from collections.abc import Mapping, Sequence

from storage.readers import limits
from storage.readers.cells.dates import date_readings
from storage.readers.cells.headings import split_header
from storage.readers.cells.numbers import readings
from storage.readers.cells.table import Cell, ColumnMap, Table, as_text, mapped_headers, recognise
from storage.readers.cells.vocabulary import ANSWERS, FIELDS, key
from storage.readers.findings import quoted
from storage.readers.formats.scheduler_plan import Resource, SchedulerPlan, distinct

Cells = Sequence[Cell]

_OUR_FIELDS = ("id", "duration (days)", "cost", "earliest_start", "deadline")
_RESERVED = ("duration", "actual_start", "actual_finish", "remaining_duration")


def activities_table(
    plan: SchedulerPlan, own: Mapping[str, Cells], resources: list[Resource], mapping: ColumnMap
) -> Table:
    """`own` are our columns, of which those with nothing in them give way to a field of the same name."""
    titles = dict.fromkeys(title for task in plan.tasks for title in task.fields)
    width = len(own) + len(titles) + len(resources)
    limits.COLUMNS.check(plan.file, width)
    limits.CELLS.check(plan.file, width * len(plan.tasks))
    ours = {name: cells for name, cells in own.items() if name in _OUR_FIELDS[:2] or any(cells)}
    by_key = {key(name): cells for name, cells in ours.items()}
    users: dict[str, Cells] = {}
    for title in titles:
        cells = [task.fields.get(title, "") for task in plan.tasks]
        if cells != by_key.get(key(title)):
            users[title] = cells
    renamed = dict(zip(distinct(users, (*ours, *_RESERVED), "field"), users, strict=True))
    for header, title in renamed.items():
        if header != title and key(title) in map(key, _OUR_FIELDS[2:]):
            plan.findings.warn(
                plan.file,
                f"the field {quoted(title)} is only an attribute, as the file has its own; "
                f'to use it instead, set `{title.lower()} = "{header}"` under [columns]',
            )
    columns = {**ours, **{header: users[title] for header, title in renamed.items()}}
    own_map, shared = mapped_headers(mapping, "activities")
    named = {key(header) for header in (*own_map.values(), *shared.values())}
    readable = [
        header
        for header, cells in columns.items()
        if key(header) in named or (header in _OUR_FIELDS if header in ours else _is_meant_for_us(header, cells))
    ]
    found = recognise(plan.file, "activities", readable, mapping, None)
    fields = {name: list(columns).index(readable[column]) for name, column in found.items()}
    if not fields.keys() & {"value", "cost"}:
        fields["cost"] = len(columns)
        columns[distinct(["cost"], columns, "own")[0]] = [""] * len(plan.tasks)
    wanted = (f"{resource.name} (total)" if resource.is_material else resource.name for resource in resources)
    uses = {}
    for resource, header in zip(resources, distinct(wanted, (*columns, *_RESERVED), "resource"), strict=True):
        uses[resource.name] = len(columns)
        columns[header] = [task.use.get(resource, "") for task in plan.tasks]
    table = Table(plan.file, "activities", list(columns), list(columns.values()), [], fields, uses=uses)
    table.rows = [task.row for task in plan.tasks]
    if "value" in fields:  # these formats leave out a field that is zero
        table.columns[fields["value"]] = [cell or 0.0 for cell in table.columns[fields["value"]]]
    return table


def _is_meant_for_us(title: str, cells: Cells) -> bool:
    """A field is an attribute unless both its title and its content fit: `Required` may hold the names of permits."""
    texts = {as_text(cell) for cell in cells} - {""}
    names = (key(title), key(split_header(title).name))
    if any(name in FIELDS["activities"][money].rank_of for name in names for money in ("value", "revenue", "cost")):
        return not texts or any(readings(text) != (None, None) for text in texts)
    if key(title) == "mandatory":
        return all(key(text) in ANSWERS for text in texts)
    return key(title) in ("earlieststart", "deadline") and all(map(date_readings, texts))

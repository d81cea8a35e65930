"""What a table's content, and not its header, gives away: rows that are no data, and columns under unknown names."""

import math
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from typing import NamedTuple

from storage.readers.cells.headings import tokens
from storage.readers.cells.numbers import readings
from storage.readers.cells.table import Cell, Table, as_text
from storage.readers.cells.time_units import rate_unit
from storage.readers.cells.vocabulary import ANSWERS, MODES, TOTALS, key, link_type, words
from storage.readers.findings import Findings, listed, quoted

_SUMMARY = {key(word) for word in words("summary, is summary, resumen, récapitulative, resumo")}
_OUTLINE = {
    key(word) for word in words("outline level, nivel de esquema, niveau hiérarchique, nível da estrutura de tópicos")
}
_TELLTALES: dict[str, dict[str, Callable[[str], object]]] = {
    "precedences": {"type": lambda text: (len(text) > 2 or text.upper() == link_type(text)) and link_type(text)},
    "resources": {
        "per": lambda text: len(text) > 2 and key(text) != "min" and rate_unit(text),
        "mode": lambda text: MODES.get(key(text)),
    },
}


def recognise_by_content(table: Table, findings: Findings) -> None:
    """A column of nothing but FS and SS is the link type, whatever its header."""
    for name, fits in _TELLTALES.get(table.role, {}).items():
        # A column headed `period` may say from when a capacity holds, or per what.
        doubtful = [table.fields["from_period"]] if "from_period" in table.fields else []
        for column in [] if name in table.fields else table.spare_columns() + doubtful:
            if (texts := set(table.text(column)) - {""}) and all(map(fits, texts)):
                table.fields = {field: other for field, other in table.fields.items() if other != column}
                table.fields[name] = column
                findings.note(table.file, f"{name} = {quoted(table.headers[column])}, by its content")
                break


class Summaries(NamedTuple):
    rows: Table
    """The summary tasks, which may have links."""
    under: dict[str, list[str]]
    """The ids of the tasks under each, at any depth; none if no outline says."""


def drop_summary_rows(table: Table, findings: Findings) -> Summaries:
    """A scheduler's summary task repeats the duration and the money of the tasks under it."""
    summaries, (column, children) = _marked_summaries(table), _outline(table)
    if summaries is None:
        summaries = _outline_summaries(table, column, children, findings)
    ids, rows, dropped = table.text(table.fields["id"]), replace(table), set(summaries)
    rows.fields = dict(table.fields)
    rows.keep(summaries)
    below: dict[int, list[int]] = {}
    for parent in sorted(children, reverse=True):
        below[parent] = [index for child in children[parent] for index in (child, *below.get(child, ()))]
    under = {ids[at]: [ids[index] for index in below.get(at, ()) if index not in dropped] for at in summaries}
    if summaries:
        findings.warn(table.file, f"{len(summaries):,} summary task(s) are left out", table.rows[summaries[0]])
        table.keep(index for index in range(table.height) if index not in dropped)
    return Summaries(rows, under)


def _marked_summaries(table: Table) -> list[int] | None:
    """None if no column says which rows are summaries."""
    for column in table.spare_columns():
        if key(table.headers[column]) in _SUMMARY:
            answers = [ANSWERS.get(key(text or "no")) for text in table.text(column)]
            if all(answers):
                return [index for index, answer in enumerate(answers) if answer == "yes"]
    return None


def _outline(table: Table) -> tuple[int | None, dict[int, list[int]]]:
    """The column of outline levels, and the rows directly under each row that has any."""
    column = next((column for column in table.spare_columns() if key(table.headers[column]) in _OUTLINE), None)
    if column is None or not all(text.isdecimal() and len(text) < 4 for text in table.text(column)):
        return None, {}
    levels = [int(text) for text in table.text(column)]
    children: dict[int, list[int]] = {}
    above: list[int] = []
    for index, level in enumerate(levels):
        while above and levels[above[-1]] >= level:
            above.pop()
        if above:
            children.setdefault(above[-1], []).append(index)
        above.append(index)
    return column, children


def _outline_summaries(
    table: Table, column: int | None, children: dict[int, list[int]], findings: Findings
) -> list[int]:
    """Sorting or filtering also puts a row above deeper ones, so the outline counts only if the money bears it out."""
    if column is None or all(_rolls_up(table, [*under, parent]) for parent, under in children.items()):
        return list(children)
    titles = table.activity_titles()
    cause = (
        f"{listed([titles[parent] for parent in children])} may be summary tasks, but are read as activities; "
        "add a `Summary` column that says yes for the rows to leave out"
    )
    findings.warn(table.file, cause, table.rows[next(iter(children))], table.headers[column])
    return []


def drop_total_of_activities(table: Table, findings: Findings) -> None:
    """A spreadsheet's last row may add up the others. An activity that is merely named `Total` stays."""
    last = [as_text(cells[-1]) for cells in table.columns] if table.height > 1 else []
    if not any(key(text) in TOTALS for text in last):
        return
    name, duration = last[table.fields["id"]], last[table.fields["duration"]] if "duration" in table.fields else ""
    adds_up = key(name) in TOTALS and table.height > 2 and _rolls_up(table, range(table.height))
    if name == "" or (key(name) in TOTALS and duration == "") or adds_up:
        _drop_total(table, findings)


def drop_total_of_references(table: Table, known: Container[str], findings: Findings) -> None:
    """The same for a table whose rows begin with a name that should be `known`."""
    label = next((as_text(cells[-1]) for cells in table.columns if table.height and cells[-1] != ""), "")
    if key(label) in TOTALS and label not in known:
        _drop_total(table, findings)


def drop_total_rows(table: Table, name: str, findings: Findings) -> None:
    """Rows such as `Subtotal` or `Total site costs`, which would be paid on top of those that they add up."""
    names, kept, since = table.text(table.fields[name]), list[int](), 0
    for index, text in enumerate(names):
        is_bare = key(text).removeprefix("sub") in TOTALS and table.height > 1
        is_said = any(word.removeprefix("sub") in TOTALS for word in tokens(text))
        if is_bare or (is_said and any(_rolls_up(table, [*rows, index]) for rows in (kept, kept[since:]) if rows)):
            findings.warn(table.file, "is a row of totals and is ignored", table.rows[index])
            since = len(kept)
        else:
            kept.append(index)
    table.keep(kept)


def _drop_total(table: Table, findings: Findings) -> None:
    findings.warn(table.file, "is a row of totals and is ignored", table.rows[-1])
    table.keep(range(table.height - 1))


def _rolls_up(table: Table, indices: Sequence[int]) -> bool:
    """Whether the money of the last of these rows is the sum of the others'."""
    money = [table.columns[table.fields[name]] for name in ("value", "revenue", "cost") if name in table.fields]
    return any(_adds_up([cells[index] for index in indices]) for cells in money)


def _adds_up(cells: Sequence[Cell]) -> bool:
    pairs = [(cell, cell) if isinstance(cell, float) else readings(cell) for cell in cells]
    return any(
        last and math.isclose(sum(number or 0 for number in numbers), last, rel_tol=1e-4)
        for *numbers, last in zip(*pairs, strict=True)
    )

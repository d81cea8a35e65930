"""Amounts that hold from a period until the next row, or between two periods: capacities and prices."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from orepass.arrays import Floats
from storage.readers.cells.columns import Columns
from storage.readers.findings import quoted


class Steps(NamedTuple):
    amounts: dict[int, float]
    """By the period from which each holds."""
    first_row: int
    late: bool
    """Whether the first begins after the horizon does."""


class Span(NamedTuple):
    begin: float
    end: float
    """The periods elapsed. With no end it is infinite."""
    row: int
    """The index in its table."""


def read_steps(
    columns: Columns, indices: Iterable[int], names: Sequence[str], begins: Floats, amounts: Sequence[float], what: str
) -> dict[str, Steps]:
    """The steps of each name in these rows. Rows that have a fault are left out."""
    table, ends = columns.table, columns.optional_moments("to_period", "end")
    unread = {fault.row for fault in columns.findings.faults if fault.file == table.file}
    rows: dict[str, list[int]] = defaultdict(list)
    for index in indices:
        if table.rows[index] not in unread and not math.isnan(amounts[index]):
            rows[names[index]].append(index)
    found = {}
    for name, own in rows.items():
        if not (spans := layered(read_spans(columns, own, begins, ends, amounts, what, name))):
            continue
        steps = {span.end: 0.0 for span in spans if span.end < math.inf} | {
            span.begin: amounts[span.row] for span in spans
        }
        is_ever_above_0 = any(steps.values())
        found[name] = Steps(_by_period(steps), spans[0].row, spans[0].begin > 0 and is_ever_above_0)
        if is_ever_above_0:
            _warn_of_gaps(columns, spans, f"{quoted(name)} has no {what}")
    return found


def read_spans(
    columns: Columns,
    indices: Iterable[int],
    begins: Floats,
    ends: Floats,
    amounts: Sequence[object],
    what: str,
    name: str = "",
) -> list[Span]:
    """The rows of one name, less those that contradict another."""
    spans: dict[tuple[float, float], Span] = {}
    closed: list[Span] = []
    for index in sorted(indices, key=lambda index: 0.0 if math.isnan(begins[index]) else begins[index]):
        begin, end = (0.0 if math.isnan(begins[index]) else float(begins[index])), float(ends[index])
        span = Span(begin, math.inf if math.isnan(end) else end, index)
        if math.isnan(begins[index]) and span.end <= 0:
            continue
        closed = [other for other in closed if other.end > begin]
        crossing = (other for other in closed if other.begin < begin and other.end < span.end < math.inf)
        rival = next(
            (other for other in (spans.get(span[:2]), *crossing) if other and amounts[other.row] != amounts[index]),
            None,
        )
        if span.end <= span.begin:
            columns.fault(index, columns.table.fields["to_period"], f"the {what} ends before it begins")
        elif rival:
            when = "from the same period" if span.end == math.inf else "for some of these periods"
            cause = f"already has another {what} {when}, in row {columns.table.rows[rival.row]}"
            columns.fault(index, None, f"{quoted(name)} {cause}" if name else cause)
        elif spans.setdefault(span[:2], span) is span and span.end < math.inf:
            closed.append(span)
    return list(spans.values())


def layered(spans: list[Span]) -> list[Span]:
    """Which row holds when, in order. A row with an end interrupts those with none, and those that contain it."""
    waiting, holding, pieces = sorted(spans, reverse=True), list[Span](), list[Span]()
    for begin, end in pairwise(sorted({edge for span in spans for edge in span[:2]})):
        while waiting and waiting[-1].begin <= begin:
            span = waiting.pop()
            holding = [other for other in holding if min(other.end, span.end) < math.inf] + [span]
        if holding := [span for span in holding if span.end > begin]:
            row = min(holding, key=lambda span: span.end - span.begin).row
            goes_on = pieces and pieces[-1].row == row and pieces[-1].end == begin
            pieces.append(Span(pieces.pop().begin if goes_on else begin, end, row))
    return pieces


def _warn_of_gaps(columns: Columns, spans: list[Span], lack: str) -> None:
    horizon = columns.context.horizon
    resumes = [min(span.begin, horizon) for span in spans[1:]] + [horizon]
    gaps = [(span, resume - max(span.end, 0)) for span, resume in zip(spans, resumes, strict=True)]
    if gaps := [(span, length) for span, length in gaps if length > 0]:
        after = columns.context.calendar.name_of(math.floor(max(gaps[0][0].end, 0)) + 1)
        cause = f"{lack} in {sum(length for _, length in gaps):,.6g} periods, first in {after}, so it is 0 then"
        columns.warn(gaps[0][0].row, None, f"{cause}; a row with no end holds wherever no other does")


def _by_period(steps: dict[float, float]) -> dict[int, float]:
    """Whole-period steps. A period in which the amount changes gets its share of each side."""
    result: dict[int, float] = {}
    before, lowest = 0.0, min(0.0, *steps.values())
    for begin, amount in sorted(steps.items()):
        period, into = int(max(begin, 0.0)) + 1, max(begin, 0.0) % 1
        if into:
            result[period] = max(result.get(period, before) + (amount - before) * (1 - into), lowest)
        result[period + bool(into)] = before = amount
    return result

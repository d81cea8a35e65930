"""Figures of work done, such as `Tonnes done` or `Actual Au g/t`, and what they make of the activities as mined."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from orepass.arrays import Floats
from orepass.schedule import Facts
from storage.design import ACTUALS, WORK_DONE, Design
from storage.readers.cells.columns import Columns
from storage.readers.cells.figures import factor_to_column, read_figure
from storage.readers.cells.headings import header_unit, is_plain, split_header
from storage.readers.cells.meanings import is_progress, without_progress
from storage.readers.cells.table import Table
from storage.readers.cells.units import Unit
from storage.readers.cells.vocabulary import FIELDS, is_nothing, key
from storage.readers.findings import quoted
from storage.readers.tables.amounts import Amounts
from storage.readers.tables.derived import derive_quantities
from storage.readers.tables.money import apply_unit_money, money_scale, value_and_revenue
from storage.readers.tables.named_columns import NamedColumns
from storage.readers.tables.selection import find_column

_OF_TIME = {
    *FIELDS["activities"]["duration"].rank_of,
    *(name for field in ("start", "finish") for name in FIELDS["schedule"][field].rank_of),
    *("date", "status", "by"),
}


class FiguresDone(NamedTuple):
    by_column: dict[int, Floats]
    """For a column of the activities, in its unit and per activity: the amount done so far, or a mean. NaN for none."""
    share: Floats
    """Per row of the progress: its first amount done, over the design's. NaN for none."""


def columns_of_figures(table: Table) -> list[int]:
    """Those of a table of progress."""
    return [
        column
        for column in table.spare_columns()
        if is_progress(header := table.headers[column], only_done=True)
        and key(split_header(without_progress(header)).name) not in _OF_TIME
        and any(str(cell).lstrip("-$€£(")[:1].isdigit() for cell in set(table.columns[column]))
    ]


def read_figures_done(
    columns: Columns, positions: Sequence[int], duration: Sequence[int], amounts: Amounts
) -> FiguresDone:
    table, activities = columns.table, amounts.table
    found = FiguresDone({}, np.full(table.height, math.nan))
    for column in columns_of_figures(table):
        title = without_progress(table.headers[column])
        try:
            named = _named(title, amounts)
        except ValueError as error:
            columns.findings.fault(table.file, str(error), table.header_row, table.headers[column])
            continue
        is_money = named in activities.money_columns
        default = header_unit(title, is_money)
        if named is None and default.is_blank and key(split_header(title).name) not in ("", "quantity", "qty"):
            columns.warn(None, column, f"is not read, as the activities have no column {quoted(title)}")
            continue
        for index, (position, cell) in enumerate(zip(positions, table.columns[column], strict=True)):
            if position < 0 or is_nothing(cell):
                continue
            try:
                number, unit = read_figure(columns, cell, column, default, is_money)
                if named is None and unit.kind == "share":
                    found.share[index] = number / 100
                    continue
                if number == 0 and named is None:
                    found.share[index] = np.fmax(found.share[index], 0)
                    continue
                own = amounts.of(position, str(unit.amount))[1] if named is None else named
                if is_money:
                    number *= money_scale(unit, columns) / amounts.unit(own).above.scale
                else:
                    number *= _factor(amounts, position, own, unit)
                is_amount = not is_money and amounts.basis(own) not in ("mean", "held")
                if number < 0 and is_amount:
                    raise ValueError(f"{quoted(cell)} is negative")
            except ValueError as error:
                columns.fault(index, column, str(error))
                continue
            if number >= 0 or is_money:  # a negative grade marks no assay
                found.by_column.setdefault(own, np.full(activities.height, math.nan))[position] = number
            if is_amount and not found.share[index] > 0 and (whole := amounts.whole(own, position, duration)) > 0:
                found.share[index] = min(number / whole, 1.0)
        table.measures = table.measures | {column}
    return found


def _named(title: str, amounts: Amounts) -> int | None:
    """The activities' column that a title names. `Metres done` may instead mean each activity's own metres."""
    table, context = amounts.table, amounts.columns.context
    for text in filter(None, (title, split_header(title).name)):
        if (column := find_column(table, text, context)) is not None and not is_progress(table.headers[column]):
            return column
    if title and not is_plain(title) and header_unit(title).kind in ("grade", "share"):
        raise ValueError(f"the activities have no column {quoted(title)}")
    return None


def _factor(amounts: Amounts, position: int, column: int, unit: Unit) -> float:
    if unit.is_blank or not amounts.unit(column).drying(unit):
        return factor_to_column(amounts.columns, column, unit)
    return float(amounts.numbers(column)[position] / amounts.converted(column, unit)[position])


def with_work_done(
    design: Design, stated: Sequence[float | None], figures: FiguresDone, named: NamedColumns, cells: Table
) -> Design:
    """The design with its `work_done` and `actuals`. `stated` has the share done of each row of its progress.

    `cells` are the activities before anything was worked out from them. That is done again with the actual figures in
    place, so that metal and costs follow the tonnes and grades.
    """
    ids, started = design.progress["id"], design.positions(design.progress["id"])
    done = pl.DataFrame({"id": ids, "share": stated, "value": None, "revenue": None}, WORK_DONE)
    if not figures.by_column and not design.what_if_durations.height:
        return replace(design, work_done=done.drop_nulls("share"))
    facts = replace(design, work_done=done).facts()
    if design.what_if_durations.height:  # another rate of work must not change what was done
        is_under_way = pl.Series(~facts.finished[started])
        done = done.with_columns(share=pl.when(is_under_way).then(pl.Series(1 - facts.left[started])))
    rows: list[pl.DataFrame] = [ACTUALS.to_frame()]
    if figures.by_column:
        mined, (value, revenue) = _as_mined(design, facts, figures, named, cells)
        designed = design.activities["value"].to_numpy(), design.activities["revenue"].to_numpy()
        differs = pl.Series(np.asarray(~np.isclose((value, revenue), designed, rtol=1e-12).all(axis=0))[started])
        money = {"value": pl.Series(value[started]), "revenue": pl.Series(revenue[started])}
        done = done.with_columns(**{name: pl.when(differs).then(column) for name, column in money.items()})
        for row in (row for row in design.quantities if row.basis != "label" and row.role != "money"):
            own, figure = design.quantities.figures(row.quantity)[started], mined(row.quantity)[started]
            changed = ~np.isclose(own, figure, rtol=1e-12, equal_nan=True) & ~np.isnan(figure)
            rows.append(pl.DataFrame({"id": ids, "quantity": row.quantity, "figure": figure}).filter(changed))
    is_told = pl.any_horizontal(pl.col("share", "value").is_not_null())
    return replace(design, work_done=done.filter(is_told), actuals=pl.concat(rows))


def _as_mined(
    design: Design, facts: Facts, figures: FiguresDone, named: NamedColumns, cells: Table
) -> tuple[Callable[[str], Floats], tuple[Floats, Floats]]:
    """Each quantity's `Quantities.figures`, and the value and the revenue, were all work like the part that is done."""
    designed, quantities = named.amounts, design.quantities
    done = np.where(facts.started & (facts.left < 1), 1 - facts.left, math.nan)
    whole = {
        column: figure if designed.basis(column) in ("mean", "held") else figure / done
        for column, figure in figures.by_column.items()
    }
    table = cells.copy()
    table.units = {column: unit for column, unit in designed.table.units.items() if column < len(table.headers)}
    context = designed.columns.context.quietly()
    context = replace(context, tables={**context.tables, "activities": table})

    def put_in_place(places: dict[int, int]) -> None:
        """From a column of the activities as designed, to its place in `table`."""
        for column in places.keys() & whole.keys():
            pairs = zip(table.columns[places[column]], whole[column].tolist(), strict=True)
            table.columns[places[column]] = [cell if math.isnan(figure) else figure for cell, figure in pairs]

    amounts = Amounts(context, designed.statements)
    put_in_place({column: column for column in range(len(table.headers))})
    derive_quantities(amounts, context)
    put_in_place({column: column for column in range(len(cells.headers), len(table.headers))})
    apply_unit_money(amounts)
    money = {"revenue", "cost"} & designed.table.fields.keys() & table.fields.keys()
    put_in_place({designed.table.fields[name]: table.fields[name] for name in money})

    def mined(name: str) -> Floats:
        own, row = quantities.figures(name), quantities[name]
        if (column := named.place.get(name)) is None and row.amount:  # the ore, waste or fill among all tonnes
            rock = quantities.totals(row.amount)
            return own * np.nan_to_num(mined(row.amount)) / np.where(rock > 0, rock, 1)
        if column is None:
            return own
        if column in designed.derived:
            return np.nan_to_num(amounts.numbers(column))
        return np.where(np.isnan(whole[column]), own, whole[column]) if column in whole else own

    return mined, value_and_revenue(amounts.columns)

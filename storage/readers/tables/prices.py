"""The prices table."""

import math
from collections import defaultdict

import polars as pl

from storage.readers import limits
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.figures import read_figure
from storage.readers.cells.headings import header_unit, is_plain, tokens
from storage.readers.cells.meanings import meaning_of
from storage.readers.cells.table import as_text
from storage.readers.cells.units import Unit, completed, read_unit
from storage.readers.cells.vocabulary import is_nothing, key
from storage.readers.findings import quoted
from storage.readers.tables.destinations import places_named
from storage.readers.tables.named_columns import NamedColumns
from storage.readers.tables.steps import read_steps
from storage.rules import PRICES


def read_prices(named: NamedColumns, places: list[str], context: Context) -> pl.DataFrame:
    """The base case's prices have no curve."""
    table = context.tables.get("prices")
    if table is None:
        return PRICES.to_frame()
    columns, fields = Columns(table, context), table.fields
    quantities = columns.convert(fields["quantity"], named.quantity, "")
    limits.PRICED.check(table.file, len(set(quantities)))
    limits.CELLS.check(table.file, len(set(quantities)) * context.tables["activities"].height)
    prices = [read_price(columns, index, fields["price"], quantity, named) for index, quantity in enumerate(quantities)]
    titles = table.text(fields["curve"]) if "curve" in fields else [""] * table.height
    curves = ["" if key(title) == "base" else title for title in titles]
    begins = columns.optional_moments("from_period", "start")
    rows, sets = [], defaultdict[tuple[str, str], list[int]](list)
    for index, (curve, at) in enumerate(zip(curves, places_named(columns, "at", places), strict=True)):
        for place in at or [""]:
            sets[curve, place].append(index)
    for (curve, place), chosen in sets.items():
        for name, steps in read_steps(columns, chosen, quantities, begins, prices, "price").items():
            if steps.late:
                cause = f"{quoted(name)} has no price before period {min(steps.amounts)}, so it is worth 0 until then"
                columns.warn(steps.first_row, None, cause)
            rows += [(curve or None, name, period, price, place or None) for period, price in steps.amounts.items()]
    return pl.DataFrame(rows, schema=PRICES, orient="row")


def read_price(columns: Columns, index: int, column: int, quantity: str, named: NamedColumns) -> float:
    """Per unit of the quantity. Its own unit is in the cell, else under `unit`, else in the header."""
    table = columns.table
    cell, default = table.columns[column][index], header_unit(table.headers[column], of_money=True)
    texts = [as_text(table.columns[table.fields["unit"]][index]) if "unit" in table.fields else ""]
    try:
        if isinstance(cell, str) and (assumption := columns.context.assumption(cell)):
            is_note = "/" not in assumption.unit and read_unit(assumption.unit).kind == "other"
            cell, texts = assumption.value, [*[assumption.unit] * (not is_note), *texts]
        if cell == "":
            raise ValueError("is blank; if there is none, write 0")
        for text in (text for text in texts if not is_nothing(text)):
            is_what_it_is_per = read_unit(text).above.kind not in ("", "money") and "/" not in text
            default = completed(read_unit(f"/{text}" if is_what_it_is_per else text), default)
        price, unit = read_figure(columns, cell, column, default, of_money=True)
        own, per = named.unit(quantity), Unit(unit.below)
        if own.kind in ("grade", "share") and meaning_of(quantity, own).role == "grade":
            raise ValueError(f"{quoted(quantity)} is a grade; price the metal, which a quantities table can work out")
        is_rock = own.kind == "mass" and not own.is_for_metal and (is_plain(quantity) or "ore" in tokens(quantity))
        if is_rock and per.is_for_metal:
            cause = f"a price per {per} is for metal, and {quoted(quantity)} is rock"
            raise ValueError(f"{cause}; work the metal out in a quantities table, and price that")
        price *= named.money_factor(quantity, None, unit, columns)
        if (
            quantity
            and not own.above.names
            and (per.kind not in ("", "unknown") or (unit.per and not named.is_held(quantity)))
        ):
            columns.warn(
                index,
                column,
                f"the price is per {str(per) or unit.per}, and {quoted(quantity)} is taken to be in that unit",
            )
        return price
    except ValueError as error:
        columns.fault(index, column, str(error))
        return math.nan

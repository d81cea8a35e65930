"""The prices table."""

import math
import re

import numpy as np
import polars as pl

from storage.readers import limits
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.measures import OUNCE, TONNE, grade_share, is_plain, measure, money_scale, split_per, tokens
from storage.readers.cells.table import as_text
from storage.readers.cells.vocabulary import key
from storage.readers.findings import quoted
from storage.readers.tables.quantities import NamedColumns
from storage.readers.tables.steps import read_steps
from storage.rules import PRICES

_WITH_UNIT = re.compile(r"(.*\d\)?)\s*([^\d/]*(?:/| per ).+)")


def read_prices(named: NamedColumns, context: Context) -> pl.DataFrame:
    """The base case's prices have no curve."""
    table = context.tables.get("prices")
    if table is None:
        return PRICES.to_frame()
    columns, fields = Columns(table, context), table.fields
    quantities = columns.convert(fields["quantity"], named.quantity, "")
    limits.PRICED.check(table.file, len(set(quantities)))
    limits.CELLS.check(table.file, len(set(quantities)) * context.tables["activities"].height)
    prices = [_price(columns, index, quantity, named) for index, quantity in enumerate(quantities)]
    titles = table.text(fields["curve"]) if "curve" in fields else [""] * table.height
    curves = np.array(["" if key(title) == "base" else title for title in titles], dtype=object)
    begins = columns.optional_moments("from_period", "start")
    rows = []
    for curve in dict.fromkeys(curves):
        chosen = np.flatnonzero(curves == curve).tolist()
        for name, steps in read_steps(columns, chosen, quantities, begins, prices, "price").items():
            if steps.late:
                cause = f"{quoted(name)} has no price before period {min(steps.amounts)}, so it is worth 0 until then"
                columns.warn(steps.first_row, None, cause)
            rows += [(curve or None, name, period, price) for period, price in steps.amounts.items()]
    return pl.DataFrame(rows, schema=PRICES, orient="row")


def _price(columns: Columns, index: int, quantity: str, named: NamedColumns) -> float:
    """Per unit of the quantity. Its own unit is in the cell, else under `unit`, else in the header."""
    table, column = columns.table, columns.table.fields["price"]
    cell, unit = (
        table.columns[column][index],
        as_text(table.columns[table.fields["unit"]][index]) if "unit" in table.fields else "",
    )
    try:
        if isinstance(cell, str) and (assumption := columns.context.assumption(cell)):
            cell, unit = assumption.value, unit or assumption.unit
        if isinstance(cell, str) and (parts := _WITH_UNIT.fullmatch(cell[:200])):
            cell, unit = parts[1], parts[2]
        if cell == "":
            raise ValueError("is blank; if there is none, write 0")
        money, per = split_per(unit or table.headers[column])
        price, per = columns.number(cell, column) * money_scale(money), per or (unit if measure(unit) else "")
        if "/" in quantity and grade_share(quantity):
            raise ValueError(f"{quoted(quantity)} is a grade; price the metal, which a quantities table can work out")
        given, own = measure(per), named.unit(quantity)
        is_rock = own == TONNE and (is_plain(quantity) or "ore" in tokens(quantity))
        if given and is_rock and given.family == OUNCE.family:
            cause = f"a price per {given.symbol} is for metal, and {quoted(quantity)} is rock"
            raise ValueError(f"{cause}; work the metal out in a quantities table, and price that")
        if given and own:
            return price * own.to(given)
        if per and quantity:
            columns.warn(index, column, f"the price is per {per}, and {quoted(quantity)} is taken to be in that unit")
        return price
    except ValueError as error:
        columns.fault(index, column, str(error))
        return math.nan

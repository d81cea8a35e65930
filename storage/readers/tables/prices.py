"""The prices table."""

import numpy as np
import polars as pl

from storage.readers import limits
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.vocabulary import key
from storage.readers.findings import quoted
from storage.readers.tables.quantities import NamedColumns
from storage.readers.tables.steps import read_steps
from storage.rules import PRICES


def read_prices(named: NamedColumns, context: Context) -> pl.DataFrame:
    """The base case's prices have no curve."""
    table = context.tables.get("prices")
    if table is None:
        return PRICES.to_frame()
    columns, fields = Columns(table, context), table.fields
    quantities = columns.convert(fields["quantity"], named.quantity, "")
    limits.PRICED.check(table.file, len(set(quantities)))
    limits.CELLS.check(table.file, len(set(quantities)) * context.tables["activities"].height)
    prices = columns.numbers(fields["price"], blank=None, negative=True).tolist()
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

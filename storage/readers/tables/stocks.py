"""Stockpiles' opening stocks, which the destinations table gives in the activities' own columns."""

import re
from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import polars as pl

from orepass.arrays import Flags
from storage import site
from storage.design import Design
from storage.quantities import BUILT_IN, OWN, Quantities
from storage.readers.cells.columns import Columns, Context
from storage.readers.cells.figures import read_figure
from storage.readers.cells.headings import header_unit, split_header
from storage.readers.cells.table import as_text
from storage.readers.cells.vocabulary import NOTES, is_nothing, key
from storage.readers.findings import listed, quoted
from storage.readers.tables.named_columns import NamedColumns

_OF_A_STOCK = re.compile(r"^(?:(?:opening|initial|surveyed|current|stock(?:pile)?)[\s_]+)+", re.IGNORECASE)
_SAME_FACTOR = 1e-6


def read_stocks(
    columns: Columns, names: Mapping[int, str], stockpiles: Container[str], material: str | None, named: NamedColumns
) -> pl.DataFrame:
    """`names` has the destination of each row. Figures are in the units of the activities' columns."""
    table, found = columns.table, dict[tuple[str, str], float]()
    quantities = {column: _quantity(table.headers[column], named) for column in table.spare_columns()}
    if "opening_stock" in table.fields and material:
        quantities[table.fields["opening_stock"]] = material
    for column, quantity in quantities.items():
        header, cells = table.headers[column], table.columns[column]
        if quantity is None:
            if key(header) not in NOTES and any(as_text(cell)[:1].isdigit() for cell in cells):
                columns.warn(None, column, "is not read, as it is no quantity of the activities")
                table.measures = table.measures | {column}
            continue
        table.measures = table.measures | {column}
        default = named.unit(quantity).amount if key(header) == key(quantity) else header_unit(header)
        for index in (index for index in names if not is_nothing(cells[index])):
            try:
                figure, unit = read_figure(columns, cells[index], column, default)
                if figure < 0 or unit.per:
                    raise ValueError(f"{quoted(cells[index])} is not an opening stock: it is negative, or a rate")
                if figure and names[index] not in stockpiles:
                    raise ValueError(f"{quoted(names[index])} has a stock, so name the plants that it `feeds`")
                if (names[index], quantity) in found:
                    raise ValueError(f"another column already gives the stock's {quoted(quantity)}")
                if names[index] in stockpiles:
                    found[names[index], quantity] = figure * named.factor(quantity, unit)
            except ValueError as error:
                columns.fault(index, column, str(error))
    return pl.DataFrame([(*place, figure) for place, figure in sorted(found.items())], site.STOCKS, orient="row")


def _quantity(header: str, named: NamedColumns) -> str | None:
    for title in (header, _OF_A_STOCK.sub("", header)):
        for text in (title, split_header(title).name):
            with suppress(ValueError):
                if (name := named.quantity(text)) not in (*BUILT_IN, *OWN):
                    return name
    return None


def with_whole_stocks(design: Design, grades: Mapping[str, str], context: Context) -> Design:
    """Work out what a stock lacks from what it has. `grades` has the grade that each metal is made from."""
    if design.stocks.is_empty():
        return design
    columns, quantities = Columns(context.tables["destinations"], context), design.quantities
    material, rows = design.scenario.material or "", columns.table.text(columns.table.fields["destination"])
    needed = dict.fromkeys(name for content in design.contents for name in content[:2] if name)
    found = []
    for name, where in design.destinations.select("destination", "where").iter_rows():
        stock, index = site.stock_of(design.stocks, name), rows.index(name)
        mined = quantities.totals(material) > 0
        alike = mined & quantities.chosen(where)
        if varying := _complete(stock, quantities, grades, material, alike if alike.any() else mined) & needed.keys():
            cause = "was worked out with the mean recovery, or other factor, of the activities that it takes"
            columns.warn(index, None, f"the stock's {listed(sorted(varying))} {cause}; give the figure if it is known")
        if not stock.get(material):
            if material not in stock and any(stock.values()):
                columns.fault(index, None, f"the stock of {quoted(name)} needs its {quoted(material)}")
            elif any(figure for each, figure in stock.items() if quantities[each].is_summed):
                columns.fault(index, None, f"{quoted(name)} holds no {quoted(material)}, so it can hold nothing else")
            continue
        if lacking := [each for each in needed if each not in stock]:
            cause = (
                f"the stock of {quoted(name)} has no {listed(lacking)}, which so counts as 0; give it in that column"
            )
            columns.warn(index, None, cause)
        found += [(name, quantity, figure) for quantity, figure in sorted(stock.items())]
    return replace(design, stocks=pl.DataFrame(found, site.STOCKS, orient="row"))


def _complete(
    stock: dict[str, float], quantities: Quantities, grades: Mapping[str, str], material: str, alike: Flags
) -> set[str]:
    """Add to the stock, as the design has it for the activities that are `alike`. Returns what is only an estimate."""
    products = [
        (row.quantity, (material, grades[row.quantity]) if row.quantity in grades else (row.amount,))
        for row in quantities
        if row.amount
    ]
    estimates = set()
    for _ in products:
        for product, factors in products:
            lacking = [name for name in (product, *factors) if name not in stock]
            whole, parts = quantities.totals(product), np.prod([quantities.totals(name) for name in factors], axis=0)
            counted = alike & (parts > 0)
            if len(lacking) != 1 or not whole[counted].any():
                continue
            factor = whole[counted].sum() / parts[counted].sum()
            known = factor * np.prod([stock[name] for name in factors if name in stock])
            stock[lacking[0]] = float(known if lacking[0] == product else known and stock[product] / known)
            if not np.allclose(whole[counted], factor * parts[counted], rtol=_SAME_FACTOR, atol=0):
                estimates.add(lacking[0])
    return estimates

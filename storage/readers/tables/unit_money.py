"""Costs and revenues from columns such as `Cost $/t`."""

import math

import numpy as np

from orepass.arrays import Floats
from storage.readers.cells.measures import money_scale, split_per, tokens
from storage.readers.cells.numbers import currency
from storage.readers.cells.units import time_unit
from storage.readers.cells.vocabulary import MONEY_WORDS, SIDE_COLUMNS, key
from storage.readers.findings import listed, quoted
from storage.readers.tables.amounts import Amounts


def apply_unit_money(amounts: Amounts) -> None:
    """Fill in the activities' cost and revenue where they give none."""
    table, columns = amounts.table, amounts.columns
    among = table.spare_columns()
    if table.uses is not None:  # of a scheduler's export, only the user's number fields can be money
        among = [each for each in among if each not in table.uses.values() and float in map(type, table.columns[each])]
    found = money_columns(table.headers, among)
    if "value" in table.fields:
        for column in (column for column, field in found.items() if field == "cost"):
            cause = "is not subtracted, since the value is net; if the value is before costs, head its column `revenue`"
            columns.warn(None, column, cause)
        return
    if len(signs := {sign for column in found if (sign := _currency_of(table.headers[column]))}) > 1:
        columns.findings.fault(table.file, f"the unit costs are in {listed(sorted(signs))}; use one currency")
    for column in (column for column, field in found.items() if field is None):
        columns.warn(None, column, "is not counted; put `cost` or `revenue` in its header if it should be")
    for field in ("revenue", "cost"):
        if own := [column for column, meant in found.items() if meant == field]:
            _fill(field, own, amounts)


def money_columns(headers: list[str], among: list[int]) -> dict[int, str | None]:
    """Whether each column of money per unit is `cost` or `revenue`; None if its header does not say."""
    found = {}
    for column in among:
        above, below = split_per(headers[column])
        meant = {MONEY_WORDS[word] for word in tokens(above) if word in MONEY_WORDS}
        is_bare_unit_cost = _is_one_of(headers[column], "unit_cost") or _is_one_of(headers[column], "fixed_cost")
        if is_bare_unit_cost or (below and (meant or currency(above))):
            found[column] = meant.pop() if len(meant) == 1 else None
    return found


def _currency_of(header: str) -> str | None:
    """The words before the sign are left out, or `NSR $` would be a dollar of its own."""
    return currency(split_per(header)[0].rpartition(" ")[2])


def _is_one_of(header: str, name: str) -> bool:
    return key(header) in map(key, SIDE_COLUMNS[name])


def _fill(field: str, sources: list[int], amounts: Amounts) -> None:
    table, columns = amounts.table, amounts.columns
    stated = table.fields.get(field)
    blank = np.ones(table.height, bool) if stated is None else np.array([cell == "" for cell in table.columns[stated]])
    # Where the whole amount is given too, a unit amount that cannot be read does no harm.
    checked = Amounts(columns.context.quietly())
    whole = sum(_money(column, np.flatnonzero(~blank).tolist(), checked) for column in sources)
    money = np.sum([_money(column, np.flatnonzero(blank).tolist(), amounts) for column in sources], axis=0)
    names = listed([table.headers[column] for column in sources])
    if stated is not None:
        given = np.abs(np.nan_to_num(checked.numbers(stated)))
        if len(differing := np.flatnonzero((np.abs(whole) > 0) & ~np.isclose(given, whole, rtol=1e-3, atol=1.0))):
            cause = (
                f"is used, and is {given[differing].sum():,.0f} for {len(differing):,} activities where {names} make "
                f"{np.asarray(whole)[differing].sum():,.0f}; for a cost on top of unit costs, head it `Fixed cost`"
            )
            columns.warn(int(differing[0]), stated, cause)
    if stated is not None and not money.any():
        return
    column = table.add(field, [""] * table.height, field) if stated is None else stated
    cells = zip(table.columns[column], money.tolist(), strict=True)
    table.columns[column] = [amount if cell == "" and amount else cell for cell, amount in cells]
    columns.findings.note(table.file, f"{field} from {names}: {money.sum():,.0f} if all is done")


def _money(column: int, indices: list[int], amounts: Amounts) -> Floats:
    columns, header = amounts.columns, amounts.table.headers[column]
    money, (above, unit) = np.zeros(amounts.table.height), split_per(header)
    if not indices:
        return money
    price, lacking = np.nan_to_num(amounts.numbers(column)) * money_scale(above), []
    if np.any(price < 0) and not np.any(price > 0) and MONEY_WORDS["cost"] in map(MONEY_WORDS.get, tokens(above)):
        columns.warn(None, column, "every cost is negative, so they are read as money spent")
        price = -price
    if _is_one_of(header, "fixed_cost"):
        money[indices] = price[indices]
        return money
    if time_unit(unit):
        columns.warn(None, column, "is not counted; for a cost per period of work, give a price to a resource")
        return money
    for index in (index for index in indices if price[index]):
        try:
            amount, _ = amounts.of(index, unit)
        except ValueError as error:
            columns.fault(index, column, str(error) if unit else "has no unit; give its header one, as in `Cost ($/t)`")
            break
        if math.isnan(amount):
            lacking.append(index)
        else:
            money[index] = amount * price[index]
    if lacking := [index for index in lacking if (column, index) not in amounts.table.origins]:
        columns.warn(
            lacking[0], column, f"{len(lacking):,} activities have no amount in {quoted(unit)}, so this adds 0"
        )
    return money

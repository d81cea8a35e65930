"""The activities' value, revenue and cost: as given, or from unit costs such as `Cost $/t`."""

import math

import numpy as np

from orepass.arrays import Flags, Floats
from storage.readers import limits
from storage.readers.cells.columns import Columns
from storage.readers.cells.figures import column_unit, read_figure
from storage.readers.cells.headings import header_unit, split_header, split_per, tokens
from storage.readers.cells.numbers import readings
from storage.readers.cells.table import Cell, Table
from storage.readers.cells.time_units import time_unit
from storage.readers.cells.units import Unit, completed, read_unit
from storage.readers.cells.vocabulary import MONEY_WORDS, SIDE_COLUMNS, TO_FILL, is_nothing, key
from storage.readers.findings import listed, quoted
from storage.readers.tables.amounts import Amounts

_NET = "is not subtracted, since the value is net; if the value is before costs, head its column `revenue`"


def money_scale(unit: Unit, columns: Columns) -> float:
    """What a figure in this unit is multiplied by to be plain money, or `ValueError`."""
    if unit.above.kind not in ("", "money"):
        raise ValueError(
            f"{quoted(unit.above.symbol)} is no currency or scale that Orepass knows; write the unit as $, k$, $'000 "
            "or $M, or leave it out"
        )
    columns.context.note_currency(unit)
    return unit.above.scale


def costs(columns: Columns, field: str, *beside: str, is_once: bool = False) -> Floats:
    """A rule's column of costs, in plain money per period unless each `is_once`. NaN where it is blank.

    The fields `beside` may give a cost's unit, or the time that it is per.
    """
    table, found = columns.table, np.full(columns.table.height, math.nan)
    if (column := table.fields.get(field)) is None:
        return found
    unit_cells = [table.text(table.fields[name]) for name in beside if name in table.fields]
    read: dict[tuple[Cell, ...], float] = {}
    for index, cells in enumerate(zip(table.columns[column], *unit_cells, strict=True)):
        try:
            if cells not in read:
                read[cells] = math.nan if is_nothing(cells[0]) else _cost(columns, column, is_once, *cells)
            found[index] = read[cells]
        except ValueError as error:
            columns.fault(index, column, str(error))
            found[index] = 0.0
    return found


def _cost(columns: Columns, column: int, is_once: bool, cell: Cell, *units: Cell) -> float:
    if cell == TO_FILL:
        raise ValueError("is still to be filled in")
    default = header_unit(columns.table.headers[column], of_money=True)
    for text in (str(text) for text in units if not is_nothing(text)):
        default = completed(read_unit(f"/{text}" if time_unit(text) else text, of_money=True), default)
    amount, unit = read_figure(columns, cell, column, default, of_money=True)
    if amount < 0:
        raise ValueError(f"{quoted(cell)} is negative; give the money that is paid")
    if unit.below.names or (is_once and unit.per):
        expected = "one amount of money" if is_once else "money per period, day, week, month or year"
        raise ValueError(f"{quoted(cell)} is in {unit}, but should be {expected}")
    return amount * money_scale(unit, columns) * columns.context.times_in(unit.per or "period", "period")


def money_columns(table: Table, among: list[int]) -> dict[int, str | None]:
    """Whether each fixed cost, or column of money per unit, is `cost` or `revenue`; None if its header does not say."""
    found = {}
    for column in among:
        header, unit = table.headers[column], table.units.get(column, Unit())
        above, below = split_per(header)
        meant = {MONEY_WORDS[word] for word in tokens(above) if word in MONEY_WORDS}
        is_money = meant or any(
            read_unit(word).kind == "money" for word in above.split()[-1:] if len(word) > 1 or not word.isalpha()
        )
        if (
            _is_one_of(header, "unit_cost")
            or _is_one_of(header, "fixed_cost")
            or ((below or unit.below.names) and is_money)
        ):
            found[column] = meant.pop() if len(meant) == 1 else None
    return found


def _is_one_of(header: str, name: str) -> bool:
    return key(split_header(header).name) in map(key, SIDE_COLUMNS[name]) and (
        name != "fixed_cost" or not split_per(header)[1]
    )


def apply_unit_money(amounts: Amounts) -> None:
    """Fill in the activities' cost and revenue where they give none."""
    table, columns = amounts.table, amounts.columns
    among = [
        each
        for each in table.spare_columns()
        if each not in amounts.statements or amounts.statements[each].basis != "label"
    ]
    if table.uses is not None:  # of a scheduler's export, only the user's number fields can be money
        among = [each for each in among if each not in table.uses.values() and float in map(type, table.columns[each])]
    found = money_columns(table, among)
    if "value" in table.fields:
        for column in (column for column, field in found.items() if field == "cost"):
            columns.warn(None, column, _NET)
        return
    for column in (column for column, field in found.items() if field is None):
        columns.warn(None, column, "is not counted; put `cost` or `revenue` in its header if it should be")
    for field in ("revenue", "cost"):
        if own := [column for column, meant in found.items() if meant == field]:
            _fill(field, own, amounts)
    for column in (column for column in among if column not in found):
        meant = {MONEY_WORDS[word] for word in tokens(table.headers[column]) if word in MONEY_WORDS}
        if meant and meant.isdisjoint(table.fields) and amounts.unit(column).kind == "money":
            columns.warn(None, column, f"is not counted; if it is the {min(meant)}, head it so, with its unit")


def _fill(field: str, sources: list[int], amounts: Amounts) -> None:
    table, columns = amounts.table, amounts.columns
    stated = table.fields.get(field)
    blank = np.ones(table.height, bool) if stated is None else np.array([cell == "" for cell in table.columns[stated]])
    # Where the whole amount is given too, a unit amount that cannot be read does no harm.
    checked = Amounts(columns.context.quietly(), amounts.statements)
    whole = sum(_money(column, np.flatnonzero(~blank).tolist(), checked) for column in sources)
    money = np.sum([_money(column, np.flatnonzero(blank).tolist(), amounts) for column in sources], axis=0)
    names = listed([table.headers[column] for column in sources])
    if stated is not None:
        given = np.abs(np.nan_to_num(_plain_money(checked.columns, stated, 0.0)))
        if len(differing := np.flatnonzero((np.abs(whole) > 0) & ~np.isclose(given, whole, rtol=1e-3, atol=1.0))):
            cause = (
                f"is used, and is {given[differing].sum():,.0f} for {len(differing):,} activities where {names} make "
                f"{np.asarray(whole)[differing].sum():,.0f}; for a cost on top of unit costs, head it `Fixed cost`"
            )
            columns.warn(int(differing[0]), stated, cause)
    if stated is not None and not money.any():
        return
    column = table.add(field, [""] * table.height, field) if stated is None else stated
    cells = zip(table.columns[column], (money / column_unit(columns, column).above.scale).tolist(), strict=True)
    table.columns[column] = [amount if cell == "" and amount else cell for cell, amount in cells]
    columns.findings.note(table.file, f"{field} from {names}: {money.sum():,.0f} if all is done")


def _money(column: int, indices: list[int], amounts: Amounts) -> Floats:
    columns, table = amounts.columns, amounts.table
    money, header, unit = np.zeros(table.height), table.headers[column], amounts.unit(column)
    if not indices:
        return money
    if unit.per:
        columns.warn(None, column, "is not counted; for a cost per period of work, give a price to a resource")
        return money
    if _is_one_of(header, "fixed_cost"):
        table.roles[column] = "money"
        price = np.nan_to_num(_plain_money(columns, column, 0.0))
    else:
        try:
            price = np.nan_to_num(amounts.numbers(column)) * money_scale(unit, columns)
        except ValueError as error:
            columns.findings.fault(table.file, str(error), table.header_row, header)
            return money
    if np.any(price < 0) and not np.any(price > 0) and MONEY_WORDS["cost"] in map(MONEY_WORDS.get, tokens(header)):
        columns.warn(None, column, "every cost is negative, so they are read as money spent")
        price = -price
    if _is_one_of(header, "fixed_cost"):
        money[indices] = price[indices]
        return money
    # The header's own words may name a column, as in `$/Ore t`.
    is_stated = column in amounts.statements or column in table.units_in_cells
    per, lacking = unit.below.symbol if is_stated and unit.below.names else _per(header), []
    for index in (index for index in indices if price[index]):
        try:
            amount, _ = amounts.of(index, per)
        except ValueError as error:
            columns.fault(index, column, str(error) if per else "has no unit; give its header one, as in `Cost ($/t)`")
            break
        if math.isnan(amount):
            lacking.append(index)
        else:
            money[index] = amount * price[index]
    if lacking := [index for index in lacking if (column, index) not in table.origins]:
        columns.warn(lacking[0], column, f"{len(lacking):,} activities have no amount in {quoted(per)}, so this adds 0")
    return money


def _per(header: str) -> str:
    """`tonne` for `Cost per tonne ($)`."""
    name, unit = split_header(header)
    return split_per(unit)[1] or split_per(name)[1] or split_per(header)[1]


def _plain_money(columns: Columns, column: int, blank: float | None) -> Floats:
    """A column of whole amounts of money, with its scale applied. `blank` is None if each cell must be filled."""
    table, header = columns.table, columns.table.headers[column]
    default = column_unit(columns, column) if column not in table.units_in_cells else Unit()

    def read(cell: Cell) -> float:
        if cell == "" or (is_nothing(cell) and blank is not None and cell != "-"):
            if blank is None or cell != "":
                raise ValueError(
                    "is blank; if there is none, write 0" if cell == "" else f"{quoted(cell)} is not a number"
                )
            return blank
        number, unit = read_figure(columns, cell, column, default, of_money=True)
        if unit is not default and (unit.below.names or unit.per or unit.above.kind not in ("", "money")):
            raise ValueError(f"{quoted(cell)} is not a number, or an amount of money such as $1.2M")
        return columns.number(number * money_scale(unit, columns), column)

    try:
        if default.below.names or default.per:
            raise ValueError(f"is in {default}, but should be each activity's whole amount")
        if money_scale(default, columns) != 1:
            columns.findings.note(table.file, f"{quoted(header)} is multiplied by {default.above.scale:,g}")
    except ValueError as error:
        columns.findings.fault(table.file, str(error), table.header_row, header)
        return np.zeros(table.height)
    return np.array(columns.convert(column, read, math.nan), float)


def take_nevers(table: Table) -> Flags:
    """Benchmarks and block models mark what may not be mined with a value such as -5.36e19. It becomes 0."""
    never = np.zeros(table.height, bool)
    for name, sign in (("value", -1), ("cost", 1)):
        if (column := table.fields.get(name)) is not None:
            cells = table.columns[column]
            numbers = {
                cell: (cell,) if isinstance(cell, float) else readings(cell)
                for cell in set(cells)
                if _may_be_huge(cell)
            }
            huge = {
                cell
                for cell, found in numbers.items()
                if any(sign * (number or 0) > limits.LARGEST_NUMBER for number in found)
            }
            if huge:
                never |= [cell in huge for cell in cells]
                table.columns[column] = [0.0 if cell in huge else cell for cell in cells]
    return never


def _may_be_huge(cell: Cell) -> bool:
    return isinstance(cell, float) or len(cell) > 18 or "e" in cell or "E" in cell


def value_and_revenue(columns: Columns) -> tuple[Floats, Floats]:
    table, fields = columns.table, columns.table.fields
    table.roles |= {fields[name]: "money" for name in ("revenue", "cost") if name in fields}
    if "value" in fields:
        value = _plain_money(columns, fields["value"], None)
        return value, _revenue_within(value, columns)
    if not fields.keys() & {"revenue", "cost"} and "prices" not in columns.context.tables:
        cause = (
            f"there is no value column, nor revenue and cost, among {listed(table.headers, 12)}; without one no "
            'activity earns anything. Add it, or name it with `value = "HEADER"` under [columns.activities]'
        )
        columns.findings.fault(table.file, cause, table.header_row)
    revenue, cost = (
        _plain_money(columns, fields[name], 0.0) if name in fields else np.zeros(table.height)
        for name in ("revenue", "cost")
    )
    if np.any(cost < 0) and not np.any(cost > 0):
        columns.warn(None, fields["cost"], "every cost is negative, so they are read as money spent")
        cost = -cost
    columns.findings.note(table.file, "value = revenue - cost")
    return revenue - cost, revenue


def _revenue_within(value: Floats, columns: Columns) -> Floats:
    """Beside a value column, revenue and cost serve only to split it for what-ifs, and only if they agree with it."""
    fields, by_sign, quiet = columns.table.fields, np.maximum(value, 0.0), columns.quietly()
    if "revenue" not in fields:
        if "cost" in fields:
            columns.warn(None, fields["cost"], _NET)
        return by_sign
    revenue = _plain_money(quiet, fields["revenue"], 0.0)
    if "cost" in fields:
        agrees = np.allclose(revenue - np.abs(_plain_money(quiet, fields["cost"], 0.0)), value, rtol=1e-4, atol=1.0)
    else:
        agrees = bool(np.all(revenue >= value))
    if agrees := agrees and bool(np.all(revenue >= 0)):
        return revenue
    columns.warn(None, fields["revenue"], "revenue less cost is not the value, so only the value is used")
    return by_sign

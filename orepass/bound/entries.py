"""The rows' entries on "finished by" variables."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from orepass.arrays import Flags, Floats, Ints
from orepass.bound.rows import Rows
from orepass.core.clock import opening
from orepass.core.closure import Nodes
from orepass.core.demand import DRAWS, END, Demand, drawn_in, windows_touched
from orepass.core.jit import inline, kernel
from orepass.core.limits import AFTERWARDS, AT_FINISH


class Options(NamedTuple):
    """Per variable: an activity, and the finishes that it has if this is the first variable of its chain at 1."""

    activity: Ints
    soonest: Ints
    latest: Ints
    is_last: Flags
    """Whether it ends its chain. If not, the next variable is at least as large."""

    def by_node(self, amount: Floats) -> Floats:
        """From an amount per option to what each variable adds."""
        return amount - np.where(self.is_last, 0.0, np.roll(amount, -1))

    def rising(self, solution: Floats, dust: float) -> Floats:
        """An approximate solution, made to rise along each chain, and without the levels below `dust`."""
        lift = 2.0 * (np.cumsum(self.is_last) - self.is_last)
        return np.maximum.accumulate(np.where(solution < dust, 0.0, solution) + lift) - lift

    def shares(self, solution: Floats) -> Floats:
        """How much of each option a solution takes."""
        return solution - np.where(np.roll(self.is_last, 1), 0.0, np.roll(solution, 1))


def row_entries(rows: Rows, options: Options) -> sparse.csc_array:
    """Each option is charged the least that any of its finishes draws, so no schedule is ever cut off."""
    entries = _entries(rows.demand, options, rows.index, len(rows.limit))
    return sparse.csc_array(entries, (len(rows.limit), len(options.activity)))


class _Column(NamedTuple):
    total: Floats
    size: Floats
    """Of the terms, to tell a total that cancels from a small one."""
    touched: Ints


@inline
def _add_option(
    demand: Demand, options: Options, option: int, sign: float, until: int, row_of: Ints, column: _Column, count: int
) -> int:
    """Add its draws to the column, cumulative ones only up to the period `until`. Returns the rows touched so far."""
    activity, soonest, latest = options.activity[option], options.soonest[option], options.latest[option]
    horizon = demand.window_of.shape[1] - 1
    opens_soonest, opens_latest = opening(demand.clock, activity, soonest), opening(demand.clock, activity, latest)
    for at in range(demand.own[activity, DRAWS], demand.own[activity, END]):
        draw = demand.draws[at]
        first, end = windows_touched(demand, draw, opens_soonest, soonest)
        end = max(end, windows_touched(demand, draw, opens_latest, latest)[1])
        if not (draw["cumulative"] and draw["kind"] == AFTERWARDS):
            end = min(end, demand.window_of[draw["windowing"], min(until + max(draw["delay"], 0), horizon)] + 1)
        for window in range(first, end):
            row = row_of[draw["first_cell"] + window]
            if row < 0:
                continue
            amount = drawn_in(demand, draw, opens_soonest, soonest, window)
            if soonest == latest:
                pass
            elif draw["rate"] > 0 or draw["cumulative"] or draw["kind"] == AFTERWARDS:
                # It rises and then falls as the finish moves, or only falls, so it is least at one of the extremes.
                amount = min(amount, drawn_in(demand, draw, opens_latest, latest, window))
            elif draw["kind"] == AT_FINISH:
                amount = draw["rate"]
            else:
                whole = draw["rate"] * demand.clock.duration[activity]
                amount = max(whole, drawn_in(demand, draw, opens_soonest, latest, window))
            if amount != 0:
                if column.size[row] == 0:
                    column.touched[count], count = row, count + 1
                column.total[row] += sign * amount
                column.size[row] += abs(amount)
    return count


@kernel
def _entries(demand: Demand, options: Options, row_of: Ints, rows: int) -> tuple[Floats, Nodes, Nodes]:
    """By column. A variable takes its own option in place of the next."""
    size, horizon = len(options.activity), demand.window_of.shape[1] - 1
    first, row, entry = np.zeros(size + 1, np.int32), np.empty(4 * size + rows, np.int32), np.empty(4 * size + rows)
    column, written = _Column(np.zeros(rows), np.zeros(rows), np.empty(rows, np.int64)), 0
    for option in range(size):
        same = not options.is_last[option] and options.activity[option + 1] == options.activity[option]
        until, count = max(options.latest[option + 1], 1) if same else horizon, 0
        for turn in range(1 if options.is_last[option] else 2):
            count = _add_option(demand, options, option + turn, 1.0 - 2 * turn, until, row_of, column, count)
        if written + count > len(row):
            row, entry = np.concatenate((row, row)), np.concatenate((entry, entry))
        for at in range(count):
            touched = column.touched[at]
            if abs(column.total[touched]) > 1e-14 * column.size[touched]:
                row[written], entry[written], written = touched, column.total[touched], written + 1
            column.total[touched] = column.size[touched] = 0.0
        first[option + 1] = written
    return entry[:written].copy(), row[:written].copy(), first

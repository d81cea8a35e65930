"""A target as rows of a linear model, with its penalties in the objective."""

from typing import NamedTuple

import numpy as np

from orepass.arrays import Flags, Floats, Ints
from orepass.mip.linear import ABSENT, LinearModel
from orepass.rules.targets import Target


class Contributions(NamedTuple):
    """What a unit of each variable adds to a target."""

    variable: Ints
    group: Ints
    period: Ints
    total: Floats
    weight: Floats
    """Only a grade reads it."""


def terms_at(target: Target, variable: Ints, destination: Ints, period: Ints, content: Floats) -> Contributions:
    """For a target at destinations, from the [term, content] that a unit of each variable brings to one."""
    there = np.flatnonzero(np.isin(destination, target.at))
    total, weight = content[there, target.content], content[there, target.weight_content]
    return Contributions(variable[there], np.zeros_like(there), period[there], total, weight)


def add_target(
    model: LinearModel,
    target: Target,
    terms: Contributions,
    discount: Floats,
    *,
    fixed: tuple[Floats, Floats] | None = None,
    breach_cost: float | None = None,
) -> None:
    """`fixed` has the total and the weight, as [group, window], that no variable changes. By default that is `done`.

    A hard limit may be missed at the `breach_cost` of a unit, if there is one.
    """
    if target.penalty == 0 or target.shape[1] == 0:
        return
    nothing, is_grade = np.zeros(target.shape), target.weight is not None
    total, weight = fixed or [nothing if each is None else each for each in (target.done, target.done_weight)]
    counted = np.flatnonzero((terms.period > target.edges[0]) & (terms.period <= target.edges[-1]))
    variable, group, period, adds, weighs = Contributions._make(column[counted] for column in terms)
    window, cells = np.searchsorted(target.edges, period) - 1, np.ones(target.shape, np.bool_)
    # Misses are counted in the largest term, so that their variables are of a size with the others.
    unit = float(np.abs(adds).max(initial=0)) or 1.0
    cost = breach_cost if target.penalty is None else target.penalty * discount[target.edges[1:]]
    excess = None
    if target.excused is not None:
        excess = model.rows(upper=target.excused / unit, where=cells)
        if cost is not None:
            model.add(excess, model.variables(-cost * unit, where=cells), -1.0)

    def limited(room: Floats, applies: Flags) -> Ints:
        rows = model.rows(upper=room, where=cells & applies)
        if excess is not None:
            missed = model.variables(where=rows != ABSENT)
            model.add(excess, missed)
            model.add(rows, missed, -unit)
        elif cost is not None:
            model.add(rows, model.variables(-cost * unit, where=rows != ABSENT), -unit)
        return rows

    for sign, level, change in ((1, target.upper, target.max_rise), (-1, target.lower, target.max_fall)):
        limit = np.where(np.isfinite(level), level, 0.0)
        rows = limited(sign * (limit * (weight if is_grade else 1) - total), np.isfinite(level))
        model.add(rows[group, window], variable, sign * (adds - is_grade * limit[window] * weighs))
        if np.isfinite(change).any():
            rows = limited(change - sign * np.diff(total, prepend=0.0), np.isfinite(change))
            model.add(rows[group, window], variable, sign * adds)
            model.add(np.pad(rows, ((0, 0), (0, 1)), constant_values=ABSENT)[group, window + 1], variable, -sign * adds)

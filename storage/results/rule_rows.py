"""The rows that state a run's rules, and how its best schedule does against the targets."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from orepass.result import Result
from orepass.rules.targets import Target
from storage import conditions
from storage.design import Design
from storage.results.placement import Placement, Rows


def target_windows(placement: Placement, index: int, target: Target) -> Rows:
    """The columns that name each group and window of a target."""
    group, window = np.indices(target.shape).reshape(2, -1)
    return {
        "target": target.name,
        "input_order": np.full(len(window), index + 1),
        "group_name": pl.Series([name or None for name in target.group_names], dtype=pl.String).gather(group),
        **placement.windows(target.edges[window] + 1, target.edges[window + 1]),
    }


def target_rows(placement: Placement, result: Result) -> Iterator[Rows]:
    design, schedule = placement.design, placement.schedule(result.timing)
    problem, stated = schedule.problem, design.targets
    for index, (target, attainment) in enumerate(zip(problem.targets, schedule.attainments, strict=True)):
        quantity = design.quantities[stated["quantity"][index]]
        is_over_time = target.weight is None and np.any(np.diff(target.edges) > 1)
        window = np.indices(target.shape)[1].ravel()
        is_limited = np.isfinite(target.max_rise) | np.isfinite(target.max_fall)
        missed, unexcused = target.breaches(attainment), target.unexcused(attainment)
        # What is left of a miss after rounding would show as a miss.
        excused = attainment.miss - unexcused
        excused[np.isclose(attainment.total + excused, attainment.total, rtol=1e-9, atol=1e-9)] = 0.0
        yield {
            **target_windows(placement, index, target),
            "quantity": stated["quantity"][index],
            "weight": stated["weight"][index],
            "achieved": attainment.achieved.ravel(),
            "achieved_weight": None if target.weight is None else attainment.weight.ravel(),
            "min": target.lower[window],
            "max": target.upper[window],
            "hard": target.penalty is None,
            "miss": (excused + unexcused * missed).ravel(),
            "excused": excused.ravel(),
            "missed": missed.ravel(),
            "penalty": (target.penalties(attainment) * problem.discount[target.edges[1:]]).ravel(),
            "unit": quantity.unit_of_sums(design.calendar.period_name) if is_over_time else quantity.total_unit,
            "destinations": stated["at"][index],
            "change": np.where(is_limited, np.diff(attainment.total, prepend=0.0), np.nan).ravel(),
            "max_rise": target.max_rise[window],
            "max_fall": target.max_fall[window],
            "shadow_price": result.target_prices[index].ravel() if result.target_prices else None,
        }


def link_rows(placement: Placement, result: Result) -> Rows:
    links, excess = placement.design.links_with_rules, placement.schedule(result.timing).waits.excess
    limited = links.select(pl.when(pl.col("max_wait").is_not_null()).then(pl.Series(excess)))
    return {**links.to_dict(), "excess_wait": limited.to_series()}


def time_off_rows(placement: Placement) -> Iterator[Rows]:
    for name, working in zip(placement.design.calendar_names, placement.as_designed.working[1:], strict=True):
        before, last = np.flatnonzero(np.diff(~working, prepend=False, append=False)).reshape(-1, 2).T
        yield {"calendar": name, **placement.windows(before + 1, last)}


def design_rule_rows(design: Design) -> Iterator[Rows]:
    def in_words(table: pl.DataFrame) -> pl.DataFrame:
        return table.with_columns(where=pl.Series(map(conditions.in_words, table["where"]), dtype=pl.String))

    tables = {
        "targets": in_words(design.targets),
        "prices": design.prices.select("quantity", pl.exclude("quantity")),
        "apart": design.apart,
        "expansions": design.expansions,
        "charges": design.charges,
        "destinations": in_words(design.destinations),
        "stocks": design.stocks,
        "overheads": in_words(design.overheads),
    }
    for rule, table in tables.items():
        name, *others = table.columns
        terms = [
            ", ".join(f"{column}={_cell(value)}" for column, value in row.items() if value is not None)
            for row in table.select(others).iter_rows(named=True)
        ]
        yield {"rule": rule, "name": table[name], "terms": terms}


def _cell(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)

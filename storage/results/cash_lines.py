"""A schedule's cash, by its named sources. Revenue, cost and the accounts are all sums of these lines."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from orepass.arrays import Flags, Floats, Ints, sum_by
from orepass.schedule import Schedule, figures_of
from storage import labels
from storage.price_lines import LineKind
from storage.quantities import numbered
from storage.results.material_value import earlier_sales
from storage.results.months import Months
from storage.results.placement import Placement, Rows

SITE = -1
"""In place of an activity: cash that belongs to none."""
_MOST_KINDS = 100


class Line(NamedTuple):
    """The arrays have an entry for each part of its cash, as in `CashEntries`. A cost is negative."""

    name: str
    category: str
    group: str | None
    activity: Ints
    period: Ints
    dated: Ints
    """The period whose month it belongs to."""
    sunk: Flags
    amount: Floats
    quantity: str | None = None
    """What a price is paid on."""

    def only(self, kept: Flags) -> "Line":
        return Line._make((*self[:3], *(column[kept] for column in self[3:-1]), self.quantity))


class CashLines:
    """Without what falls after the horizon."""

    def __init__(self, placement: Placement, schedule: Schedule) -> None:
        self._placement, self._schedule = placement, schedule
        lines = (*self._of_activities(), *self._of_site(), *self._of_earlier_ore(), *self._penalties())
        self.lines = [
            line._replace(amount=line.amount / placement.inflation).only(line.amount != 0)
            for line in lines
            if line.amount.any()
        ]

    def by_period(self, *categories: str) -> Floats:
        """What the NPV counts of these, for periods 0..horizon."""
        total = np.zeros(self._schedule.problem.horizon + 1)
        for line in (line for line in self.lines if line.category in categories):
            total += sum_by(np.maximum(line.period, 0), line.amount * ~line.sunk, len(total))
        return total

    def last_payment(self) -> int:
        return max((int(line.dated.max()) for line in self.lines if line.category != "penalty"), default=0)

    def by_month(self, months: Months) -> pl.DataFrame:
        """The rows of `cash_lines`."""
        text, money = ("line", "category", "group_name", "quantity"), ("cash", "discounted_cash", "sunk")
        layout = {**dict.fromkeys(text, pl.String), **dict.fromkeys(months.columns(), pl.Int64)}
        layout |= dict.fromkeys(money, pl.Float64)
        parts = [pl.DataFrame(self._monthly(line, months), layout) for line in self.lines]
        # Several rows of a design's table may share a name.
        rows = pl.concat([pl.DataFrame(schema=layout), *parts]).group_by(pl.exclude(money), maintain_order=True).sum()
        return rows.select(*text, "year", "month", *money, "financial_year", "financial_quarter")

    def _monthly(self, line: Line, months: Months) -> Rows:
        month, counted = months.at_end_of(line.dated), line.amount * ~line.sunk
        discounted = counted * self._placement.discount[np.maximum(line.period, 0)]
        amounts = {"cash": counted, "discounted_cash": discounted, "sunk": line.amount * line.sunk}
        about = {"line": line.name, "category": line.category, "group_name": line.group, "quantity": line.quantity}
        some = np.unique(month)
        return {
            **{name: [text] * len(some) for name, text in about.items()},
            **{name: column[some] for name, column in months.columns().items()},
            **{name: sum_by(month, amount, len(months.year))[some] for name, amount in amounts.items()},
        }

    def _of_activities(self) -> Iterator[Line]:
        """All that an activity of a capital kind spends is capital, its unit costs too."""
        design, problem, entries = self._placement.design, self._schedule.problem, self._schedule.cash_entries
        activity, falls = entries.ledger.activity, entries.counted | entries.sunk
        dated = entries.ledger._replace(period=entries.period).quantity_period(problem.duration)
        is_capital = design.is_capital()[activity]

        def line(name: str, category: str, amount: Floats) -> Line:
            return Line(name, category, None, activity, entries.period, dated, entries.sunk, amount * falls)

        def spending(whole: Line) -> Iterator[Line]:
            if whole.category == "operating" and is_capital.any():
                yield from (whole.only(~is_capital), whole.only(is_capital)._replace(category="capital"))
            else:
                yield whole

        revenue = own_revenue(self._placement, self._schedule) * self._placement.inflation
        cost = np.where(np.isclose(entries.value, revenue, rtol=1e-13, atol=0), 0, entries.value - revenue)
        for own in (line("activities", "revenue", revenue), line("activities", "operating", cost)):
            for part in spending(own):
                yield from self._by_kind(part)
        for price, sold in zip(design.price_lines[: len(problem.price)], entries.sold.T, strict=True):
            for category, amount in _by_sign(price.kind, sold):
                yield from spending(line(price.name, category, amount)._replace(quantity=price.quantity))

    def _by_kind(self, line: Line) -> Iterator[Line]:
        design = self._placement.design
        header = labels.titled(design.attributes.columns, labels.KIND)
        if header is None or (kinds := design.quantities.labels(header)).n_unique() > _MOST_KINDS:
            yield line
            return
        names = kinds.unique(maintain_order=True)
        kind = numbered(kinds, names)[line.activity]
        yield from (line.only(kind == index)._replace(group=name or None) for index, name in enumerate(names))

    def _of_site(self) -> Iterator[Line]:
        schedule, site = self._schedule, self._schedule.problem.destinations
        if site is not None:
            prices = self._placement.design.price_lines[len(schedule.problem.price) :]
            for price, sold in zip(prices, schedule.sales_at_destinations(), strict=True):
                for category, amount in _by_sign(price.kind, sold):
                    yield _site_line(price.name, category, price.at, amount)._replace(quantity=price.quantity)
            for name, due in zip(site.names, schedule.rehandling_due(), strict=True):
                yield _site_line(name, "rehandling", None, -due)
        for overhead, due in zip(schedule.problem.overheads, schedule.overheads_due(), strict=True):
            for category, amount in zip(("overhead", "closing"), due, strict=True):
                yield _site_line(overhead.name, category, overhead.group or None, -amount)

    def _of_earlier_ore(self) -> Iterator[Line]:
        """Ore mined before a re-plan has its costs among what is sunk. Without its sales they would be tax losses."""
        design, ledger = self._placement.design, self._schedule.ledger
        if design.destinations.is_empty() or not ledger.actual.any():
            return
        done = ledger.only(ledger.actual)
        dated, prices = done.quantity_period(self._schedule.problem.duration), design.price_lines[len(design.priced) :]
        for price, sold in zip(prices, earlier_sales(design, done) * self._placement.inflation, strict=True):
            for category, amount in _by_sign(price.kind, sold):
                yield Line(
                    price.name,
                    category,
                    price.at,
                    done.activity,
                    done.period,
                    dated,
                    done.actual,
                    amount,
                    price.quantity,
                )

    def _penalties(self) -> Iterator[Line]:
        schedule, problem = self._schedule, self._schedule.problem
        periods = problem.horizon + 1
        for target, attainment in zip(problem.targets, schedule.attainments, strict=True):
            if target.penalty:
                due = sum_by(target.edges[1:], target.penalties(attainment).sum(axis=0), periods)
                yield _site_line(target.name, "penalty", None, -due)
        if problem.wait_penalty.any():
            due = sum_by(schedule.waits.period, schedule.waits.excess * problem.wait_penalty, periods)
            yield _site_line("waiting", "penalty", None, -due)


def own_revenue(placement: Placement, schedule: Schedule) -> Floats:
    """Per entry of `cash_entries`: the part of its value that the design gives as revenue, in the design's money."""
    design, entries = placement.design, schedule.cash_entries
    income = figures_of(entries.ledger, design.activities["revenue"].to_numpy(), design.money_as_mined("revenue"))
    return income * entries.ledger.share * np.where(entries.sunk, 1.0, design.scenario.changes.revenue_factor)


def _by_sign(kind: LineKind, sold: Floats) -> list[tuple[str, Floats]]:
    """A plain price is revenue where it brings money in, and a unit cost elsewhere."""
    if kind in ("charge", "royalty"):
        return [(kind, sold)]
    return [("revenue", np.maximum(sold, 0)), ("operating", np.minimum(sold, 0))]


def _site_line(name: str, category: str, group: str | None, by_period: Floats) -> Line:
    period = np.arange(len(by_period))
    nobody, unsunk = np.full(len(period), SITE), np.zeros(len(period), np.bool_)
    return Line(name, category, group, nobody, period, np.maximum(period, 1), unsunk, by_period)

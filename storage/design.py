"""A mine design as it was understood, and the problem it poses."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from orepass.arrays import Flags, Floats, Ints
from orepass.planning.actuals import Actual, establish_facts
from orepass.planning.replan import Replan, replan
from orepass.planning.what_if import in_other_money, what_if, with_prices
from orepass.problem import ALWAYS_NEEDED, NO_MAX_LAG, Problem
from orepass.rules.destinations import MATERIAL, Destinations
from orepass.rules.pairs import Apart, Expansions
from orepass.rules.targets import Target
from orepass.schedule import Facts
from orepass.settings import Settings
from storage import rules, site
from storage.conditions import Condition
from storage.errors import InputError
from storage.labels import TITLES, titled, with_names
from storage.price_lines import PriceLine, PriceLines
from storage.quantities import QUANTITIES, Quantities, numbered
from storage.scenario import Calendar, Scenario

ACTIVITIES = pl.Schema(
    {
        "id": pl.String(),
        "duration": pl.Int64(),
        "value": pl.Float64(),
        "revenue": pl.Float64(),
        "earliest_start": pl.Int64(),
        "deadline": pl.Int64(),
        "mandatory": pl.Boolean(),
        "min_pace": pl.Float64(),  # null for full pace only
    }
)
LINKS = pl.Schema({"predecessor": pl.String(), "successor": pl.String(), "type": pl.String(), "lag": pl.Int64()})
RESOURCES = pl.Schema(
    {"resource": pl.String(), "from_period": pl.Int64(), "capacity": pl.Float64(), "mode": pl.String()}
)
PROGRESS = pl.Schema(
    {"id": pl.String(), "actual_start": pl.Int64(), "actual_finish": pl.Int64(), "remaining_duration": pl.Int64()}
)
WORK_DONE = pl.Schema({"id": pl.String(), "share": pl.Float64(), "value": pl.Float64(), "revenue": pl.Float64()})
ACTUALS = pl.Schema({"id": pl.String(), "quantity": pl.String(), "figure": pl.Float64()})
RULE_TABLES = (
    "targets",
    "prices",
    "time_off",
    "activity_calendars",
    "link_rules",
    "apart",
    "expansions",
    "link_origins",
    "what_if_durations",
    "held_resources",
    "work_done",
    "actuals",
    "charges",
    "destinations",
    "stocks",
    "overheads",
)
LATER_COLUMNS = {
    "activities": {"min_pace": ACTIVITIES["min_pace"]},
    "targets": {name: rules.TARGETS[name] for name in ("max_rise", "max_fall", "at")},
    "prices": {"at": rules.PRICES["at"]},
    "link_rules": {name: rules.LINK_RULES[name] for name in ("order_only", "max_wait", "wait_penalty")},
}
"""Those that formats 1 to 3 lack. While one is all null it is no part of the fingerprint."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """Times are whole periods and amounts are per period. The tables hold the input, before any what-if."""

    name: str
    source: str
    activities: pl.DataFrame
    """`revenue` is the part of `value` that a revenue factor scales; the rest is cost."""
    use: pl.DataFrame
    """A column per resource and a row per activity. No resources: no columns and no rows."""
    attributes: pl.DataFrame
    """The input's other columns, a row per activity. None: no columns and no rows."""
    links: pl.DataFrame
    resources: pl.DataFrame
    """A row holds until the resource's next one, which may lie past the horizon. Before the first, capacity is 0."""
    progress: pl.DataFrame
    scenario: Scenario
    targets: pl.DataFrame = field(default_factory=rules.TARGETS.to_frame)
    """A row for each of `Problem.targets`."""
    prices: pl.DataFrame = field(default_factory=rules.PRICES.to_frame)
    """Steps, as in `resources`. Rows with a `curve` serve only the what-ifs that name it."""
    time_off: pl.DataFrame = field(default_factory=rules.TIME_OFF.to_frame)
    """Each break of each calendar, up to the longest horizon. A calendar with none has a row with no periods."""
    activity_calendars: pl.DataFrame = field(default_factory=rules.ACTIVITY_CALENDARS.to_frame)
    link_rules: pl.DataFrame = field(default_factory=rules.LINK_RULES.to_frame)
    """A row per link, or none if no link has a rule: see `links_with_rules`."""
    apart: pl.DataFrame = field(default_factory=rules.APART.to_frame)
    expansions: pl.DataFrame = field(default_factory=rules.EXPANSIONS.to_frame)
    link_origins: pl.DataFrame = field(default_factory=rules.LINK_ORIGINS.to_frame)
    """A row per link, or none if no link was made by a rule."""
    what_if_durations: pl.DataFrame = field(default_factory=rules.WHAT_IF_DURATIONS.to_frame)
    """Those that each what-if's `rate_factor` changes."""
    held_resources: pl.DataFrame = field(default_factory=rules.HELD_RESOURCES.to_frame)
    """Only in a design of format 2, whose fingerprint has it. `quantity_table` says what is held."""
    quantity_table: pl.DataFrame = field(default_factory=QUANTITIES.to_frame)
    """A `Quantity` for each resource and numeric attribute, and for the ore, waste and fill in a column of tonnes."""
    figures: pl.DataFrame = field(default_factory=pl.DataFrame)
    """A column for each quantity that is not simply its column of the input, with a row per activity.

    It has the total of a rate, the part that is ore, or a null for an activity that the quantity does not cover.
    """
    work_done: pl.DataFrame = field(default_factory=WORK_DONE.to_frame)
    """Of started work, where known: the share that is done, and its value and revenue as in `actuals`."""
    actuals: pl.DataFrame = field(default_factory=ACTUALS.to_frame)
    """Where work done differs from the design: the activity's figure, were all of it like the part that is done."""
    charges: pl.DataFrame = field(default_factory=rules.CHARGES.to_frame)
    """Steps, as in `prices`, for each place at which a charge or a royalty is paid."""
    destinations: pl.DataFrame = field(default_factory=site.DESTINATIONS.to_frame)
    """A row for each of `Problem.destinations`."""
    stocks: pl.DataFrame = field(default_factory=site.STOCKS.to_frame)
    """What each stockpile holds at the start, or at the status date: totals, and the figures of grades."""
    overheads: pl.DataFrame = field(default_factory=site.OVERHEADS.to_frame)
    """`Problem.overheads` has one for each row and group."""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """How the files were read."""

    @property
    def settings(self) -> Settings:
        return self.scenario.settings

    @property
    def calendar(self) -> Calendar:
        return self.scenario.calendar

    @property
    def what_ifs(self) -> tuple[str, ...]:
        """The names that `variant` takes."""
        return () if self.scenario.what_if else tuple(self.scenario.what_ifs)

    @property
    def resource_mode(self) -> str:
        """`renewable`, `cumulative` or `mixed`."""
        modes = set(self.resources["mode"]) or {"renewable"}
        return modes.pop() if len(modes) == 1 else "mixed"

    @property
    def links_with_rules(self) -> pl.DataFrame:
        """The links, with the columns of `link_rules` and the `rule` that made each."""
        more = (
            table if table.height else table.clear(len(self.links)) for table in (self.link_rules, self.link_origins)
        )
        return self.links.hstack([column for table in more for column in table])

    def label(self, name: str) -> pl.Series | None:
        """The attribute that serves as the activities' `kind` or `name`."""
        header = titled(self.attributes.columns, TITLES[name])
        return None if header is None else self.attributes[header]

    @cached_property
    def titles(self) -> pl.Series:
        """What to call each activity in a message."""
        return pl.Series(with_names(self.activities["id"], self.label("name")), dtype=pl.String)

    @property
    def calendar_names(self) -> list[str]:
        """Of `Problem.working`'s calendars from 1 on."""
        return self.time_off["calendar"].unique(maintain_order=True).to_list()

    @property
    def priced(self) -> list[str]:
        """The quantity of each column of `Problem.sales`. One with a charge or a royalty is there more than once."""
        return [line.quantity for line in self.price_lines if line.at is None]

    @property
    def price_lines(self) -> list[PriceLine]:
        """One for each row of `Problem.price`, and then one for each row of `Destinations.price`."""
        return self._price_lines.lines

    @cached_property
    def _price_lines(self) -> PriceLines:
        return PriceLines(self.prices, self.charges, self.scenario.changes.price_curve)

    @cached_property
    def contents(self) -> list[site.Content]:
        """Those of `Problem.destinations`: the material, and what is priced or limited where it arrives."""
        found = [self.scenario.material, *(line.quantity for line in self.price_lines if line.at)]
        limited = (site.target_contents(row, self.quantities) for row in self.targets.drop_nulls("at").to_dicts())
        return list(
            dict.fromkeys([*map(site.Content, filter(None, found)), *(each for pair in limited for each in pair)])
        )

    @property
    def min_pace(self) -> Floats:
        return self.activities["min_pace"].fill_null(1.0).to_numpy()

    def is_capital(self) -> Flags:
        """The activities whose kind is among `Accounts.capital_kinds`."""
        kinds, wanted = self.label("kind"), list(self.scenario.accounts.capital_kinds)
        return np.zeros(self.activities.height, bool) if kinds is None else Condition("", "=", wanted).holds(kinds)

    @cached_property
    def quantities(self) -> Quantities:
        return Quantities(self.quantity_table, self.activities, self.use, self.attributes, self.figures)

    @cached_property
    def quantities_as_mined(self) -> Quantities:
        actuals = self.actuals
        return self.quantities.as_mined(actuals, self.positions(actuals["id"])) if actuals.height else self.quantities

    def money_as_mined(self, name: str) -> Floats:
        """Each activity's `value` or `revenue`, with those of `work_done` in place."""
        money, given = self.activities[name].to_numpy().copy(), self.work_done.drop_nulls(name)
        money[self.positions(given["id"])] = given[name].to_numpy()
        return money

    def totals(self, quantity: str) -> Floats:
        """Each activity's whole amount of a resource, a numeric column, `active` or `count`, before any progress."""
        return self.quantities.totals(quantity)

    @property
    def terms(self) -> str:
        """The scenario as JSON, less the settings: they change the answer's quality, not the design."""
        return self.scenario.model_dump_json(exclude={"settings"})

    @cached_property
    def fingerprint(self) -> str:
        """Equal for equal tables and terms, whatever their name, settings or file format."""
        digest = hashlib.sha256(json.dumps(json.loads(self.terms), sort_keys=True).encode())
        activities, *stated = (self._as_first_stored(name) for name in ("activities", *RULE_TABLES))
        stated = [table for table in stated if table.height]
        if rows := [row for row in self.quantities if row.stated]:
            digest.update(json.dumps([row.gist for row in rows]).encode())
            stated.append(
                pl.DataFrame([self.figures[row.quantity] for row in rows if row.quantity in self.figures.columns])
            )
        for table in (activities, self.use, self.attributes, self.links, self.resources, self.progress, *stated):
            digest.update(json.dumps(table.columns).encode())
            for column in table:
                if column.dtype == pl.String:
                    digest.update(b"text" + json.dumps(column.to_list()).encode())
                else:
                    # Adding 0 turns -0.0 into 0.0.
                    digest.update(b"numbers" + column.is_null().to_numpy().tobytes())
                    digest.update((column.cast(pl.Float64).fill_null(0).to_numpy() + 0.0).tobytes())
        return digest.hexdigest()[:32]

    def _as_first_stored(self, name: str) -> pl.DataFrame:
        table: pl.DataFrame = getattr(self, name)
        return table.drop(column for column in LATER_COLUMNS.get(name, ()) if not table[column].count())

    def variant(self, name: str) -> "Design":
        """The design under one of its what-ifs."""
        if name not in self.what_ifs:
            known = ", ".join(self.what_ifs) or "none"
            raise InputError.at(self.source, f"there is no scenario named {name!r}; the design has: {known}")
        changes = self.scenario.what_ifs[name]
        terms = changes.model_dump(include={"horizon", "discount_rate"}, exclude_none=True)
        scenario = self.scenario.model_copy(update={**terms, "what_if": name, "what_ifs": {name: changes}})
        return replace(self._at_rates_of(name), scenario=scenario)

    def _at_rates_of(self, what_if: str) -> "Design":
        """Amounts are spread over the new durations."""
        changed = self.what_if_durations.filter(pl.col("what_if") == what_if)
        if changed.is_empty():
            return self
        before = self.activities["duration"]
        after = before.clone().scatter(self.positions(changed["id"]), changed["duration"])
        held, share = {row.quantity for row in self.quantities if row.basis == "held"}, before.clip(1) / after.clip(1)
        use = pl.DataFrame([column if column.name in held else column * share for column in self.use])
        return replace(self, activities=self.activities.with_columns(duration=after), use=use)

    def best_cash(self) -> Floats:
        """The most that each activity can earn, undiscounted, with each quantity at its best price and place."""
        price = self.line_prices()
        return self.cash_at(price.max(axis=1), price.min(axis=1))

    def cash_at(self, *prices: Floats) -> Floats:
        """Each activity's undiscounted cash at its best destination, and the best of these prices for each line."""
        names = self.destinations["destination"].to_list()
        cash = np.zeros((1 + len(names), self.activities.height))
        for line, *choices in zip(self.price_lines, *prices, strict=True):
            cash[names.index(line.at) + 1 if line.at else 0] += np.outer(choices, self.totals(line.quantity)).max(
                axis=0
            )
        if (places := self.places()) is not None:
            reached = site.reaches(self.destinations, self.quantities) & ~places.is_stockpile
            cash[0] += np.where(places.routed, np.where(reached, cash[1:].T, -np.inf).max(axis=1), 0.0)
        return np.asarray(self.activities["value"].to_numpy() + cash[0])

    def problem(self) -> Problem:
        """The arrays the engine solves, with the what-if and the progress applied."""
        return self.before_progress() if self.scenario.status_period is None else self.replanned().problem

    def replanned(self) -> Replan:
        """The problem from the status date on, with what has started and the rules that the actuals broke."""
        return self._replanned

    @cached_property
    def _replanned(self) -> Replan:
        differs = self.actuals.height or self.work_done["value"].count()
        return replan(
            self.before_progress(),
            self._progress(),
            self.scenario.status_period or 1,
            self.links["type"].to_list(),
            self.calendar.name_of,
            as_mined=self.before_progress(as_mined=True) if differs else None,
            as_paid=self._as_paid() if self.scenario.what_if else None,
            retained_logic=self.scenario.out_of_sequence == "retain",
        )

    def facts(self) -> Facts:
        """What has started, and how much of it is done."""
        return establish_facts(self.before_progress(), self._progress(), self.scenario.status_period or 1)

    def _progress(self) -> list[Actual]:
        rows = self.progress.join(self.work_done.select("id", "share"), on="id", how="left", maintain_order="left")
        return list(map(Actual, self.positions(rows["id"]).tolist(), *rows.drop("id")))

    def before_progress(self, as_mined: bool = False) -> Problem:
        """The problem with the what-if applied, as if nothing had started. `as_mined` is as in `Facts`."""
        problem, scenario, changes = self._as_given(as_mined), self.scenario, self.scenario.changes
        if scenario.what_if:
            lines, limits = self.price_lines, dict(changes.target_factor)
            for plant, factor in changes.capacity_factor.items():
                if (name := site.capacity_target(plant)) in self.targets.drop_nulls("at")["target"]:
                    limits[name] = limits.get(name, 1.0) * factor
            problem = what_if(
                problem,
                revenue=changes.revenue_factor,
                cost=changes.cost_factor,
                capacity=changes.capacity_factor,
                price=np.array(
                    [1.0 if line.kind == "charge" else changes.price_factor.get(line.quantity, 1.0) for line in lines]
                ),
                royalty=np.array([line.kind == "royalty" for line in lines], bool),
                target=limits,
                from_period=scenario.status_period or 1,
                income=self.money_as_mined("revenue") if as_mined else self.activities["revenue"].to_numpy(),
            )
        return self._in_engine_money(problem)

    def _as_paid(self) -> Problem:
        """As in `Facts`: without the what-if's factors or its curve."""
        return self._in_engine_money(with_prices(self._as_given(as_mined=True), self.line_prices(off_curve=True)))

    def _in_engine_money(self, problem: Problem) -> Problem:
        scenario = self.scenario
        return in_other_money(problem, 1 + scenario.discount_rate) if scenario.first_period_undiscounted else problem

    def _as_given(self, as_mined: bool) -> Problem:
        quantities = self.quantities_as_mined if as_mined else self.quantities
        scenario, activities, links = self.scenario, self.activities, self.links_with_rules
        duration = activities["duration"].to_numpy()
        predecessor, successor = self.positions(self.links["predecessor"]), self.positions(self.links["successor"])
        from_start = self.links["type"].str.starts_with("S").to_numpy()
        to_start = self.links["type"].str.ends_with("S").to_numpy()
        modes = dict(self.resources.select("resource", "mode").iter_rows())
        labels = links["any_of"].drop_nulls().unique(maintain_order=True)
        apart, expansions, priced = self.apart, self.expansions, self.priced
        use = self.use.to_numpy() if self.use.width else np.zeros((len(duration), 0))
        if as_mined:
            use = (
                np.reshape([quantities.totals(name) for name in self.use.columns], use.T.shape).T
                / np.maximum(duration, 1)[:, None]
            )
        dated = self.calendar.start_date is not None
        return Problem(
            duration=duration,
            value=self.money_as_mined("value") if as_mined else activities["value"].to_numpy(),
            use=use,
            held=np.array([quantities[name].basis == "held" for name in self.use.columns], dtype=bool),
            capacity=self.capacity(),
            predecessor=predecessor,
            successor=successor,
            delay=self.links["lag"].to_numpy() + to_start * duration[successor] - from_start * duration[predecessor],
            discount_rate=scenario.discount_rate,
            cumulative=np.array([modes[name] == "cumulative" for name in self.use.columns], dtype=bool),
            earliest_start=activities["earliest_start"].fill_null(1).to_numpy(),
            deadline=activities["deadline"].fill_null(scenario.horizon).to_numpy(),
            mandatory=activities["mandatory"].to_numpy(),
            activity_names=tuple(activities["id"].to_list()),
            titles=() if self.label("name") is None else tuple(self.titles),
            resource_names=tuple(self.use.columns),
            period_dates=tuple(map(str, self.calendar.first_day(range(1, scenario.horizon + 1)) if dated else ())),
            working=self.working(),
            calendar=self.calendar_numbers(),
            from_start=from_start,
            to_start=to_start,
            lag_calendar=numbered(links["lag_calendar"], self.calendar_names) + 1,
            max_lag=links["max_lag"].fill_null(NO_MAX_LAG).to_numpy(),
            any_of=np.where(links["any_of"].is_null(), ALWAYS_NEEDED, numbered(links["any_of"], labels)),
            order_only=links["order_only"].fill_null(False).to_numpy(),
            max_wait=links["max_wait"].fill_null(NO_MAX_LAG).to_numpy(),
            wait_penalty=links["wait_penalty"].fill_null(0.0).to_numpy(),
            min_pace=self.min_pace,
            destinations=self.places(as_mined=as_mined),
            overheads=tuple(site.make_overheads(self.overheads, quantities)),
            sales=np.array([quantities.totals(name) for name in priced]).reshape(len(priced), len(duration)).T,
            sales_held=np.array([quantities[name].basis == "held" for name in priced], dtype=bool),
            price=self.price(),
            spread_cash=scenario.cash_timing == "spread",
            targets=tuple(self._targets(quantities)),
            apart=Apart(self.positions(apart["first"]), self.positions(apart["second"]), np.array(apart["gap"])),
            expansions=Expansions(
                self.positions(expansions["activity"]),
                numbered(expansions["resource"], self.use.columns),
                np.array(expansions["capacity"]),
            ),
        )

    def _targets(self, quantities: Quantities) -> Iterator[Target]:
        names = self.destinations["destination"].to_list()
        for row in self.targets.to_dicts():
            target = rules.make_target(row, quantities, self.scenario)
            if row["at"]:
                content, weight, *_ = *map(self.contents.index, site.target_contents(row, quantities)), MATERIAL
                at = tuple(map(names.index, site.names_in(row["at"])))
                target = replace(target, at=at, content=content, weight_content=weight)
            yield target

    def places(self, more: Sequence[site.Content] = (), as_mined: bool = False) -> Destinations | None:
        """As `Problem.destinations` before any factor, with `more` after its `contents`: grades to report, say."""
        if self.destinations.is_empty():
            return None
        quantities, first = self.quantities_as_mined if as_mined else self.quantities, len(self.priced)
        lines, price = self.price_lines[first:], self.line_prices()[first:]
        return site.make_destinations(self.destinations, self.stocks, quantities, [*self.contents, *more], lines, price)

    def positions(self, ids: pl.Series) -> Ints:
        """The rows of `activities` that have these ids."""
        return numbered(ids, self.activities["id"])

    def capacity(self) -> Floats:
        """[resource, period - 1], as given."""
        return rules.stepped(self.resources, "resource", self.use.columns, "capacity", self.scenario.horizon)

    def price(self) -> Floats:
        """[priced quantity, period - 1], before any factor."""
        return self.line_prices()[: len(self.priced)]

    def line_prices(self, off_curve: bool = False) -> Floats:
        """[price line, period - 1], before any factor. `off_curve` leaves out the what-if's curve too."""
        return self._price_lines.price(self.scenario.horizon, off_curve)

    def working(self, horizon: int | None = None) -> Flags:
        """As `Problem.working`."""
        return rules.working_periods(self.time_off, self.calendar_names, horizon or self.scenario.horizon)

    def calendar_numbers(self) -> Ints:
        """Each activity's row of `working`."""
        numbers, given = np.zeros(self.activities.height, np.int64), self.activity_calendars
        numbers[self.positions(given["id"])] = numbered(given["calendar"], self.calendar_names) + 1
        return numbers

"""A mine design as it was understood, and the problem it poses."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from orepass.arrays import Floats, Ints
from orepass.planning.replan import Actual, Replan, replan
from orepass.planning.what_if import what_if
from orepass.problem import Problem
from orepass.settings import Settings
from storage.errors import InputError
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
    }
)
LINKS = pl.Schema({"predecessor": pl.String(), "successor": pl.String(), "type": pl.String(), "lag": pl.Int64()})
RESOURCES = pl.Schema(
    {"resource": pl.String(), "from_period": pl.Int64(), "capacity": pl.Float64(), "mode": pl.String()}
)
PROGRESS = pl.Schema(
    {"id": pl.String(), "actual_start": pl.Int64(), "actual_finish": pl.Int64(), "remaining_duration": pl.Int64()}
)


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
    def terms(self) -> str:
        """The scenario as JSON, less the settings: they change the answer's quality, not the design."""
        return self.scenario.model_dump_json(exclude={"settings"})

    @cached_property
    def fingerprint(self) -> str:
        """Equal for equal tables and terms, whatever their name, settings or file format."""
        digest = hashlib.sha256(json.dumps(json.loads(self.terms), sort_keys=True).encode())
        for table in (self.activities, self.use, self.attributes, self.links, self.resources, self.progress):
            digest.update(json.dumps(table.columns).encode())
            for column in table:
                if column.dtype == pl.String:
                    digest.update(b"text" + json.dumps(column.to_list()).encode())
                else:
                    # Adding 0 turns -0.0 into 0.0.
                    digest.update(b"numbers" + column.is_null().to_numpy().tobytes())
                    digest.update((column.cast(pl.Float64).fill_null(0).to_numpy() + 0.0).tobytes())
        return digest.hexdigest()[:32]

    def variant(self, name: str) -> "Design":
        """The design under one of its what-ifs."""
        if name not in self.what_ifs:
            known = ", ".join(self.what_ifs) or "none"
            raise InputError.at(self.source, f"there is no scenario named {name!r}; the design has: {known}")
        changes = self.scenario.what_ifs[name]
        terms = changes.model_dump(include={"horizon", "discount_rate"}, exclude_none=True)
        scenario = self.scenario.model_copy(update={**terms, "what_if": name, "what_ifs": {name: changes}})
        return replace(self, scenario=scenario)

    def problem(self) -> Problem:
        """The arrays the engine solves, with the what-if and the progress applied."""
        return self._untouched() if self.scenario.status_period is None else self.replanned().problem

    def replanned(self) -> Replan:
        """The problem from the status date on, with what has started and the rules that the actuals broke."""
        actuals = [
            Actual(position, *periods)
            for position, periods in zip(
                self.positions(self.progress["id"]).tolist(), self.progress.drop("id").iter_rows(), strict=True
            )
        ]
        status, types = self.scenario.status_period or 1, self.links["type"].to_list()
        return replan(self._untouched(), actuals, status, types, self.calendar.name_of)

    def _untouched(self) -> Problem:
        scenario, activities = self.scenario, self.activities
        duration = activities["duration"].to_numpy()
        predecessor, successor = self.positions(self.links["predecessor"]), self.positions(self.links["successor"])
        from_start = self.links["type"].str.starts_with("S").to_numpy()
        to_start = self.links["type"].str.ends_with("S").to_numpy()
        modes = dict(self.resources.select("resource", "mode").iter_rows())
        problem = Problem(
            duration=duration,
            value=activities["value"].to_numpy(),
            use=self.use.to_numpy() if self.use.width else np.zeros((len(duration), 0)),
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
            resource_names=tuple(self.use.columns),
        )
        if scenario.what_if:
            changes = scenario.what_ifs[scenario.what_if]
            problem = what_if(
                problem,
                revenue=changes.revenue_factor,
                cost=changes.cost_factor,
                capacity=changes.capacity_factor,
                from_period=scenario.status_period or 1,
                income=activities["revenue"].to_numpy(),
            )
        if scenario.first_period_undiscounted:
            problem = replace(problem, value=problem.value * (1 + scenario.discount_rate))
        return problem

    def positions(self, ids: pl.Series) -> Ints:
        """The rows of `activities` that have these ids."""
        return ids.cast(pl.Enum(self.activities["id"])).to_physical().to_numpy().astype(np.int64)

    def capacity(self) -> Floats:
        """[resource, period - 1], as given."""
        capacity = np.zeros((self.use.width, self.scenario.horizon))
        for row, name in zip(capacity, self.use.columns, strict=True):
            steps = self.resources.filter(pl.col("resource") == name).sort("from_period")
            in_force = np.searchsorted(steps["from_period"].to_numpy(), np.arange(1, len(row) + 1), side="right")
            row[:] = np.concatenate(([0.0], steps["capacity"].to_numpy()))[in_force]
        return capacity

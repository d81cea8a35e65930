"""The rows of the risk tables."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from orepass.arrays import Floats
from orepass.problem import LEFT_OUT
from orepass.risk.breaches import Rules
from orepass.risk.exposure import Exposure
from orepass.risk.replay import Replay, Replayer
from orepass.risk.score import Score, first_ore
from storage.results.placement import Placement, Rows
from storage.results.rule_rows import target_windows
from storage.risk.plan import Yearly

_LISTED_IF_BROKEN = ("capacity", "destination", "link", "apart")
_POINTS = ("planned", "p10", "p50", "p90")


@dataclass(frozen=True)
class RiskRows:
    placement: Placement
    replayer: Replayer
    rules: Rules
    yearly: Yearly
    planned: Replay
    score: Score
    exposure: Exposure

    def summary(self) -> dict[str, float]:
        npv, planned = self.score.npv, self.planned.npv
        return {
            "npv": planned,
            **dict(zip(("npv_p10", "npv_p50", "npv_p90"), _percentiles(npv).tolist(), strict=True)),
            "chance_of_plan": float(np.mean(npv >= planned - 1e-9 * abs(planned))),
            "chance_of_breach": float(self.score.breached.mean()),
            "activities_lost": float(self.score.lost[self.planned.finish != LEFT_OUT].sum()),
        }

    def percentiles(self) -> Iterator[Rows]:
        score, planned, yearly, problem = self.score, self.planned, self.yearly, self.placement.problem
        yield _spread_of("npv", np.array([planned.npv]), score.npv[:, None])
        if any(target.penalty for target in problem.targets) or problem.wait_penalty.any():
            yield _spread_of("penalties", np.array([planned.penalties]), score.penalties[:, None])
        if (ore := self.replayer.plan.ore).any():
            rows = _spread_of(
                "first_ore", self._first_ore(np.array([first_ore(ore, planned)])), self._first_ore()[:, None]
            )
            known = [name for name in _POINTS if np.isfinite(rows[name]).all()]
            yield {**rows, **{f"{name}_date": self.placement.first_day(rows[name].astype(np.int64)) for name in known}}
        rows = _spread_of("", yearly.sums @ planned.outputs + yearly.past, score.outputs + yearly.past)
        yield {
            **rows,
            "measure": [each.role for each in yearly.products for _ in yearly.years],
            "quantity": [each.name for each in yearly.products for _ in yearly.years],
            "year": np.tile(yearly.years, len(yearly.products)),
        }

    def misses(self) -> Iterator[Rows]:
        problem = self.placement.problem
        names = {
            "target": [target.name for target in problem.targets],
            "capacity": problem.resource_names,
            "destination": problem.destinations.names if problem.destinations else (),
        }
        for rule, (subject, other) in self.rules.subjects.items():
            chance = self.score.broken[rule]
            listed = np.flatnonzero((chance > 0) | (rule not in _LISTED_IF_BROKEN))
            yield {
                "rule": rule,
                "name": [names.get(rule, problem.activity_names)[each] for each in subject[listed]],
                "other": None if other is None else self.placement.ids(other[listed]),
                "input_order": subject + 1 if rule == "target" else None,
                "hard": [target.penalty is None for target in problem.targets] if rule == "target" else True,
                "chance": chance[listed],
            }

    def targets(self) -> Iterator[Rows]:
        first_cell = self.replayer.targets.first_cell
        for index, target in enumerate(self.placement.problem.targets):
            chance = self.score.missed[first_cell[index] : first_cell[index + 1]]
            yield {**target_windows(self.placement, index, target), "chance": chance}

    def activities(self) -> Rows:
        plan, (slow, lean) = self.replayer.plan, self.exposure
        rows = np.flatnonzero((plan.finish != LEFT_OUT) & ~self.placement.facts.finished)
        rows = rows[np.argsort(-np.fmax(slow, lean)[rows], kind="stable")]
        return {
            "activity_id": self.placement.ids(rows),
            "rank": np.arange(1, len(rows) + 1),
            "loss_if_slow": slow[rows],
            "loss_if_lean": lean[rows],
            "mean_delay": self.score.delay[rows],
            "chance_lost": self.score.lost[rows],
        }

    def replays(self) -> Rows:
        score = self.score
        return {
            "replay": np.arange(1, len(score.npv) + 1),
            "npv": score.npv,
            "penalties": score.penalties,
            "price_factor": score.price,
            "first_ore_period": pl.Series(self._first_ore()).cast(pl.Int64, strict=False),
            "breached": score.breached,
        }

    def _first_ore(self, replayed: Floats | None = None) -> Floats:
        """Ore that was started before a re-plan is a fact, and may lie before period 1."""
        facts, replayed = self.placement.facts, self.score.first_ore if replayed is None else replayed
        started = facts.start[facts.started & self.replayer.plan.ore]
        return np.minimum(replayed, started.min()) if len(started) else replayed


def _percentiles(values: Floats) -> Floats:
    """Each is one of the replays, so that first ore is a whole period, or never."""
    ranks = -(-np.array([1, 5, 9]) * len(values) // 10) - 1
    return np.sort(values, axis=0)[ranks]


def _spread_of(measure: str, planned: Floats, values: Floats) -> Rows:
    """`values` is [replay, row]."""
    return {
        "measure": measure,
        "quantity": None,
        "year": None,
        "mean": values.mean(axis=0),
        **dict(zip(_POINTS, (planned, *_percentiles(values)), strict=True)),
        **{f"{name}_date": None for name in _POINTS},
    }

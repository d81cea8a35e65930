"""Two runs' NPVs on one basis: the same work, valued at the same date and rate."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from orepass.arrays import Floats
from storage.results import StoredRun


@dataclass(frozen=True)
class LikeForLike:
    """The basis is the second run's: its start, its rate, and nothing that either run counts as done."""

    npv_before: float
    npv_after: float
    gap_before: float
    """With `gap_after`: each run's upper bound less its NPV, in money of the same date."""
    gap_after: float
    valued_at: date | None
    annual_discount_rate: float | None
    sunk_activities: int
    """Those left out of both NPVs."""
    cash_timing: str
    rebased: bool
    """Whether either NPV differs in its basis from the one that its run states."""
    progress_revalued: bool
    """Whether the runs are of releases that value work under way differently, which no rebasing undoes."""

    @property
    def npv_change(self) -> float:
        return self.npv_after - self.npv_before

    @property
    def exceeds_gaps(self) -> bool:
        """Whether the change is larger than each gap, so that better scheduling of either run could not undo it."""
        is_larger = abs(self.npv_change) > max(self.gap_before, self.gap_after) + 1e-9 * abs(self.npv_after)
        return is_larger and not self.progress_revalued


def like_for_like(before: StoredRun, after: StoredRun) -> LikeForLike:
    runs = before, after
    clocks = [_Clock(run, after) for run in runs]
    resumes = [clock.resumes for clock in clocks]
    timings = {run.info["cash_timing"] or "finish" for run in runs}
    # How a spread value falls is not stored, so under another rate or timing all cash is put at the finish.
    as_stated = len(timings) == 1 and math.isclose(clocks[0].daily_rate, clocks[1].daily_rate, rel_tol=1e-9)
    timing = timings.pop() if as_stated else "finish"
    sunk = _sunk(runs, clocks, resumes)
    begun = {name for run in runs for name in run.activities.filter(status="under_way")["activity_id"]}
    npvs = [_npv(run, clock, sunk, begun, max(resumes), as_stated) for run, clock in zip(runs, clocks, strict=True)]
    rebased = not as_stated or any(
        not math.isclose(npv, run.info["npv"], rel_tol=1e-9, abs_tol=1e-9) for npv, run in zip(npvs, runs, strict=True)
    )
    gaps = [
        (math.inf if run.info["upper_bound"] is None else run.info["upper_bound"] - run.info["npv"]) * clock.shift
        for run, clock in zip(runs, clocks, strict=True)
    ]
    start, rate = after.info["start_date"], after.info["annual_discount_rate"]
    formats_differ = before.info["format_version"] != after.info["format_version"]
    revalued = formats_differ and any(run.has_superseded_progress for run in runs)
    return LikeForLike(npvs[0], npvs[1], gaps[0], gaps[1], start, rate, len(sunk), timing, rebased, revalued)


class _Clock:
    """A run's periods, in days from the start of the `basis` run. Runs without dates start together."""

    def __init__(self, run: StoredRun, basis: StoredRun) -> None:
        starts = run.info["start_date"], basis.info["start_date"]
        self._offset, self._length = (starts[0] - starts[1]).days if all(starts) else 0, run.info["period_days"]
        if all(starts) and run.info["period_months"] and run.info["period_months"] == basis.info["period_months"]:
            self._offset = basis.calendar.elapsed(starts[0]) * self._length  # months are discounted as equally long
        self.daily_rate, self._basis_rate = (
            math.log1p(each.info["discount_rate"]) / each.info["period_days"] for each in (run, basis)
        )
        self.shift = float(self.discount(np.array(0)))
        """What a unit of cash at the run's start is worth."""
        self.resumes = float(self.days_to(np.array((run.info["status_period"] or 1) - 1)))

    def days_to(self, periods: Floats) -> Floats:
        """To the end of each."""
        return np.round(self._offset + periods * self._length, 6)

    def discount(self, periods: Floats) -> Floats:
        return np.exp(-self._basis_rate * (self._offset + periods * self._length))


def _sunk(runs: tuple[StoredRun, StoredRun], clocks: list[_Clock], resumes: list[float]) -> set[str]:
    """Work that either run has as finished, or that one ends before the other resumes without it in its design."""
    sunk: set[str] = set()
    is_spread = any(run.info["cash_timing"] == "spread" for run in runs)
    # With spread cash, work under way earns only what is left of it, which differs with the status date.
    done = ["finished", "under_way"] if is_spread and resumes[0] != resumes[1] else ["finished"]
    for run, clock, other, other_resumes in zip(runs, clocks, runs[::-1], resumes[::-1], strict=True):
        scheduled = run.activities.filter("scheduled")
        is_past = clock.days_to(scheduled["finish_period"].to_numpy().clip(1)) <= other_resumes
        is_gone = ~pl.col("activity_id").is_in(other.activities["activity_id"].implode())
        sunk.update(scheduled.filter(pl.col("status").is_in(done) | (is_gone & pl.Series(is_past)))["activity_id"])
    return sunk


def _npv(run: StoredRun, clock: _Clock, sunk: set[str], begun: set[str], resumes: float, as_stated: bool) -> float:
    """Overheads, penalties and what is reclaimed count once both runs have resumed.

    So does what work that has `begun` sends to destinations. That of other work counts whenever it is sent.
    """
    days, flows = run.best("cash_flow"), run.best("material_flows")
    periods = days["period"].to_numpy()
    stated = (
        days["discount_factor"]
        .fill_null(pl.Series((1 + run.info["discount_rate"]) ** -periods.astype(float)))
        .to_numpy()
    )
    discount = stated * clock.shift if as_stated else clock.discount(periods)
    is_due = (clock.days_to(periods) > resumes) | (clock.resumes == resumes)
    costs = (days["penalties"].fill_null(0) + days["overheads"].fill_null(0)).to_numpy()

    def among(names: set[str]) -> pl.Expr:
        return pl.col("activity_id").is_in(list(names)).fill_null(False)

    is_fresh = pl.col("activity_id").is_not_null() & ~among(begun)
    flows = flows.filter(~among(sunk), is_fresh | pl.Series(is_due[flows["period"].to_numpy()]))
    site = float(flows["cash"].to_numpy() @ discount[flows["period"].to_numpy()] - (costs * is_due) @ discount)
    work = run.activities.filter("scheduled", ~among(sunk))
    if as_stated:
        return (
            float((work["discounted_value"] - work["discounted_material_value"].fill_null(0)).sum()) * clock.shift
            + site
        )
    own = (work["value"] - work["material_value"].fill_null(0)).to_numpy()
    return float(own @ clock.discount(work["finish_period"].to_numpy())) + site

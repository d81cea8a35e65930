"""Read what `orepass risk` stored beside a run, and put it in brief."""

from pathlib import Path
from typing import Any

import polars as pl

from orepass.core.wording import counted
from storage.results.risk_schema import FOLDER, RISK_KEY, RISK_TABLES, RULES
from storage.results.stored_run import StoredRun, read_table

CAVEAT = "This scores the plan as it stands. It does not optimise under uncertainty, and no replay is re-planned."
PERCENTILES = "P10 is the low or early case: one replay in ten lies at or below it."


class StoredRisk:
    def __init__(self, run: StoredRun, folder: Path) -> None:
        self.run, self.folder = run, folder
        self.info: dict[str, Any] = self.table("risk_runs").row(0, named=True) | {"risk_id": folder.name}

    @classmethod
    def latest(cls, run: StoredRun) -> "StoredRisk | None":
        found = sorted(path.parent for path in run.folder.glob(f"{FOLDER}/*/risk_runs.parquet"))
        return cls(run, found[-1]) if found else None

    def table(self, name: str) -> pl.DataFrame:
        columns = RISK_TABLES[name].names[len(RISK_KEY) :]
        return pl.DataFrame(read_table(self.folder / f"{name}.parquet", RISK_TABLES[name], columns))

    def terms(self) -> str:
        info = self.info
        rate, grade, price, shared = (
            f"{100 * info[name]:.4g}%" for name in ("rate_spread", "grade_spread", "price_spread", "shared")
        )
        held = ", ".join(info["held_resources"])
        return (
            f"{counted(info['replays'], 'replay')} with seed {info['seed']}. Standard deviations: rates {rate}, "
            f"grades {grade}, prices {price}. The whole mine shares {shared} of the variance of rates and grades."
            + (f" Held whole at any pace: {held}." if held else "")
        )

    def figures(self) -> list[dict[str, Any]]:
        """The rows of `risk_percentiles`, each with a title. First ore is in words, unless it is in the past."""
        rows, status = self.table("risk_percentiles").to_dicts(), self.run.info["status_period"]
        if status is not None:
            rows = [row for row in rows if row["measure"] != "first_ore" or row["planned"] >= status]
        titles = {"npv": "NPV", "penalties": "Penalties in it", "first_ore": "First ore"}
        for row in rows:
            year, unit = self.run.year_name(row["year"]).replace("Year", "year"), self.run.units.get(row["quantity"])
            unit = "" if unit is None or row["quantity"].endswith(f"({unit})") else f" ({unit})"
            row["title"] = titles.get(row["measure"], f"{row['quantity']}{unit}, {year}")
            for point in ("planned", "p10", "p50", "p90") if row["measure"] == "first_ore" else ():
                period, day = row[point], row[f"{point}_date"]
                row[point] = "never" if period is None else str(day or f"{self.run.period_name} {period:.0f}")
        return rows

    def outlook(self) -> list[str]:
        info = self.info
        lines = [f"{chance(info['chance_of_plan'])} of the replays reach the plan's NPV."]
        if info["chance_of_breach"]:
            lines.append(f"{chance(info['chance_of_breach'])} break a hard rule, for which their NPV is not charged.")
        else:
            lines.append("None breaks a hard rule.")
        if lost := round(info["activities_lost"], 1):
            lines.append(f"On average {lost:,} of the planned activities no longer fit the horizon, and earn nothing.")
        if (info["grade_spread"] or info["price_spread"]) and self._has_only_net_values():
            lines.append("The design gives only net values. If costs are netted in them, the true range is wider.")
        return lines

    def _has_only_net_values(self) -> bool:
        revenue, value = self.run.activities["input_revenue"], self.run.activities["input_value"]
        return (
            bool(revenue.sum() and (revenue == value.clip(0)).all()) and "prices" not in self.run.table("rules")["rule"]
        )

    def misses(self) -> pl.DataFrame:
        """The likeliest first. A target also has the windows that it misses on average, and their number."""
        windows = self.table("risk_targets").group_by("input_order").agg(missed=pl.sum("chance"), windows=pl.len())
        misses = self.table("risk_misses").join(windows, "input_order", "left", maintain_order="left")
        names = pl.col("name", "other")
        of_a_limit = pl.col("rule").is_in(["target", "destination", "capacity"])
        misses = misses.with_columns(pl.when(of_a_limit).then(names).otherwise(names.replace(self.run.titles)))
        return misses.sort("chance", descending=True, maintain_order=True)

    def most_exposed(self, loss: str, most: int) -> pl.DataFrame:
        """By `loss_if_slow` or `loss_if_lean`, with each one's row of `activities`. Estimates keep two digits."""
        rows = self.table("risk_activities").filter(pl.col(loss) > 0)
        rows = rows.sort(loss, descending=True, maintain_order=True).head(most)
        rows = rows.with_columns(pl.col(loss).round_sig_figs(2))
        places = self.run.activities.select("activity_id").with_row_index("row")
        return rows.join(places, "activity_id", maintain_order="left")


def chance(share: float) -> str:
    """Only what never or always happens is 0% or 100%."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def told(miss: dict[str, Any]) -> str:
    """A row of `StoredRisk.misses`, in words."""
    if miss["rule"] != "target":
        return f"{miss['name']} {RULES[miss['rule']].format(other=miss['other'])}"
    windows = (
        f" ({miss['missed']:,.1f} of {miss['windows']:,} on average)" if miss["chance"] and miss["windows"] > 1 else ""
    )
    return f"the {'hard' if miss['hard'] else 'soft'} target {miss['name']} {RULES['target']}{windows}"

"""The report's section on how firm the plan is."""

from typing import Any

import numpy as np
import polars as pl

from storage.results import StoredRun
from storage.results.stored_risk import CAVEAT, PERCENTILES, StoredRisk, chance, told

_MOST_MISSES_OF_A_KIND, _MOST_ACTIVITIES, _MOST_BARS = 20, 10, 40


def risk(run: StoredRun) -> dict[str, Any] | None:
    """From the newest call of `orepass risk`, if there has been one."""
    if (stored := StoredRisk.latest(run)) is None:
        return None
    misses, figures, npv = stored.misses(), stored.figures(), stored.table("risk_replays")["npv"].to_numpy()
    shown = misses.filter((pl.col("chance") > 0) | pl.col("rule").is_in(["deadline", "target"]))
    shown = shown.filter(pl.int_range(pl.len()).over("rule") < _MOST_MISSES_OF_A_KIND)
    shown = shown.sort(pl.col("rule") == "max_lag", maintain_order=True)
    planned = stored.info["npv"]
    margin = 1e-3 * abs(planned) + 1e-6
    counts, edges = np.histogram(npv, _MOST_BARS, (npv.min() - margin, npv.max() + margin))
    return {
        "info": stored.info,
        "terms": stored.terms(),
        "caveats": f"{CAVEAT} {PERCENTILES}",
        "outlook": " ".join(stored.outlook()),
        "figures": figures,
        "misses": [{**row, "text": told(row), "chance_text": chance(row["chance"])} for row in shown.to_dicts()],
        "misses_not_listed": misses.filter(pl.col("chance") > 0).height - shown.filter(pl.col("chance") > 0).height,
        "slow": stored.most_exposed("loss_if_slow", _MOST_ACTIVITIES).to_dicts(),
        "lean": stored.most_exposed("loss_if_lean", _MOST_ACTIVITIES).to_dicts(),
        "chart": {
            "shares": (counts / len(npv)).tolist(),
            "edges": edges.tolist(),
            "marks": {"plan": planned, **{f"P{point}": stored.info[f"npv_p{point}"] for point in (10, 50, 90)}},
        },
    }

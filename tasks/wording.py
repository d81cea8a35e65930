"""A run's figures in words, the same on the terminal, in logs and in artifacts."""

from orepass.result import relative_gap
from tasks.records import RunSummary

MISSING = "-"


def money(value: float | None) -> str:
    if value is None:
        return MISSING
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:,.3f}"


def percent(fraction: float | None) -> str:
    return MISSING if fraction is None else f"{fraction:.2%}"


def standing(npv: float | None, bound: float | None) -> str:
    gap = None if npv is None or bound is None else relative_gap(npv, bound)
    return f"NPV {money(npv)}, bound {money(bound)}, gap {percent(gap)}"


def headline(summary: RunSummary) -> list[tuple[str, str]]:
    time_taken = f"{summary.seconds:.1f} s" + (f" on {summary.machines} machines" if summary.machines > 1 else "")
    if summary.interrupted:
        time_taken += ", interrupted: this is the best schedule so far"
    elif summary.resumed_seconds:
        time_taken += f", going on from {summary.resumed_seconds:.0f} s into an unfinished run (--fresh starts anew)"
    elif summary.reused:
        time_taken += ", reusing an earlier run's work (--fresh computes it again)"
    kept = " that keeps the freeze" if summary.frozen else ""
    return [
        (
            "NPV",
            money(summary.npv) + (f", net of {money(summary.penalties)} in penalties" if summary.penalties else ""),
        ),
        ("Gap", f"{percent(summary.gap)}: no schedule{kept} is worth more than {money(summary.upper_bound)}"),
        *summary.outcomes,
        ("Scheduled", f"{summary.scheduled:,} of {summary.activities:,} activities"),
        ("Time", time_taken),
    ]


def solve_table(summary: RunSummary) -> list[dict[str, str]]:
    """A row per solve. γ is in brackets where its conditions did not hold, so that it is no guarantee."""
    return [
        {
            "ε": MISSING if row.epsilon is None else f"{row.epsilon:g}",
            "method": row.method,
            "solver": row.solver or MISSING,
            "status": row.status,
            "NPV": money(row.npv),
            "model gap": percent(row.model_gap),
            "γ": MISSING if row.gamma is None else f"{row.gamma:.3f}" if row.gamma_guaranteed else f"({row.gamma:.3f})",
            "seconds": f"{row.seconds:.1f}",
        }
        for row in summary.solves
    ]

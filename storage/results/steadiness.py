"""What a re-plan kept of the run it started from, in brief."""

from orepass.core.wording import counted
from storage.results import StoredRun
from storage.results.outcomes import money


def freeze_end(run: StoredRun) -> str | None:
    """The freeze's last day or period. None if the run has no freeze."""
    if (period := run.info["freeze_period"]) is None:
        return None
    return str(run.calendar.last_day(period)) if run.info["start_date"] else f"{run.period_name} {period}"


def steadiness_in_brief(run: StoredRun) -> list[tuple[str, str]]:
    """A heading and a line on the freeze, on what has changed, and on the NPV given up, where there are any."""
    info, lines = run.info, []
    if end := freeze_end(run):
        held = counted(run.activities.filter(driver="freeze").height, "activity", "activities")
        broken = (
            f"; {info['freeze_exceptions']:,} not as planned, see the warnings" if info["freeze_exceptions"] else ""
        )
        lines.append(("Frozen", f"{held} up to {end}{broken or ', exactly as planned'}"))
    if info["moved_activities"] is not None:
        far = f", by up to {counted(info['largest_move'], run.period_name)}" if info["moved_activities"] else ""
        changes = f"{info['moved_activities']:,} moved{far}; {info['added_activities']:,} added"
        lines.append(("Changes", f"{changes}; {info['dropped_activities']:,} dropped"))
    if info["npv_given_up"] is not None:
        loss, best = info["npv_given_up"], info["npv"] + info["npv_given_up"]
        given = f"{money(loss)} ({loss / abs(best):.3%}) of the best NPV found" if loss and best else "nothing"
        line = f"{given}, to move less; {100 * info['max_npv_loss']:g}% was allowed"
        kept = info["start_npv"]
        if kept is not None and best and (share := (best - kept) / abs(best)) > info["max_npv_loss"]:
            line += f", and keeping the earlier plan's order would take {share:.3%}"
        lines.append(("Given up", line))
    return lines

"""`orepass compare`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from flows.cli.commands import _rows
from flows.cli.commands._run import WAYS_TO_NAME_A_RUN
from flows.cli.options import JsonOption, WorkspaceOption
from storage.workspace import DEFAULT_WORKSPACE, Workspace

if TYPE_CHECKING:
    import polars as pl

    from storage.results.compare import Comparison

_WHERE_ANY = {
    "penalties": "Penalties in the NPV",
    "overheads": "Overheads in the NPV",
    "after_tax_npv": "NPV after tax",
}


def compare(
    before: Annotated[str, Argument(metavar="RUN", help=f"The run to compare with: {WAYS_TO_NAME_A_RUN}.")],
    after: Annotated[str, Argument(metavar="OTHER_RUN", help="The run whose changes are shown.")],
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    limit: Annotated[int, Option(min=0, metavar="N", help="Rows shown of each list. JSON has them all.")] = 10,
    as_json: JsonOption = False,
) -> None:
    """Show what changed between two runs: NPV, settings, inputs and the schedule."""
    from storage.results import StoredRun
    from storage.results.compare import compare_runs

    found = Workspace.at(workspace)
    old, new = StoredRun(found.find_run(before)), StoredRun(found.find_run(after))
    comparison = compare_runs(old, new)
    if as_json:
        print(_rows.as_json(_record(comparison)))
    else:
        _print_totals(comparison)
        _print_like_for_like(comparison)
        _print_changes(comparison, limit, old.titles | new.titles)


def _record(comparison: "Comparison") -> dict[str, Any]:
    alike = comparison.like_for_like
    return {
        **vars(comparison),
        "like_for_like": {**vars(alike), "npv_change": alike.npv_change, "exceeds_gaps": alike.exceeds_gaps},
        "npv_change": comparison.npv_change,
        "same_footing": comparison.same_footing,
        "settings": {name: {"before": old, "after": new} for name, (old, new) in comparison.settings.items()},
        **{name: getattr(comparison, name).to_dicts() for name in ("inputs", "added", "dropped", "moved")},
    }


def _print_totals(comparison: "Comparison") -> None:
    def column(run: dict[str, Any]) -> list[str]:
        gap = "" if run["gap"] is None else f"{run['gap']:.2%}"
        name = run["run_id"] + (" (interrupted)" if run["interrupted"] else "")
        money = [f"{run[total]:,.2f}" for total in ("npv", "upper_bound")]
        return [name, run["mine"], run["scenario"], *money, gap, f"{run['scheduled_activities']:,}"]

    runs, labels = (
        (comparison.before, comparison.after),
        ("Run", "Mine", "Scenario", "NPV", "Upper bound", "Gap", "Activities"),
    )
    rows = list(zip(labels, *map(column, runs), strict=True))
    for name, label in _WHERE_ANY.items():
        if any(run[name] for run in runs):
            rows.append((label, *("" if run[name] is None else f"{run[name]:,.2f}" for run in runs)))
    if any(run["overheads"] for run in runs):
        rows.append(("Closure", *(str(run["closure_date"] or run["closure_period"] or "") for run in runs)))
    _rows.print_rows(("", "before", "after"), rows)
    print(f"\nNPV change: {_change(comparison.before['npv'], comparison.after['npv'])}")
    if not comparison.same_footing:
        print("The NPVs are not on one footing: they differ in discounting, cash timing, or the work counted as sunk.")


def _print_like_for_like(comparison: "Comparison") -> None:
    from orepass.core.wording import counted

    alike, subject = comparison.like_for_like, "The change"
    if alike.rebased or not comparison.same_footing:
        subject = "The like-for-like change"
        change = _change(alike.npv_before, alike.npv_after)
        print(f"\nLike for like: {alike.npv_before:,.2f} before, {alike.npv_after:,.2f} after, a change of {change}")
        basis = [f"Both are discounted at the second run's rate to {alike.valued_at or 'its start'}"]
        basis += [f"with cash {'spread over the work' if alike.cash_timing == 'spread' else 'at each finish'}"]
        if alike.sunk_activities:
            basis += [
                f"without the {counted(alike.sunk_activities, 'activity', 'activities')} that either counts as sunk"
            ]
        print(", ".join(basis) + ".")
    gaps = f"the two runs' gaps ({alike.gap_before:,.2f} and {alike.gap_after:,.2f})"
    if alike.progress_revalued:
        print(
            "One run is of an earlier release, whose figures have since been corrected: work under way is now valued "
            "by the share that is left. The change may come from that alone; plan that run again to compare the two."
        )
    elif alike.exceeds_gaps:
        print(f"{subject} is larger than each of {gaps}: more search is not enough to explain it.")
    elif round(alike.npv_change, 2):
        print(f"{subject} is within {gaps}: it may come from the search alone.")
    if comparison.before["freeze_period"] or comparison.after["freeze_period"]:
        print("A frozen run's bound and gap hold for the schedules that keep its freeze.")


def _change(before: float, after: float) -> str:
    change = round(after - before, 2) + 0.0
    return f"{change:+,.2f}" + (f" ({change / abs(before):+.2%})" if before else "")


def _print_changes(comparison: "Comparison", limit: int, titles: dict[str, str]) -> None:
    def titled(table: "pl.DataFrame", column: str = "activity_id") -> "pl.DataFrame":
        return table.with_columns(table[column].replace(titles))

    print(f"\nSettings: {len(comparison.settings) or 'none'} changed")
    if comparison.settings:
        rows = [(name, *("" if v is None else str(v) for v in pair)) for name, pair in comparison.settings.items()]
        _rows.print_rows(("setting", "before", "after"), rows)
    subjects = comparison.inputs.partition_by("subject", as_dict=True, include_key=False)
    if not subjects:
        print("\nInputs: the same activities, links, resources and rules")
    for (subject,), changes in subjects.items():
        _print_list(f"Changes to {subject} inputs", titled(changes, "id") if subject == "activity" else changes, limit)
    _print_list("Added to the schedule", titled(comparison.added), limit)
    _print_list("Dropped from the schedule", titled(comparison.dropped), limit)
    _print_list(f"Moved (shift in {comparison.shift_unit})", titled(comparison.moved), limit)
    print(f"\nUnchanged: {comparison.unchanged:,}")


def _print_list(title: str, table: "pl.DataFrame", limit: int) -> None:
    print(f"\n{title}: {table.height:,}")
    if table.height and limit:
        _rows.print_rows(table.columns, table.head(limit).rows())
        if table.height > limit:
            print(f"... and {table.height - limit:,} more; --limit shows them")

"""How a run did against its targets, and what it chose: in brief, however many there are."""

import polars as pl

from orepass.core.wording import counted
from storage.results import StoredRun

_MOST_NAMED = 3


def target_totals(windows: pl.DataFrame) -> pl.DataFrame:
    """A row per name in the `targets` table, the dearest first."""
    return (
        windows.group_by("target", maintain_order=True)
        .agg(
            pl.col("missed", "penalty").sum(),
            hard=pl.col("hard").all(),
            windows=pl.len(),
            excused=(pl.col("excused") > 0).sum(),
            lowest=pl.col("achieved").min(),
            highest=pl.col("achieved").max(),
            shadow_price=pl.col("shadow_price").max(),
        )
        .sort("penalty", "missed", descending=True, maintain_order=True)
    )


def targets_in_brief(run: StoredRun) -> str | None:
    """None if the design has no targets."""
    totals = target_totals(run.table("targets"))
    if totals.is_empty():
        return None
    missed = [
        f"{row['target']} missed in {row['missed']:,} of {counted(row['windows'], 'window')} "
        f"(penalty {row['penalty']:,.{0 if row['penalty'] >= 100 else 2}f})"
        for row in totals.filter(pl.col("missed") > 0).iter_rows(named=True)
    ]
    parts = [f"{totals.height - len(missed):,} of {totals.height:,} met", *([_few(missed, "; ")] if missed else [])]
    if excused := int(totals["excused"].sum()):
        parts.append(f"the actuals miss {counted(excused, 'window')}, at no charge")
    return "; ".join(parts)


def decisions(run: StoredRun) -> pl.DataFrame:
    """A row per group of options, with those chosen and those passed over. Expansions are not among them."""
    option, chosen = pl.col("activity_id"), pl.col("chosen")
    return (
        run.table("choices")
        .filter(pl.col("kind") != "expansion")
        .group_by("kind", "choice", "group_name", maintain_order=True)
        .agg(taken=option.filter(chosen), passed_over=option.filter(~chosen))
    )


def expansions(run: StoredRun) -> pl.DataFrame:
    """A row per activity that would expand resources, those built first."""
    when = pl.coalesce(pl.col("finish_date").cast(pl.String), pl.format("period {}", "finish_period"))
    return (
        run.table("choices")
        .filter(kind="expansion")
        .sort("finish_period", nulls_last=True, maintain_order=True)
        .group_by("activity_id", maintain_order=True)
        .agg("capacity", resources="choice", finished=when.first())
    )


def choices_in_brief(run: StoredRun) -> list[tuple[str, str]]:
    """A heading and a line for each kind of choice that the design has."""
    groups, lines = decisions(run), []
    for kind, heading in (("alternative", "Alternatives"), ("link", "Either-or")):
        if (of_kind := groups.filter(kind=kind)).height:
            made = of_kind.filter(pl.col("taken").list.len() > 0)
            names = made["taken"].explode(empty_as_null=False)
            if kind == "link":
                names = made.select(pl.format("{} after {}", "group_name", pl.col("taken").list.first())).to_series()
            count = f"chosen in {made.height:,} of {counted(of_kind.height, 'group')}"
            lines.append((heading, f"{count}: {_few(names.to_list())}" if made.height else count))
    if (options := expansions(run)).height:
        built = [f"{name} (finished {when})" for name, when in options["activity_id", "finished"].rows() if when]
        count = f"{len(built):,} of {options.height:,} built"
        lines.append(("Expansions", f"{count}: {_few(built)}" if built else count))
    return lines


def _few(items: list[str], separator: str = ", ") -> str:
    hidden = len(items) - _MOST_NAMED
    return separator.join(items[:_MOST_NAMED]) + (f" and {hidden:,} more" if hidden > 0 else "")

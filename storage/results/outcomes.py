"""A run in brief: its life, the bottleneck, its targets, and what it chose and dropped, however many there are."""

import polars as pl

from orepass.core.wording import counted
from storage import labels
from storage.results import StoredRun
from storage.results.advice import FULL

_MOST_NAMED = 3


def target_totals(windows: pl.DataFrame) -> pl.DataFrame:
    """A row per name in the `targets` table, the dearest first."""
    return (
        windows.group_by("target", maintain_order=True)
        .agg(
            pl.col("missed", "penalty").sum(),
            hard=pl.col("hard").all(),
            unit=pl.col("unit").first(),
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
        f"(penalty {money(row['penalty'])})"
        for row in totals.filter(pl.col("missed") > 0).iter_rows(named=True)
    ]
    parts = [f"{totals.height - len(missed):,} of {totals.height:,} met", *([_few(missed, "; ")] if missed else [])]
    if excused := int(totals["excused"].sum()):
        parts.append(f"the actuals miss {counted(excused, 'window')}, at no charge")
    return "; ".join(parts)


def decisions(run: StoredRun) -> pl.DataFrame:
    """A row per group of options, with the titles of those chosen and passed over. Expansions are not among them."""
    option, chosen, group = pl.col("activity_id").replace(run.titles), pl.col("chosen"), pl.col("group_name")
    return (
        run.table("choices")
        .filter(pl.col("kind") != "expansion")
        .with_columns(group_name=pl.when(kind="link").then(group.replace(run.titles)).otherwise(group))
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
        .with_columns(title=pl.col("activity_id").replace(run.titles))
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
        built = [f"{name} (finished {when})" for name, when in options["title", "finished"].rows() if when]
        count = f"{len(built):,} of {options.height:,} built"
        lines.append(("Expansions", f"{count}: {_few(built)}" if built else count))
    return lines


def first_ore(run: StoredRun) -> str | None:
    """When, and from which activity. None for a mine that is in production already."""
    period, status = run.info["first_ore_period"], run.info["status_period"]
    if period is None or (status is not None and period < status):
        return None
    return f"{when(run, 'first_ore')}, from {run.titles[run.info['first_ore_activity']]}"


def life_in_brief(run: StoredRun) -> list[tuple[str, str]]:
    """A heading and a line on last ore, on closure and on long waits, where there are any."""
    closure, waits = when(run, "closure"), run.table("links").filter(pl.col("excess_wait") > 0)["excess_wait"]
    if closure and run.info["overheads"]:
        closure += f"; the NPV is net of {money(run.info['overheads'])} in overheads"
    lines = [("Last ore", when(run, "last_ore")), ("Closure", closure)]
    if len(waits):
        lines.append(
            ("Waits", f"{counted(len(waits), 'link')} over max_wait, by up to {counted(max(waits), run.period_name)}")
        )
    return [(heading, line) for heading, line in lines if line]


def after_tax(run: StoredRun) -> str | None:
    """None without a tax rate."""
    npv, irr, payback = (run.info[name] for name in ("after_tax_npv", "irr", "payback_years"))
    if npv is None:
        return None
    parts = [f"NPV {money(npv)}", *([] if irr is None else [f"IRR {irr:.1%}"])]
    parts += ["no payback"] if payback is None else [f"payback in {payback:.1f} years"] * (payback > 0)
    return f"{', '.join(parts)}; tax is not optimised"


def when(run: StoredRun, event: str) -> str | None:
    """The date or period of `first_ore`, `last_ore` or `closure`."""
    period, day = run.info[f"{event}_period"], run.info[f"{event}_date"]
    return None if period is None else str(day or f"{run.period_name} {period}")


def bottleneck(run: StoredRun) -> str | None:
    """A plant's capacity has no shadow price, so one that is full is named before the other limits."""
    plants, other = _full_plants(run), _tightest_limit(run)
    return f"{plants}; after that, {other}" if plants and other else plants or other


def _full_plants(run: StoredRun) -> str | None:
    """Those that are full in at least half of the months in which they are fed. A mean would count the ramp-up."""
    fed = run.table("plant_feed").filter(pl.col("capacity").is_finite(), pl.col("feed") > 0)
    share = (pl.col("feed") >= FULL * pl.col("capacity")).mean()
    plants = fed.group_by("plant", maintain_order=True).agg(share=share).filter(pl.col("share") >= 0.5)
    return _few([f"{plant} is full {share:.0%} of the time" for plant, share in plants.rows()]) or None


def _tightest_limit(run: StoredRun) -> str | None:
    """The resource or maximum total of which 1% more is worth most or, without prices, that most work waits for."""
    maxima = run.table("targets").filter(
        pl.col("weight").is_null(), pl.col("min").is_null(), pl.col("quantity") != "count"
    )
    limits = [
        run.table("shadow_prices").select(name="resource", worth=pl.col("price") * pl.col("capacity")),
        maxima.select(name=pl.format("the target {}", "target"), worth=pl.col("shadow_price") * pl.col("max")),
    ]
    worth = pl.concat(limits).group_by("name").sum().filter(pl.col("worth") > 0).sort("worth", "name")
    if worth.height:
        return f"{worth['name'][-1]}; 1% more would add up to {money(worth['worth'][-1] / 100)} to the NPV"
    waiting = run.activities.filter(pl.col("driver").is_in(["resource", "target"]), pl.col("value") > 0)
    if waiting.is_empty():
        return None
    name, count = waiting["driver_name"].value_counts().sort("count", "driver_name").row(-1)
    return f"{name}, which holds up {counted(count, 'paying activity', 'paying activities')}"


def dropped_by_kind(run: StoredRun) -> pl.DataFrame:
    """A row per kind with work left out, and the rows of that work. Kinds that are dropped whole come first."""
    out = ~pl.col("scheduled")
    return (
        run.activities.with_columns(kind=run.labels(labels.KIND))
        .with_row_index("row")
        .group_by("kind")
        .agg(count=out.sum(), of=pl.len(), value=pl.col("value").filter(out).sum(), rows=pl.col("row").filter(out))
        .filter(pl.col("count") > 0)
        .sort(-(pl.col("count") / pl.col("of")), "kind")
    )


def dropped_in_brief(run: StoredRun) -> str | None:
    """None if nothing is left out, or activities have no kinds."""
    kinds, ids = dropped_by_kind(run), run.activities["activity_id"]
    counts = [
        f"{kind or 'no kind'} {'all' if count == of else f'{count:,} of'} {of:,} "
        f"({run.titles[ids[rows[0]]]}{', ...' * (count > 1)})"
        for kind, count, of, rows in kinds.select("kind", "count", "of", "rows").iter_rows()
    ]
    return _few(counts, most=6) if kinds["kind"].count() else None


def money(value: float) -> str:
    return f"{value:,.{0 if abs(value) >= 100 else 2}f}"


def _few(items: list[str], separator: str = ", ", most: int = _MOST_NAMED) -> str:
    hidden = len(items) - most
    return separator.join(items[:most]) + (f" and {hidden:,} more" if hidden > 0 else "")

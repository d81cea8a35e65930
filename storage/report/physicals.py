"""The report's physicals: monthly sums, which the page adds up by quarter or year."""

from typing import Any

import polars as pl

from storage.labels import in_natural_order
from storage.readers.input_dates import shown_name
from storage.results import StoredRun

_MOST_CELLS_OF_A_SPLIT = 100_000


def physicals(run: StoredRun) -> dict[str, Any] | None:
    """None for a run that has none. A mean is given as its total and its weight."""
    overall = run.table("physicals_by_month")
    if overall.is_empty():
        return None
    overall = _with_penalties_apart(overall)
    quantities = overall.select("quantity", "role", "weight", "unit", "material").unique(maintain_order=True)
    months = overall.select("year", "month", "financial_year", "financial_quarter").unique(maintain_order=True)

    def cells(rows: pl.DataFrame) -> dict[str, Any]:
        return rows.select(
            quantity=pl.col("quantity").cast(pl.Enum(quantities["quantity"])).to_physical(),
            month=12 * (pl.col("year") - months["year"][0]) + pl.col("month") - months["month"][0],
            total=(pl.col("amount") * pl.col("weight_amount").fill_null(1)).fill_null(0).round_sig_figs(10),
            weight=pl.col("weight_amount").fill_null(0).round_sig_figs(10),
        ).to_dict(as_series=False)

    splits = []
    for rows in run.table("physicals_by_group").partition_by("attribute"):
        labels = rows["group_name"].fill_null("(blank)")
        if rows.height <= _MOST_CELLS_OF_A_SPLIT:
            ordered = in_natural_order(labels.unique())
            groups = {"labels": ordered, "group": labels.cast(pl.Enum(ordered)).to_physical().to_list()}
            splits.append({"name": shown_name(rows["attribute"][0]), **groups, **cells(rows)})
    named = [(year, month, run.year_name(financial), quarter) for year, month, financial, quarter in months.rows()]
    return {"quantities": quantities.to_dicts(), "months": named, "overall": cells(overall), "splits": splits}


def _with_penalties_apart(overall: pl.DataFrame) -> pl.DataFrame:
    """A penalty is no payment, so here `cash` is revenue less cost, as it is in each split."""
    money = {name: overall.filter(quantity=name, role="money") for name in ("cash", "penalties")}
    if money["penalties"].is_empty():
        return overall
    cash = money["cash"].with_columns(amount=pl.col("amount") + money["penalties"]["amount"])
    net = money["cash"].with_columns(quantity=pl.lit("cash less penalties"))
    return pl.concat([overall.filter(~pl.col("quantity").is_in(list(money))), cash, money["penalties"], net])

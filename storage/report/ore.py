"""The report's figures about where material goes, and its yearly statement."""

from typing import Any

import polars as pl

from storage.results import StoredRun, statement
from storage.results.months import Months

_MOST_CHARTS = 8


def ore_flow(run: StoredRun) -> dict[str, Any] | None:
    """Monthly series of the material and its first grade. None for a run without destinations."""
    overall = run.table("mined_and_milled")
    if overall.is_empty():
        return None
    material = overall.filter(role="material").row(0, named=True)
    grade = next(iter(overall.filter(pl.col("weight").is_not_null()).to_dicts()), None)

    def series(rows: pl.DataFrame, *names: str) -> dict[str, Any]:
        amounts, grades = (
            rows.filter(quantity=each["quantity"]) if each else rows.clear() for each in (material, grade)
        )
        return {name: {"amount": _listed(amounts[name]), "grade": _listed(grades[name])} for name in names}

    plants = dict(run.table("plant_feed").partition_by("plant", as_dict=True))
    edges = Months.of(run.calendar, run.info["horizon"]).edges
    return {
        "edges": edges.tolist(),
        "material": _title(material),
        "grade": grade and _title(grade),
        **series(overall, "mined", "milled", "dumped"),
        "stocks": [
            {"name": rows["stockpile"][0], **series(rows, "stock")["stock"]}
            for rows in run.table("stocks").partition_by("stockpile")
            if rows["stock"].sum()
        ],
        "cut_offs": [_cut_off(rows, plants[rows["plant"][0],]) for rows in _measures(run)[:_MOST_CHARTS]],
    }


def yearly_statement(run: StoredRun) -> dict[str, Any] | None:
    """Its rows that have any money. Without a tax rate, those of tax are left out."""
    years = run.table("accounts")
    if years.is_empty():
        return None
    hidden = {*statement.TIMES, *(statement.OF_TAX if run.info["tax_rate"] is None else ())}
    in_millions = years.select(pl.max_horizontal(pl.col("revenue", "pre_tax_cash").abs().max())).item() >= 1e6
    amounts = years.drop("year") / (1e6 if in_millions else 1)
    rows = [
        {
            "title": title,
            "is_total": name in statement.TOTALS,
            "amounts": [*amounts[name], None if name in statement.BALANCES else amounts[name].sum()],
        }
        for name, title in statement.TITLES.items()
        if name not in hidden and (name in statement.TOTALS or (years[name].abs() > 0.005).any())
    ]
    return {"years": [run.year_name(year) for year in years["year"]], "rows": rows, "in_millions": in_millions}


def _measures(run: StoredRun) -> list[pl.DataFrame]:
    """Of each plant that is fed from the mine. Net value is shown unless one grade says it all."""
    shown = []
    for plant in run.table("cut_off").partition_by("plant"):
        measures = [rows for rows in plant.partition_by("quantity") if rows["cut_off"].count()]
        shown += measures[:1] if len(measures) == 2 else measures
    return shown


def _cut_off(rows: pl.DataFrame, feed: pl.DataFrame) -> dict[str, Any]:
    head = feed.filter(quantity=rows["quantity"][0])["feed"]
    lines = {name: _listed(rows[name]) for name in ("cut_off", "best_withheld", "lowest_reclaimed")}
    return {"plant": rows["plant"][0], "measure": _title(rows.row(0, named=True)), "feed": _listed(head), **lines}


def _title(row: dict[str, Any]) -> str:
    return row["quantity"] + (f" ({row['unit']})" if row["unit"] and row["unit"] not in row["quantity"] else "")


def _listed(figures: pl.Series) -> list[float | None]:
    return figures.round_sig_figs(8).to_list()

"""A design's destinations, overheads and terms of tax as they were understood, for `orepass validate`."""

from typing import Any

import numpy as np

from storage import conditions, site
from storage.design import Design


def site_summary(design: Design) -> dict[str, Any]:
    material = design.scenario.material
    return {
        "material": material,
        "destinations": [_destination(design, row, material or "") for row in design.destinations.to_dicts()],
        "overheads": [_overhead(design, row) for row in design.overheads.to_dicts()],
        "accounts": design.scenario.accounts.model_dump(mode="json"),
    }


def _destination(design: Design, row: dict[str, Any], material: str) -> dict[str, Any]:
    amounts = design.totals(material)[design.quantities.chosen(row["where"])]
    return row | {
        "where": conditions.in_words(row["where"]),
        "feeds": site.names_in(row["feeds"]),
        "activities": int(np.count_nonzero(amounts)),
        "offered": float(amounts.sum()),
        "opening_stock": site.stock_of(design.stocks, row["destination"]),
    }


def _overhead(design: Design, row: dict[str, Any]) -> dict[str, Any]:
    member, _, groups = design.quantities.groups(row["where"], row["by"])
    return row | {"where": conditions.in_words(row["where"]), "activities": len(member), "groups": len(groups)}


def site_in_words(design: Design) -> dict[str, list[str]]:
    """Lines under each title."""
    summary = site_summary(design)
    return {
        f"Destinations of {summary['material']}": [
            _destination_in_words(design, row) for row in summary["destinations"]
        ],
        "Overheads": [_overhead_in_words(row) for row in summary["overheads"]],
        "Accounts": _accounts_in_words(design),
    }


def _destination_in_words(design: Design, row: dict[str, Any]) -> str:
    def amount(figure: float, quantity: str = design.scenario.material or "") -> str:
        return f"{figure:,.{0 if figure >= 1e4 else 2}f} {design.quantities[quantity].total_unit or ''}".rstrip()

    stock = ", ".join(f"{name} {amount(figure, name)}" for name, figure in row["opening_stock"].items())
    parts: list[Any] = [
        f"a stockpile that feeds {' and '.join(row['feeds'])}" if row["feeds"] else "a plant",
        row["capacity"] is not None and f"at most {amount(row['capacity'])}{'' if row['feeds'] else ' per period'}",
        row["feeds"] and f"{row['rehandling']:,.10g} for each unit reclaimed",
        row["where"] and f"where {row['where']}",
    ]
    when = "at the status date" if design.scenario.status_period else "at the start"
    sizes = f"{row['activities']:,} activities with {amount(row['offered'])}"
    return f"{row['destination']}: {', '.join(filter(None, parts))} ({sizes})" + (stock and f"; {when}: {stock}")


def _overhead_in_words(row: dict[str, Any]) -> str:
    parts: list[Any] = [
        f"{row['cost']:,.2f} per period from {'its first work' if row['opens'] == 'first_work' else 'the start'}",
        row["closing_cost"] and f"{row['closing_cost']:,.2f} to close",
        row["where"] and f"where {row['where']}",
        row["by"] and f"for each of {row['groups']:,} values of {row['by']}",
    ]
    size = f"{row['activities']:,} activities" if row["where"] or row["by"] else "the whole site"
    return f"{row['overhead']}: {', '.join(filter(None, parts))} ({size})"


def _accounts_in_words(design: Design) -> list[str]:
    accounts, capital = design.scenario.accounts, design.is_capital().sum()
    life = f"over {years:.4g} years" if (years := accounts.depreciation_years) else "as it is spent"
    lines: list[Any] = [
        accounts.tax_rate is not None and f"tax of {100 * accounts.tax_rate:.4g}%, which is reported and not optimised",
        accounts.capital_kinds
        and f"{', '.join(accounts.capital_kinds)}: capital, written off {life} ({capital:,} activities)",
        accounts.opening_losses and f"opening tax losses of {accounts.opening_losses:,.2f}",
    ]
    return list(filter(None, lines))

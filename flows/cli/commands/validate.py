"""`orepass validate`: what was understood of a design, and what is wrong with it."""

import json
from calendar import month_name
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option, echo

from flows.cli.options import DiscountRateOption, HorizonOption, JsonOption, ResourceModeOption, StatusDateOption
from flows.failures import ExitStatus
from storage.errors import FAULTS_SHOWN, InputError

if TYPE_CHECKING:
    import polars as pl

    from storage.design import Design


def validate(
    source: Annotated[Path, Argument(help="A design folder, a workbook, a scheduler's export or a benchmark file.")],
    show_all: Annotated[bool, Option("--all", help=f"List every fault, not the first {FAULTS_SHOWN}.")] = False,
    resource_mode: ResourceModeOption = None,
    horizon: HorizonOption = None,
    discount_rate: DiscountRateOption = None,
    status_date: StatusDateOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show how a design is read, and every fault in it, without solving or writing anything."""
    from storage.readers.assemble import assemble_design
    from storage.readers.findings import Findings

    overrides = {
        "resource_mode": resource_mode,
        "horizon": horizon,
        "discount_rate": discount_rate,
        "status_date": status_date,
    }
    findings = Findings()
    try:
        design = assemble_design(source, overrides, findings)
    except InputError:
        design = None
    never = _count_never(design) if design else 0
    if as_json:
        found: dict[str, object] = {"never_scheduled": never} if design else {}
        found |= {"notes": findings.notes, "warnings": findings.warnings}
        faults = [fault._asdict() for fault in findings.faults]
        echo(json.dumps({"source": str(source), **(_summary(design) if design else {}), **found, "faults": faults}))
    else:
        _section("Read", findings.notes)
        if design:
            _print_design(design)
        _section("Warnings", findings.warnings)
    if design is None:
        lines = map(str, findings.faults) if show_all else str(InputError(findings.faults)).split("\n")
        _section(f"Faults ({len(findings.faults):,})", list(lines), err=True)
        raise Exit(ExitStatus.BAD_INPUT)
    size = design.activities.height
    if not as_json and never * 2 > size:
        echo(f"{design.name} needs another look: {never:,} of its {size:,} activities can never be scheduled.")
    elif not as_json:
        but = f", though {never:,} of its {size:,} activities can never be scheduled" if never else ""
        echo(f"{design.name} is ready to run{but}.")


def _count_never(design: "Design") -> int:
    from storage.readers.tables.reach import Reach

    return int(Reach(design).never_scheduled().sum())


def _section(title: str, lines: list[str], err: bool = False) -> None:
    if lines:
        echo("\n  ".join([title, *lines]) + "\n", err=err)


def _values(design: "Design") -> "pl.Series":
    """With their sales, at the horizon's mean prices and the best destination."""
    import polars as pl

    return pl.Series(design.cash_at(design.line_prices().mean(axis=1)))


def _summary(design: "Design") -> dict[str, Any]:
    from flows.cli.commands._quantities import quantities_summary
    from flows.cli.commands._rules import rules_summary

    activities, scenario = design.activities, design.scenario
    modes = dict(design.resources.select("resource", "mode").iter_rows())
    return {
        "fingerprint": design.fingerprint,
        "activities": activities.height,
        "links": design.links.height,
        "horizon": scenario.horizon,
        "discount_rate": scenario.discount_rate,
        "total_value": _values(design).sum(),
        "resources": [
            {
                "resource": use.name,
                "mode": modes[use.name],
                "demand": use.dot(activities["duration"]),
                "capacity": supply,
            }
            for use, supply in zip(design.use, design.capacity().sum(axis=1).tolist(), strict=True)
        ],
        "quantities": quantities_summary(design),
        "rules": rules_summary(design),
    }


def _print_design(design: "Design") -> None:
    from flows.cli.commands._quantities import quantities_in_rows
    from flows.cli.commands._rules import rules_in_words

    activities, scenario, calendar = design.activities, design.scenario, design.calendar
    value = _values(design)
    at_prices = " at the horizon's mean prices" if design.price_lines else ""
    types = ", ".join(f"{count:,} {kind}" for kind, count in sorted(design.links["type"].value_counts().iter_rows()))
    dates = f", {calendar.start_date} to {calendar.last_day(scenario.horizon)}" if calendar.start_date else ""
    commitments = {
        "mandatory": activities["mandatory"].sum(),
        "with an earliest start": activities["earliest_start"].count(),
        "with a deadline": activities["deadline"].count(),
    }
    facts = {
        "Activities": f"{activities.height:,}, of which {(value > 0).sum():,} earn "
        f"and {(activities['duration'] == 0).sum():,} are milestones",
        "Value": f"{value.clip(0).sum():,.2f} earned and {abs(value.clip(None, 0).sum()):,.2f} spent, if all is done"
        + at_prices,
        "Links": f"{design.links.height:,}" + (f" ({types})" if types else ""),
        "Horizon": f"{scenario.horizon:,} periods of {calendar.period_days:.4g} day(s){dates}",
        "Discount rate": f"{scenario.discount_rate:.6g} per period, {100 * scenario.annual_discount_rate:.4g}% a year",
        "Commitments": ", ".join(f"{count:,} {kind}" for kind, count in commitments.items() if count),
        "Re-planning": scenario.status_period
        and f"from {calendar.name_of(scenario.status_period)}, with {design.progress.height:,} started"
        + ", under retained logic" * (scenario.out_of_sequence == "retain"),
        "Financial year": calendar.year_start_month > 1 and f"from {month_name[calendar.year_start_month]}",
        "What-ifs": ", ".join(design.what_ifs),
        "Attributes": ", ".join(design.attributes.columns),
        "Fingerprint": design.fingerprint,
    }
    _section("Design", [f"{label:<16}{text}" for label, text in facts.items() if text])
    _section("Quantities (a row of the quantities table overrules any cell)", quantities_in_rows(design))
    if resources := _summary(design)["resources"]:
        width = max(len("resource"), *(len(row["resource"]) for row in resources))
        lines = [f"{'resource':<{width}}  {'mode':<10}{'demand':>18}{'capacity':>18}{'load':>8}"]
        for row in resources:
            load = f"{row['demand'] / row['capacity']:.0%}" if row["capacity"] else "-"
            amounts = f" {row['demand']:>17,.1f} {row['capacity']:>17,.1f} {load:>7}"
            lines.append(f"{row['resource']:<{width}}  {row['mode']:<10}{amounts}")
        _section("Total demand of all activities against capacity over the horizon", lines)
    for title, lines in rules_in_words(design).items():
        _section(title, lines)

"""Read a source into a design, gathering every fault on the way."""

from collections.abc import Mapping
from dataclasses import replace
from enum import Enum
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from storage.design import PROGRESS, Design
from storage.readers import limits
from storage.readers.cells.columns import Context
from storage.readers.cells.scenario_keys import Layer, make_layer
from storage.readers.cells.table import Table
from storage.readers.findings import Findings
from storage.readers.formats.source_tables import SourceTables
from storage.readers.sources import Source
from storage.readers.tables import checks, tidying
from storage.readers.tables.activities import Ids, read_activities, read_ids
from storage.readers.tables.amounts import Amounts
from storage.readers.tables.attributes import read_attributes
from storage.readers.tables.calendars import read_activity_calendars, read_time_off
from storage.readers.tables.capacities import read_capacities, spread_capacities
from storage.readers.tables.derived import derive_quantities
from storage.readers.tables.durations import Durations, durations_of_what_ifs, read_durations, warn_of_bare_lengths
from storage.readers.tables.kinds import apply_kinds
from storage.readers.tables.lag_cycles import check_lag_cycles
from storage.readers.tables.links import read_links
from storage.readers.tables.pairs import read_apart, read_expansions
from storage.readers.tables.prices import read_prices
from storage.readers.tables.progress import progress_in, read_progress
from storage.readers.tables.quantities import NamedColumns
from storage.readers.tables.reach import Reach
from storage.readers.tables.resources import match_resources
from storage.readers.tables.rule_checks import check_rules
from storage.readers.tables.stated_limits import take_stated_limits
from storage.readers.tables.targets import read_targets
from storage.readers.tables.terms import Layers
from storage.readers.tables.unit_money import apply_unit_money
from storage.rules import HELD_RESOURCES
from storage.scenario import Scenario


def read_design(source: str | PathLike[str], overrides: Mapping[str, Any] | None = None) -> Design:
    """Read a design folder, a workbook, a scheduler's export or a benchmark file, or raise `InputError`.

    `overrides` are settings as in scenario.toml, and win over it. Those that are None are ignored.
    """
    return assemble_design(Path(source), overrides or {})


def assemble_design(path: Path, overrides: Mapping[str, Any], findings: Findings | None = None) -> Design:
    """Pass `findings` to keep the notes and warnings even if `InputError` is raised."""
    findings = findings or Findings()
    design = None
    with findings.gathering():
        design = _assemble(path, overrides, findings)
    if findings.faults:
        checks.explain_missing_settings(findings)
    findings.raise_faults()
    assert design is not None
    checks.warn_of_likely_mistakes(design, findings)
    return replace(design, warnings=tuple(findings.warnings), notes=tuple(findings.notes))


def _assemble(path: Path, overrides: Mapping[str, Any], findings: Findings) -> Design | None:
    source = Source(path, findings)
    flags = _flags(overrides, findings)
    own = source.scenario_layers()
    scenario_file = own[-1].file if own else f"{source.name} (no scenario.toml)"
    given = Layers([*own, flags], findings)
    mapping = given.get("columns")
    faults_before = len(findings.faults)
    read = source.tables(given.get("files"), given.format, mapping, given.outlook())
    all_read = len(findings.faults) == faults_before
    layers = Layers([*_format_layers(read, given, path.name, findings), *own, flags], findings)
    scenario = layers.scenario(scenario_file)
    scenario = scenario.model_copy(update={"first_period_undiscounted": read.first_period_undiscounted})
    assumptions = {name: found for layer in own for name, found in layer.assumptions.items()}
    context = Context(findings, layers.format, scenario.calendar, scenario.horizon, read.tables, mapping, assumptions)

    for table in read.tables.values():
        tidying.recognise_by_content(table, findings)
    if "activities" not in read.tables:
        read_capacities(context, "renewable", None)
        return None
    table = read.tables["activities"]
    checks.check_sizes(read.tables, scenario)
    summaries = tidying.Summaries(Table.of(table.file, "activities", [], {}), {})
    if table.uses is None:
        tidying.drop_total_of_activities(table, findings)
        summaries = tidying.drop_summary_rows(table, findings)
    ids = read_ids(table, summaries.under, context)
    for role in sorted(read.tables.keys() & {"precedences", "progress"}):
        tidying.drop_total_of_references(read.tables[role], ids.position, findings)
    if given.giver("period") and scenario.calendar.period_days != 1:
        warn_of_bare_lengths(context)
    amounts, durations = _apply_rules(context)
    stated_limits = take_stated_limits(context)
    resources = match_resources(context, layers.get("totals"), amounts, scenario_file)
    capacities = read_capacities(context, layers.get("resource_mode") or "renewable", flags.terms.resource_mode)
    activities = read_activities(table, ids, durations, resources, scenario.longest_horizon + 2, context)
    time_off = read_time_off(scenario.longest_horizon, context)
    calendars = time_off["calendar"].unique(maintain_order=True).to_list()
    changed_durations = durations_of_what_ifs(durations, scenario, scenario_file, amounts.columns)
    links = read_links(ids, summaries, durations.given, changed_durations.height > 0, calendars, context)
    progress = _progress(ids, activities.table["duration"].to_list(), scenario, layers, context)
    checks.warn_of_unread_states(table, not progress.is_empty(), findings)
    named = NamedColumns(activities, read_attributes(table, context), resources, amounts)
    targets, prices = read_targets(named, stated_limits, context), read_prices(named, context)
    checks.check_headers(context, scenario_file)
    if all_read:
        checks.check_tables_present(context, named.attributes, source.name)
        known = {
            "capacity_factor": activities.use.columns,
            "price_factor": prices["quantity"].to_list(),
            "price_curve": prices["curve"].drop_nulls().to_list(),
            "target_factor": targets["target"].to_list(),
        }
        scenario = checks.spelt_as_in_tables(scenario, known, scenario_file, findings)
    design = Design(
        name=source.name,
        source=str(path.resolve()),
        activities=activities.table,
        use=activities.use,
        attributes=named.attributes,
        links=links.table,
        resources=capacities,
        progress=progress,
        scenario=scenario,
        targets=targets,
        prices=prices,
        time_off=time_off,
        activity_calendars=read_activity_calendars(ids, calendars, context),
        link_rules=links.rules,
        apart=read_apart(ids, context),
        expansions=read_expansions(ids, activities.use.columns, context),
        link_origins=links.origins,
        what_if_durations=changed_durations,
        held_resources=pl.DataFrame({"resource": activities.held if changed_durations.height else []}, HELD_RESOURCES),
    )
    if not findings.faults:
        check_rules(design, context)
        check_lag_cycles(design, links.places, findings)
    if not findings.faults:
        reach, rates = (
            Reach(design),
            [resource.name for resource in resources if not (resource.is_total or resource.is_held)],
        )
        for _, cause in reach.obstacles(spread_capacities(context), rates):
            findings.warn(design.name, cause)
        if activities.never.any():
            cause = f"have a loss past {limits.LARGEST_NUMBER:g}, which means never"
            findings.warn(table.file, f"{reach.named(activities.never)} {cause}. {reach.loss(activities.never)}")
    return design


def _apply_rules(context: Context) -> tuple[Amounts, Durations]:
    """Give the activities the cells that follow from their kinds, quantities, rates and unit costs."""
    apply_kinds(context)
    amounts = Amounts(context)
    derive_quantities(amounts, context)
    apply_unit_money(amounts)
    return amounts, read_durations(amounts)


def _progress(ids: Ids, duration: list[int], scenario: Scenario, layers: Layers, context: Context) -> pl.DataFrame:
    findings, table = context.findings, context.tables.get("progress")
    in_activities = progress_in(context.tables["activities"])
    if in_activities and table:
        findings.warn(in_activities.file, f"has actual dates, which are ignored in favour of {table.file}")
    if scenario.status_period and (actuals := table or in_activities):
        return read_progress(actuals, ids, duration, scenario.status_period, context)
    if table:
        if table.height and not layers.giver("status_date"):
            findings.fault(table.file, "progress needs a `status_date` or `status_period` in scenario.toml")
    elif in_activities:
        findings.warn(
            in_activities.file, "has actual dates, which are ignored; to re-plan from them, set `status_date`"
        )
    elif (scenario.status_period or 0) > 1:
        cause = "there is a status date but no progress table or actual dates, so nothing counts as started"
        findings.warn(context.tables["activities"].file, cause)
    return PROGRESS.to_frame()


def _flags(overrides: Mapping[str, Any], findings: Findings) -> Layer:
    given = {
        name: value.value if isinstance(value, Enum) else value
        for name, value in overrides.items()
        if value is not None and not (isinstance(value, list | tuple) and not value)
    }
    # A mistyped name in a call is a bug, where in a file it is only a warning.
    strict = Findings(findings.faults)
    layer = make_layer("options", given, strict)
    for warning in strict.warnings:
        findings.fault("options", warning.removeprefix("options: ").replace(" and is ignored", ""))
    return layer


def _format_layers(read: SourceTables, given: Layers, file: str, findings: Findings) -> list[Layer]:
    known = Layers([make_layer(file, read.defaults, findings), *given.layers], findings)
    stand_ins = {name: value for name, value in read.stand_ins.items() if not known.giver(name)}
    for name, value in stand_ins.items():
        flag = "--" + name.replace("_", "-")
        findings.warn(file, f"the format has no {name}, so it is {value}; set it in scenario.toml or with {flag}")
    return [make_layer(file, stand_ins, findings), known.layers[0]]

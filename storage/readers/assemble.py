"""Read a source into a design, gathering every fault on the way."""

from collections.abc import Mapping
from dataclasses import replace
from enum import Enum
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from storage.design import Design
from storage.labels import PLACES, titled
from storage.readers.cells.columns import Context
from storage.readers.cells.scenario_keys import Layer, make_layer
from storage.readers.cells.table import Table
from storage.readers.findings import Findings
from storage.readers.formats.source_tables import SourceTables
from storage.readers.sources import Source
from storage.readers.tables import checks, tidying
from storage.readers.tables.activities import read_activities, read_ids
from storage.readers.tables.amounts import Amounts
from storage.readers.tables.as_mined import with_work_done
from storage.readers.tables.attributes import read_attributes
from storage.readers.tables.calendars import read_activity_calendars, read_time_off
from storage.readers.tables.capacities import read_capacities, spread_capacities
from storage.readers.tables.charges import read_charges
from storage.readers.tables.derived import derive_quantities
from storage.readers.tables.destinations import read_destinations
from storage.readers.tables.durations import Durations, durations_of_what_ifs, read_durations, warn_of_bare_lengths
from storage.readers.tables.joined_values import join_values
from storage.readers.tables.kinds import apply_kinds
from storage.readers.tables.known_quantities import known_quantities
from storage.readers.tables.lag_cycles import check_lag_cycles
from storage.readers.tables.links import read_links
from storage.readers.tables.money import apply_unit_money
from storage.readers.tables.named_columns import NamedColumns
from storage.readers.tables.overheads import read_overheads
from storage.readers.tables.pairs import read_apart, read_expansions
from storage.readers.tables.prices import read_prices
from storage.readers.tables.progress import read_any_progress
from storage.readers.tables.quantity_table import with_quantities
from storage.readers.tables.reach import warn_of_lost_work
from storage.readers.tables.resources import in_unit_of_use, match_resources
from storage.readers.tables.rule_checks import check_rules
from storage.readers.tables.site_checks import check_site
from storage.readers.tables.stated_limits import take_stated_limits
from storage.readers.tables.statements import read_statements
from storage.readers.tables.stocks import with_whole_stocks
from storage.readers.tables.targets import read_targets
from storage.readers.tables.terms import Layers
from storage.readers.tables.unit_columns import apply_unit_columns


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
        if table.uses is None:
            apply_unit_columns(table)
    if "activities" not in read.tables:
        read_capacities(context, "renewable", None, lambda _, unit: (1.0, unit.per))
        return None
    table = read.tables["activities"]
    checks.check_sizes(read.tables, scenario)
    summaries = tidying.Summaries(Table.of(table.file, "activities", [], {}), {})
    if table.uses is None:
        tidying.drop_total_of_activities(table, findings)
        summaries = tidying.drop_summary_rows(table, findings)
    ids = read_ids(table, summaries.under, context)
    for role in sorted(read.tables.keys() & {"precedences", "progress", "values"}):
        tidying.drop_total_of_references(read.tables[role], ids.position, findings)
    join_values(ids, context)
    _add_coordinates(table)
    for role, name in (("destinations", "destination"), ("overheads", "overhead"), ("charges", "charge")):
        if role in read.tables:
            tidying.drop_total_rows(read.tables[role], name, findings)
    if given.giver("period") and scenario.calendar.period_days != 1:
        warn_of_bare_lengths(context)
    amounts, durations, cells = _apply_rules(context)
    stated_limits = take_stated_limits(context)
    resources = match_resources(context, layers.get("totals"), amounts, scenario_file)
    convert = in_unit_of_use(resources, amounts)
    capacities = read_capacities(
        context, layers.get("resource_mode") or "renewable", flags.terms.resource_mode, convert
    )
    activities = read_activities(amounts, ids, durations, resources, scenario.longest_horizon + 2)
    time_off = read_time_off(scenario.longest_horizon, context)
    calendars = time_off["calendar"].unique(maintain_order=True).to_list()
    changed_durations = durations_of_what_ifs(durations, scenario, scenario_file, amounts.columns)
    links = read_links(ids, summaries, durations.given, changed_durations.height > 0, calendars, context)
    duration = activities.table["duration"].to_list()
    progress = read_any_progress(ids, duration, scenario.status_period, bool(layers.giver("status_date")), amounts)
    checks.warn_of_inactive_tasks(table, findings)
    named = NamedColumns(activities, read_attributes(table, context), resources, amounts)
    site = read_destinations(_material(layers, named, context), named, context)
    targets = pl.concat([read_targets(named, stated_limits, site.names, context), site.targets])
    prices, overheads = read_prices(named, site.names, context), read_overheads(named, context)
    charges = read_charges(named, prices, site.names, context)
    scenario = scenario.model_copy(update={"material": site.material})
    expansions = read_expansions(ids, activities.use.columns, convert, context)
    known = known_quantities(named, resources, durations.given)
    checks.check_headers(context, scenario_file)
    if all_read:
        checks.check_tables_present(context, named.attributes, source.name)
        names = {
            "capacity_factor": [*activities.use.columns, *site.names],
            "price_factor": prices["quantity"].to_list(),
            "price_curve": prices["curve"].drop_nulls().to_list(),
            "target_factor": targets["target"].to_list(),
        }
        scenario = checks.spelt_as_in_tables(scenario, names, scenario_file, findings)
    design = Design(
        name=source.name,
        source=str(path.resolve()),
        activities=activities.table,
        use=activities.use,
        attributes=named.attributes,
        links=links.table,
        resources=capacities,
        progress=progress.table,
        scenario=scenario,
        targets=targets,
        prices=prices,
        time_off=time_off,
        activity_calendars=read_activity_calendars(ids, calendars, context),
        link_rules=links.rules,
        apart=read_apart(ids, context),
        expansions=expansions,
        link_origins=links.origins,
        what_if_durations=changed_durations,
        charges=charges,
        destinations=site.table,
        stocks=site.stocks,
        overheads=overheads,
    )
    if findings.faults:
        return None
    design = with_quantities(design, known)
    design = with_work_done(design, [each.done for each in progress.actuals], progress.figures, named, cells)
    design = with_whole_stocks(design, named.grades_of_metals(), context)
    check_rules(design, context)
    check_site(design, context)
    checks.check_accounts(design, layers)
    check_lag_cycles(design, links.places, findings)
    if not findings.faults:
        rates = [resource.name for resource in resources if resource.basis == "rate"]
        warn_of_lost_work(design, spread_capacities(context, convert), rates, activities.never, table.file, findings)
    return design


def _add_coordinates(table: Table) -> None:
    """Design tools have other names for `x`, `y` and `z`. Those columns stay, for whatever refers to them."""
    columns = {table.headers[column].partition("(")[0].partition("[")[0]: column for column in table.spare_columns()}
    found = [header for titles in PLACES.values() if (header := titled(columns, titles))]
    if len(found) == len(PLACES) and not titled(columns, tuple(PLACES)):
        for axis, header in zip(PLACES, found, strict=True):
            table.add(axis, table.columns[columns[header]])


def _apply_rules(context: Context) -> tuple[Amounts, Durations, Table]:
    """Give the activities the cells that follow from their kinds, quantities, rates and unit costs.

    Also returns them as they were before anything was worked out.
    """
    read_statements(context.quietly())  # for the units of the columns by which the kinds choose
    apply_kinds(context)
    amounts = Amounts(context, read_statements(context))
    cells = amounts.table.copy()
    derive_quantities(amounts, context)
    apply_unit_money(amounts)
    return amounts, read_durations(amounts), cells


def _material(layers: Layers, named: NamedColumns, context: Context) -> str | None:
    """The design's name for the quantity that goes to destinations."""
    given, table = layers.get("material"), context.tables.get("destinations")
    if table is None or not table.height:
        if given:
            layers.warn("material", "material is ignored, as there are no destinations")
        return None
    if not given:
        cause = 'scenario.toml must name the quantity that goes to destinations, as in `material = "tonnes"`'
        context.findings.fault(table.file, cause)
        return None
    try:
        return named.quantity(given)
    except ValueError as error:
        layers.fault("material", f"material: {error}")
        return None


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

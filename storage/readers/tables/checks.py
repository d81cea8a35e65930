"""Checks that span tables, and warnings of likely mistakes."""

from collections.abc import Mapping

import polars as pl

from storage import conditions
from storage.design import Design
from storage.readers import limits
from storage.readers.cells.columns import Context
from storage.readers.cells.headings import split_header, split_per
from storage.readers.cells.locale import COORDINATES
from storage.readers.cells.table import Table, columns_titled
from storage.readers.cells.vocabulary import ANSWERS, FIELDS, NOTES, key, words
from storage.readers.findings import Findings, closest, listed, quoted, suggestion
from storage.readers.tables.calendars import calendar_column
from storage.readers.tables.terms import Layers
from storage.rules import LINK_RULES
from storage.scenario import Scenario

_UNMODELLED = {key(header) for header in ("constraint type", "constraint date", "primary constraint")}
_CALENDAR = {"calendar", "taskcalendar"}
_ACTIVE = {key(word) for word in words("active, activo, activa, actif, ativo, ativa")}
_NAMED_BY = {
    "capacity_factor": "resource",
    "price_factor": "priced quantity",
    "price_curve": "curve of the prices",
    "target_factor": "target",
}
_SELDOM_GIVEN = (
    *("to_period", "unit", "percent_complete", "role", "material"),
    *("max_rise", "max_fall", "at", "metal", "opening_stock"),
)
_SCHEDULERS_OWN = {"earlystart", "latestart", "earlyfinish", "latefinish", "start", "finish"}


def check_sizes(tables: Mapping[str, Table], scenario: Scenario) -> None:
    horizon, activities = scenario.longest_horizon, tables["activities"]
    limits.ACTIVITIES.check(activities.file, activities.height)
    limits.ACTIVITY_PERIODS.check(activities.file, activities.height * horizon)
    if resources := tables.get("resources"):
        limits.CELLS.check(
            activities.file, activities.height * len(set(resources.columns[resources.fields["resource"]]))
        )
    if links := tables.get("precedences"):
        limits.LINKS.check(links.file, links.height)
        limits.LINK_PERIODS.check(links.file, links.height * horizon)


def check_tables_present(context: Context, attributes: pl.DataFrame, name: str) -> None:
    """A design that lost a file would give a schedule that looks too good."""
    has_link_rules = "sequencing" in context.tables and context.tables["sequencing"].height
    activities = context.tables["activities"]
    if (
        "precedences" not in context.tables
        and not has_link_rules
        and not activities.fields.keys()
        & {
            "predecessors",
            "successors",
        }
    ):
        cause = (
            "there is no precedences table, and the activities have no predecessors column; "
            "if there are no links, add a precedences.csv with only the header `predecessor,successor`"
        )
        context.findings.fault(name, cause)
    if "resources" not in context.tables:
        money = {
            activities.headers[activities.fields[field]] for field in ("revenue", "cost") & activities.fields.keys()
        }
        amounts = [
            column.name
            for column in attributes
            if column.dtype.is_numeric() and column.name not in {*COORDINATES, *money}
        ]
        if context.tables.keys() & {"targets", "destinations"}:
            context.findings.warn(name, "there is no resources table, so only links and targets limit the schedule")
        elif amounts:
            cause = (
                f"there is no resources table to limit {listed(amounts)}; "
                "if nothing is limited, add a resources.csv with only the header `resource,capacity`"
            )
            context.findings.fault(name, cause)
        else:
            context.findings.warn(name, "there is no resources table, so only the links limit the schedule")


def check_headers(context: Context, scenario_file: str) -> None:
    """A column that was meant as a field, and was not recognised, would silently take the default."""
    for table in (table for table in context.tables.values() if table.role != "kinds"):
        absent = [name for name in FIELDS[table.role] if name not in table.fields]
        ignored = []
        for column in table.spare_columns():
            header = table.headers[column]
            name = key(split_header(header).name)
            near = (
                closest(name, [key(field) for field in absent if field != "at"], 0.8)
                if name not in _SCHEDULERS_OWN
                else None
            )
            meant = next((field for field in absent if key(field) == near and not split_per(header)[1]), None)
            if meant:
                cause = (
                    f'{quoted(header)} is not read as {meant}; rename it, or set `{meant} = "{header}"` under [columns]'
                )
                is_optional = table.role == "activities" or meant in LINK_RULES
                report = context.findings.warn if is_optional else context.findings.fault
                report(table.file, cause, table.header_row)
            elif table.role != "activities":
                ignored += [header] * (name not in NOTES)
            elif name in _UNMODELLED:
                context.findings.warn(table.file, f"{quoted(header)} is not modelled, and is only kept as an attribute")
            elif name in _CALENDAR and calendar_column(context) is None:
                cause = f"{quoted(header)} is only kept as an attribute, as there is no calendars table of time off"
                context.findings.warn(table.file, cause)
        if ignored:
            absent = [name for name in absent if name not in (*LINK_RULES, *_SELDOM_GIVEN)]
            cause = f"columns not read: {listed(ignored, 10)}; if one is {' or '.join(absent)}, name it under [columns]"
            if absent:
                context.findings.warn(table.file, cause)
            else:
                context.findings.note(table.file, f"columns not read: {listed(ignored, 10)}")
    _check_mapping(context, scenario_file)


def warn_of_inactive_tasks(table: Table, findings: Findings) -> None:
    """A task that the planner's scheduler has switched off would be planned like any other."""
    for column in table.spare_columns():
        if key(split_header(header := table.headers[column]).name) in _ACTIVE:
            found = [index for index, text in enumerate(table.text(column)) if ANSWERS.get(key(text)) == "no"]
            cause = "inactive task(s) are planned like any other; delete their rows to leave them out"
            if found:
                findings.warn(table.file, f"{len(found):,} {cause}", table.rows[found[0]], header)


def _check_mapping(context: Context, file: str) -> None:
    resources = context.tables.get("resources")
    names = resources.text(resources.fields["resource"]) if resources else []
    known = [*dict.fromkeys([*(field for fields in FIELDS.values() for field in fields), *names])]
    headers = [header for table in context.tables.values() for header in table.headers]
    for name, entry in context.mapping.items():
        if isinstance(entry, str) and not columns_titled(headers, entry):
            context.findings.fault(file, f"no table has the column {quoted(entry)}{suggestion(entry, headers)}")
        if not isinstance(entry, str) and key(name) not in FIELDS:
            context.findings.fault(file, f"[columns.{name}] names no table{suggestion(name, FIELDS)}")
        for field in [name] if isinstance(entry, str) else entry:
            if not columns_titled(known, field):
                cause = f"{quoted(field)} under [columns] is neither a column that Orepass reads nor a resource"
                context.findings.fault(file, cause + (suggestion(field, known) or '; write `our name = "your header"`'))


def spelt_as_in_tables(scenario: Scenario, known: Mapping[str, list[str]], file: str, findings: Findings) -> Scenario:
    """The scenario with its what-ifs' names spelt as those `known` for each setting."""

    def spelt(name: str, setting: str, title: str) -> str:
        names = list(dict.fromkeys(known[setting]))
        if len(found := columns_titled(names, name)) == 1:
            return names[found[0]]
        cause = f"{setting} of [scenarios.{title}] names no {_NAMED_BY[setting]} {quoted(name)}"
        findings.fault(file, cause + suggestion(name, names))
        return name

    what_ifs = {}
    for title, changes in scenario.what_ifs.items():
        update: dict[str, object] = {
            setting: {spelt(name, setting, title): factor for name, factor in getattr(changes, setting).items()}
            for setting in ("capacity_factor", "price_factor", "target_factor")
        }
        if changes.price_curve is not None:
            update["price_curve"] = spelt(changes.price_curve, "price_curve", title)
        what_ifs[title] = changes.model_copy(update=update)
    return scenario.model_copy(update={"what_ifs": what_ifs})


def check_accounts(design: Design, layers: Layers) -> None:
    accounts, kinds = design.scenario.accounts, design.label("kind")
    known = [] if kinds is None else conditions.as_text(kinds).unique(maintain_order=True).to_list()
    for kind in accounts.capital_kinds:
        if conditions.folded(kind) not in map(conditions.folded, known):
            hint = suggestion(kind, known) or (f"; there are {listed(known, 12)}" if known else "")
            layers.fault("capital_kinds", f"capital_kinds names {quoted(kind)}, and no activity is of that kind{hint}")
    if accounts.depreciation_years and not accounts.capital_kinds:
        layers.warn("depreciation_life", "nothing is depreciated, as there are no capital_kinds")
    if accounts.tax_rate is not None and accounts.capital_kinds and layers.get("depreciation_life") is None:
        layers.warn("capital_kinds", "there is no depreciation_life, so capital is written off as it is spent")
    if accounts.opening_losses and accounts.tax_rate is None:
        layers.warn("opening_losses", "opening_losses change nothing, as there is no tax_rate")


def explain_missing_settings(findings: Findings) -> None:
    """A setting that is missing because it was mistyped is reported with the typo."""
    for index, fault in enumerate(findings.faults):
        name, is_missing, _ = fault.cause.partition(" is missing:")
        typos = [
            warning for warning in findings.warnings if is_missing and name in warning.partition("did you mean")[2]
        ]
        if typos:
            findings.faults[index] = fault._replace(cause=f"{fault.cause} ({typos[0].partition(': ')[2]})")


def warn_of_likely_mistakes(design: Design, findings: Findings) -> None:
    activities = design.activities
    if not (design.best_cash() > 0).any() and not design.targets["min"].count() and design.stocks.is_empty():
        outcome = "only mandatory work" if activities["mandatory"].any() else "nothing"
        findings.warn(design.name, f"no activity earns anything (no value is above 0), so {outcome} will be scheduled")
    for warning in design.replanned().warnings if design.progress.height else ():
        findings.warn("progress", warning)

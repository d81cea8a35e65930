"""From a source to the problem of each scenario."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from prefect import get_run_logger

from storage import Design, read_design
from storage.design_store import StoredDesign, load_design, save_design
from storage.errors import InputError
from storage.results.schema import BASE_SCENARIO
from storage.results.start_schedule import read_start
from storage.workspace import Workspace
from tasks.policy import stage_task
from tasks.records import Case, Ingested, Stage
from tasks.resume import hand_over
from tasks.scenarios import choose_scenarios

# Every scenario needs the design twice.
_load_design = lru_cache(maxsize=1)(load_design)


def design_of(case: Case) -> Design:
    design = _load_design(case.design)
    return design if case.scenario == BASE_SCENARIO else design.variant(case.scenario)


@stage_task("ingest {source.name}")
def ingest(
    source: Path, workspace: Path, overrides: dict[str, Any], scenarios: list[str], fingerprint: str | None
) -> Ingested:
    """Read and validate the source, and store it in DuckDB. A faulty one writes nothing."""
    try:
        design = read_design(source, overrides)
    except InputError as error:
        if source.exists():
            raise
        raise error from FileNotFoundError(source)  # perhaps its share is out, so it earns another try
    if fingerprint and design.fingerprint != fingerprint:
        raise InputError.at(source, "the design changed after it was chosen for planning")
    chosen = choose_scenarios(design, scenarios)
    logger = get_run_logger()
    logger.info("%s activities, %s links.", f"{design.activities.height:,}", f"{design.links.height:,}")
    for warning in design.warnings:
        logger.warning("%s", warning)
    return Ingested(save_design(design, Workspace.create(workspace).root), chosen)


def starting_from(design: StoredDesign, run_folder: Path | None) -> StoredDesign:
    """With a warning where the settings that refer to the run started from do less than they seem to."""
    settings, warning = design.settings, None
    if settings.needs_start and run_folder is None:
        settings = settings.unbound()
        warning = "there is no earlier run to start from, so freeze and max_npv_loss are not applied"
    elif last := settings.freeze_period:
        terms = _load_design(design).scenario
        if last < (status := terms.status_period or 1):
            when = terms.calendar.name_of
            warning = f"the freeze ends in {when(last)}, before the re-plan begins in {when(status)}"
    return replace(design, settings=settings, warnings=(*design.warnings, warning)) if warning else design


@stage_task("formulate {case.label}")
def formulate(case: Case) -> tuple[Stage, Stage]:
    """The scenario's problem, and the schedule to start from, if any."""
    design = design_of(case)
    problem = design.problem()
    start = read_start(case.start_from, design, problem) if case.start_from else None
    return hand_over(case, problem), hand_over(case, start)

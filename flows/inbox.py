"""The flow for a schedule: plan every design in a folder that is new or has changed."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from prefect import flow, get_run_logger
from prefect.artifacts import create_table_artifact
from prefect.runtime import flow_run
from prefect.states import Completed, Failed, State

from flows.artifacts import post_reports
from flows.cataloguing import cataloguing
from flows.defaults import DEFAULT_SETTLE_SECONDS
from flows.failures import UsageError
from flows.logs import tidy_run_logs
from flows.observer import map_concurrently, observing
from flows.parameters import PlanOptions
from flows.plan import plan_design
from flows.server.cluster import concurrent_runs
from flows.server.recovery import answering_for_run
from storage import read_design
from storage.inbox import Snapshot, list_designs, planned_runs, record_planned, snapshot, sole_planner
from storage.outages import is_outage, patiently
from storage.stages.records import digest
from storage.workspace import DEFAULT_WORKSPACE, Workspace
from tasks.wording import standing

PLANNED, UNCHANGED, ARRIVING, FAILED = "planned", "unchanged", "still arriving", "failed"


class Verdict(NamedTuple):
    design: str
    outcome: str
    detail: str = ""
    run_ids: Sequence[str] = ()


def _run_name() -> str:
    return f"{Path(flow_run.parameters['inbox']).resolve().name} {flow_run.scheduled_start_time:%Y-%m-%d %H:%M} UTC"


@flow(name="plan-inbox", flow_run_name=_run_name, persist_result=False)
def plan_inbox(
    inbox: str,
    workspace: str = str(DEFAULT_WORKSPACE),
    options: PlanOptions = PlanOptions(),  # noqa: B008 - never changed, and gives the UI its form
    settle_seconds: float = DEFAULT_SETTLE_SECONDS,
) -> State[Any]:
    """Plan every design in a folder, except those whose content and settings are as last time.

    Args:
        inbox: The folder of designs, on the machine that runs this flow: each is a subfolder, a workbook or a file.
        workspace: The folder that holds the results.
        options: Settings that override each design's scenario.toml.
        settle_seconds: How long a design's files must stay untouched before it counts as completely copied.
    """
    tidy_run_logs()
    folder = Path(inbox).expanduser().resolve()
    try:
        patiently(lambda: list(folder.iterdir()))
    except (FileNotFoundError, NotADirectoryError) as error:
        raise UsageError(f"The inbox {folder} is not a folder.") from error
    store = patiently(lambda: Workspace.create(workspace))
    warn = get_run_logger().warning
    with answering_for_run(), sole_planner(store, folder) as is_alone, observing(), cataloguing(store, warn):
        if not is_alone:
            return Completed(name="Skipped", message="Another run is still planning this inbox.")
        verdicts = _review_all(folder, store, options, settle_seconds)
        if rows := [{"design": one.design, "outcome": one.outcome, "detail": one.detail} for one in verdicts]:
            create_table_artifact(rows, "inbox", "What became of each design")
        post_reports({one.design: one.run_ids for one in verdicts if one.run_ids}, store)
    outcomes = [verdict.outcome for verdict in verdicts]
    tally = ", ".join(f"{outcomes.count(outcome)} {outcome}" for outcome in (PLANNED, UNCHANGED, ARRIVING, FAILED))
    failures = [f"{verdict.design}: {verdict.detail}" for verdict in verdicts if verdict.outcome == FAILED]
    return Failed(message="\n".join([f"{tally}.", *failures])) if failures else Completed(message=f"{tally}.")


def _review_all(inbox: Path, workspace: Workspace, options: PlanOptions, settle_seconds: float) -> list[Verdict]:
    logger = get_run_logger()
    first_seen = patiently(lambda: {source: snapshot(source) for source in list_designs(inbox, workspace)})
    # Watched rather than judged by file times: copies keep old times, and a file server's clock is not ours.
    settled_at = time.monotonic() + settle_seconds

    def review(source: Path) -> Verdict:
        try:
            verdict = _review(source, first_seen[source], settled_at, workspace, options)
        except Exception as error:
            verdict = Verdict(source.name, FAILED, str(error) or type(error).__name__)
        log = logger.error if verdict.outcome == FAILED else logger.info
        log("%s: %s. %s", verdict.design, verdict.outcome, verdict.detail)
        return verdict

    return list(map_concurrently(review, first_seen, concurrent_runs(options.dask_address)))


def _review(
    source: Path, first_seen: Snapshot | None, settled_at: float, workspace: Workspace, options: PlanOptions
) -> Verdict:
    try:
        design = patiently(lambda: read_design(source, options.overrides()), is_outage)
        fingerprint = design.fingerprint
        # Those that are not in use are left out, so that a design planned by an earlier release counts as planned.
        unused = {name for name in ("freeze_period", "max_npv_loss") if getattr(design.settings, name) is None}
        settings = design.settings.model_dump_json(exclude=unused)
        key = digest(fingerprint, settings, sorted(options.scenarios), options.start_from)
    except Exception:
        # Perhaps only half copied. If it is bad, its own flow run says how.
        fingerprint, key = None, ""
    if not options.fresh and (run_ids := planned_runs(workspace, source, key)):
        return Verdict(source.name, UNCHANGED, f"See run {run_ids[0]}.", run_ids)
    with observing() as observer:
        while first_seen and time.monotonic() < settled_at and not observer.stopping:
            time.sleep(0.1)
        if observer.stopping:
            return Verdict(source.name, FAILED, "Cancelled.")
    if first_seen is None or patiently(lambda: snapshot(source)) != first_seen:
        return Verdict(source.name, ARRIVING, "It is left for the next run.")
    runs = plan_design(str(source), str(workspace.root), options, fingerprint)
    run_ids = [run.run_id for run in runs]
    if key and not any(run.interrupted for run in runs):
        patiently(lambda: record_planned(workspace, source, key, run_ids))
    detail = f"{standing(runs[0].npv, runs[0].upper_bound)}. See run {run_ids[0]}."
    return Verdict(source.name, PLANNED, detail, run_ids)

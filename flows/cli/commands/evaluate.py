"""`orepass evaluate`: a planner's own schedule beside ours."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Argument, Context, Option, echo

from flows.cli.options import (
    DiscountRateOption,
    HorizonOption,
    JsonOption,
    ResourceModeOption,
    StatusDateOption,
    TimeLimitOption,
    WorkspaceOption,
)
from flows.failures import UsageError
from storage.workspace import DEFAULT_WORKSPACE, Workspace

if TYPE_CHECKING:
    from orepass.planning.evaluate import Evaluation, Miss
    from orepass.problem import Problem
    from orepass.rules.timing import Timing
    from storage.design import Design

_SHOWN_OF_A_KIND = 10
_WORK_TO_COMPLETE = 10.0
"""For the paces and flows, in counted work, so that a schedule always gets the same score."""
_HEADINGS = {
    "mandatory": "Mandatory activities left out",
    "too_early": "Starts too early",
    "too_late": "Finishes too late",
    "time_off": "Finishes in time off",
    "pace": "Paces that are not allowed",
    "missing_predecessor": "Missing predecessors",
    "link": "Broken links",
    "max_lag": "Not followed in time",
    "max_wait": "Waits that are too long",
    "apart": "Not kept apart",
    "capacity": "Capacity exceeded",
    "material": "Destinations overfilled",
    "target": "Hard targets missed",
}


class _Ours(NamedTuple):
    npv: float
    upper_bound: float
    run_id: str | None
    penalties: float
    freeze: str | None = None
    """The end of the run's freeze, under which alone its bound holds."""


def evaluate(
    context: Context,
    source: Annotated[Path, Argument(help="The design: a folder, a workbook or a scheduler's file.")],
    schedule: Annotated[
        Path | None,
        Argument(help="Your schedule: a table with `id` and `start` (a date or a period). Default: the source's."),
    ] = None,
    run: Annotated[
        str | None,
        Option("--run", metavar="RUN", help="The run to compare with. Default: the latest of this design, if any."),
    ] = None,
    show_all: Annotated[bool, Option("--all", help=f"List every violation, not {_SHOWN_OF_A_KIND} of a kind.")] = False,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    resource_mode: ResourceModeOption = None,
    horizon: HorizonOption = None,
    discount_rate: DiscountRateOption = None,
    status_date: StatusDateOption = None,
    time_limit: TimeLimitOption = None,
    as_json: JsonOption = False,
) -> None:
    """Score your own schedule: what it violates, and its NPV beside ours."""
    from flows.parameters import PlanOptions
    from orepass.core.budget import Budget
    from orepass.planning.as_written import completed
    from orepass.planning.evaluate import evaluate as score
    from orepass.planning.evaluate import soft_misses
    from storage import read_design
    from storage.readers.schedule import read_schedule

    design = read_design(source, PlanOptions.from_flags(context.params).overrides())
    problem = design.problem()
    plan, warnings = read_schedule(schedule, design)
    ours = _stored_run(design, workspace, run)
    for warning in (*design.warnings, *warnings):
        echo(f"Warning: {warning}", err=True)

    timing = completed(problem, plan, Budget(_WORK_TO_COMPLETE, repeatable=True))
    theirs = score(problem, timing, design.calendar.name_of)
    misses = soft_misses(problem, timing, design.calendar.name_of)
    if not as_json:
        _print_violations(theirs, misses, problem.size, show_all)
    if ours is None or (run is None and not theirs.violations and theirs.npv > ours.npv + 1e-9 * abs(ours.npv)):
        ours = _solve_from(design, problem, timing)
    if as_json:
        echo(json.dumps(_summary(theirs, misses, ours)))
    else:
        _print_comparison(theirs, misses, ours)


def _stored_run(design: "Design", root: Path, run: str | None) -> _Ours | None:
    from storage.results.steadiness import freeze_end
    from storage.results.stored_run import StoredRun

    workspace = Workspace.at(root)
    for name in [run] if run else reversed(workspace.run_ids()):
        stored = StoredRun(workspace.find_run(name) if run else workspace.results / name)
        info = stored.info
        # A run that was held to an earlier plan is not our best for the design, so it is taken only by name.
        is_held = info["freeze_period"] is not None or info["max_npv_loss"] is not None
        if info["fingerprint"] == design.fingerprint and (run or not is_held) and not stored.has_superseded_progress:
            return _Ours(info["npv"], info["upper_bound"], info["run_id"], info["penalties"] or 0.0, freeze_end(stored))
    if run:
        raise UsageError(
            f"The run '{run}' planned other inputs, or under another horizon, rate, resource mode or status date, "
            "or by an earlier release that read them otherwise, so its NPV is not comparable. "
            "Give the same options, or leave out --run."
        )
    return None


def _solve_from(design: "Design", problem: "Problem", timing: "Timing") -> _Ours:
    import orepass
    from orepass.planning.evaluate import within_horizon
    from orepass.planning.rigid import plainest

    echo(f"Optimising from your schedule for up to {design.settings.time_limit:g} s (--time-limit) ...", err=True)
    start = plainest(within_horizon(problem, timing))
    result = orepass.solve(problem, design.settings.unbound(), start=start)
    return _Ours(result.npv, result.upper_bound, None, problem.penalties(result.timing))


def _summary(theirs: "Evaluation", misses: list["Miss"], ours: _Ours) -> dict[str, object]:
    return {
        "feasible": not theirs.violations,
        "npv": theirs.npv,
        "npv_past_horizon": theirs.npv_past_horizon,
        "penalties": sum(miss.penalty for miss in misses),
        "orepass_npv": ours.npv,
        "orepass_penalties": ours.penalties,
        "upper_bound": ours.upper_bound,
        "run_id": ours.run_id,
        **({"frozen_until": ours.freeze} if ours.freeze else {}),
        "violations": [violation._asdict() for violation in theirs.violations],
        **{
            key: [{"message": miss.message, "penalty": miss.penalty} for miss in misses if miss.is_wait == is_wait]
            for key, is_wait in (("missed_targets", False), ("long_waits", True))
            if not is_wait or any(miss.is_wait for miss in misses)
        },
    }


def _print_violations(theirs: "Evaluation", misses: list["Miss"], activities: int, show_all: bool) -> None:
    from orepass.core.wording import counted

    verdict = counted(len(theirs.violations), "violation") if theirs.violations else "no violations"
    echo(f"Your schedule has {theirs.scheduled:,} of the {activities:,} activities, and {verdict}.")
    for kind in dict.fromkeys(violation.kind for violation in theirs.violations):
        _print_list(_HEADINGS[kind], [found.message for found in theirs.violations if found.kind == kind], show_all)
    for heading, is_wait in (("Soft targets missed", False), ("Work kept waiting", True)):
        if not (of_a_kind := [miss for miss in misses if miss.is_wait == is_wait]):
            continue
        lines = [f"{miss.message}: penalty {miss.penalty:,.2f}" for miss in of_a_kind]
        _print_list(f"{heading}, which is allowed at a penalty", lines, show_all)
    echo()


def _print_list(heading: str, messages: list[str], show_all: bool) -> None:
    echo(f"\n{heading} ({len(messages):,})")
    for message in messages[: None if show_all else _SHOWN_OF_A_KIND]:
        echo(f"  {message}")
    if len(messages) > _SHOWN_OF_A_KIND and not show_all:
        echo(f"  ... and {len(messages) - _SHOWN_OF_A_KIND:,} more (--all lists them)")


def _print_comparison(theirs: "Evaluation", misses: list["Miss"], ours: _Ours) -> None:
    digits = 0 if max(abs(ours.upper_bound), abs(theirs.npv)) >= 10_000 else 4
    kept = f" that keeps that run's freeze up to {ours.freeze}" if ours.freeze else ""
    rows = [
        ("Your NPV", theirs.npv, "as written; it cannot be carried out" if theirs.violations else ""),
        ("Our NPV", ours.npv, f"run {ours.run_id}" if ours.run_id else "not stored; `orepass run` keeps a schedule"),
        ("Upper bound", ours.upper_bound, f"no feasible schedule{kept} is worth more"),
    ]
    for label, amount, note in rows:
        echo(f"{label:<12}{amount:>18,.{digits}f}  {note}".rstrip())
    echo()
    if misses or round(ours.penalties, digits) > 0:
        yours = sum(miss.penalty for miss in misses)
        echo(f"Both are net of penalties: {yours:,.{digits}f} in yours, and {ours.penalties:,.{digits}f} in ours.")
    if gain := round(ours.npv - theirs.npv, digits):
        share = f" ({abs(gain / theirs.npv):.1%})" if theirs.npv else ""
        echo(f"Ours is worth {abs(gain):,.{digits}f}{share} {'more' if gain > 0 else 'less'} than yours.")
    else:
        echo("The two are worth the same.")
    if theirs.npv_past_horizon:
        echo(f"Neither counts work that ends after the horizon. Yours has {theirs.npv_past_horizon:,.{digits}f} there.")

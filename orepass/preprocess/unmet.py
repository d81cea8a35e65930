"""The message for a search that ends without a schedule."""

import numpy as np

from orepass.arrays import Flags, Ints
from orepass.core.graph import required
from orepass.core.wording import counted, listed, span
from orepass.preprocess.commitments import dependents, has_mandatory_input, required_work, retained_logic_advice
from orepass.preprocess.windows import finish_windows
from orepass.problem import LEFT_OUT, Problem
from orepass.rules.targets import Attainment, Target
from orepass.rules.timing import Plan, Timing
from orepass.schedule import Schedule

_WINDOWS_SHOWN = 3


def describe_unmet(problem: Problem, attempt: Plan, proved: bool) -> str:
    """The best `attempt` leaves mandatory activities out, makes them late, or misses hard targets."""
    needed, finish = required(problem), (timing := Timing.of(attempt)).finish
    missed = needed & ((finish == LEFT_OUT) | (finish > problem.deadline))
    hard = [pair for pair in zip(problem.targets, problem.attainments(timing), strict=True) if pair[0].penalty is None]
    is_routed = len(timing.flows.amount) > 0
    windows = [line for pair in hard if is_routed or not pair[0].at for line in _missed_windows(problem, *pair)]
    what = "commitments" if not windows else "commitments and hard targets" if missed.any() else "hard targets"
    if proved:
        lines = [f"The {what} are proved impossible: no schedule meets them all."]
    else:
        lines = [f"No schedule that meets the {what} was found within the limit. They are not proved impossible."]
    advice, unmet = [], dependents(problem, missed if missed.any() else needed)
    if problem.destinations is not None and not (missed.any() or windows):
        names = ", ".join(dict.fromkeys(target.name for target, _ in hard if target.at))
        limits = "the destinations' capacities" + (f" and the targets {names}" if names else "")
        lines.append(f"The material could not be routed within {limits}.")
        return "\n".join([*lines, "Give a destination more room, add a dump, or give those targets a `penalty`."])
    if missed.any() or not windows:
        lines.append(f"The best attempt misses: {listed(problem, np.flatnonzero(unmet))}.")
        if bottleneck := _most_loaded(problem, np.where(missed, LEFT_OUT, finish), needed, missed):
            lines.append(bottleneck)
        fewer = "make fewer activities mandatory" if has_mandatory_input(problem) else "lengthen the horizon"
        advice.append(f"ease a deadline, add capacity or {fewer}")
    if windows:
        advice.append("give the target a `penalty`, so that a miss is priced instead of forbidden")
    ways = "; or ".join(advice)
    closing = (
        ways.capitalize() if proved else f"Raise the time limit, name a run that met them with --start-from, or {ways}"
    )
    return "\n".join([*lines, *windows, *retained_logic_advice(problem, unmet), f"{closing}."])


def _most_loaded(problem: Problem, placed: Ints, needed: Flags, missed: Flags) -> str | None:
    """Of the resources the missed work uses, the one that required work fills most by the time that work is due."""
    missed = missed if missed.any() else needed
    _, latest = finish_windows(problem)
    wanted = problem.duration[missed] @ problem.use[missed]
    if not wanted.any():
        return None
    last = int(np.clip(latest[missed].max(), 1, problem.horizon))
    used = Schedule(problem, np.where(needed & ~missed, placed, LEFT_OUT)).resource_use()
    need = used[:, :last].sum(axis=1) + wanted
    have = problem.capacity[:, :last].sum(axis=1)
    resource = int(np.argmax(np.where(wanted > 0, need / np.maximum(have, 1e-12 * need.max()), 0.0)))
    return (
        f"The most loaded resource is {problem.resource_names[resource]}: up to period {last} "
        f"{required_work(problem)} ask for {need[resource]:,.10g} of its {have[resource]:,.10g}."
    )


def _missed_windows(problem: Problem, target: Target, got: Attainment) -> list[str]:
    """A line for each of the windows missed by most."""
    broken = np.argwhere(target.breaches(got))
    lines = []
    for group, window in sorted(broken.tolist(), key=lambda cell: -got.miss[*cell])[:_WINDOWS_SHOWN]:
        side, limit = ("minimum", target.lower) if got.short[group, window] else ("maximum", target.upper)
        when = span(target.edges[window] + 1, target.edges[window + 1], problem.period_name)
        lines.append(
            f"The target {target.title(group)} is missed {when}: "
            f"the best attempt has {got.achieved[group, window]:,.8g} against a {side} of {limit[window]:,.8g}."
        )
    if len(broken) > _WINDOWS_SHOWN:
        lines.append(f"It is also missed in {counted(len(broken) - _WINDOWS_SHOWN, 'other window')}.")
    return lines

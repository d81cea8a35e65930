"""Resource rows: over a window of time, what the activities must draw is at most the supply."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from orepass.aggregate.timeline import Timeline
from orepass.arrays import Flags, Floats, Ints
from orepass.core.jit import kernel
from orepass.problem import CAPACITY_TOLERANCE, Problem


class Placements(NamedTuple):
    """Per variable: an activity, and the finishes it is taken to have in one interval."""

    activity: Ints
    soonest: Floats
    latest: Floats
    is_last: Flags
    """Whether it is its activity's last variable. If not, the next variable is the next interval."""


def resource_rows(problem: Problem, timeline: Timeline, placements: Placements) -> tuple[sparse.csr_array, Floats]:
    """`rows @ y <= limit` on the "finished by" variables, without the rows that can never bind.

    Running totals from period 0 are valid for every resource. A renewable resource has a row for each interval on its
    own, which charges the least overlap that a finish in the activity's interval allows.
    """
    ends = timeline.ends
    if timeline.as_printed:
        # The paper has every activity finish at its interval's end. For one interval's row that is no relaxation.
        placements = placements._replace(soonest=placements.latest)
    totals_add_nothing = timeline.as_printed or len(ends) > problem.horizon
    supply = np.pad(np.cumsum(problem.capacity, axis=1), ((0, 0), (1, 0)))
    closing = np.minimum(np.ceil(ends), problem.horizon).astype(np.int64)
    blocks, limits = [sparse.csr_array((0, len(placements.activity)))], [np.empty(0)]
    for resources, begins, opening in (
        (problem.cumulative | (not totals_add_nothing), np.full(len(ends), -np.inf), np.zeros_like(closing)),
        (~problem.cumulative, np.append(0.0, ends[:-1]), np.append(0, closing[:-1])),
    ):
        if not resources.any():
            continue
        periods = _periods_worked(placements, problem.duration, begins, ends)
        for resource in np.flatnonzero(resources):
            rows = sparse.csr_array(periods.multiply(problem.use[placements.activity, resource]))
            rows.eliminate_zeros()
            limit = supply[resource, closing] * (1 + CAPACITY_TOLERANCE) - supply[resource, opening]
            can_bind = np.flatnonzero(rows.maximum(0).sum(axis=1) > limit)
            blocks.append(rows[can_bind])
            limits.append(limit[can_bind])
    rows = sparse.vstack(blocks, format="csr")
    # The decomposition's kernels are compiled for 32-bit indices.
    rows.indices, rows.indptr = rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
    return rows, np.concatenate(limits)


def _periods_worked(placements: Placements, duration: Ints, begins: Floats, ends: Floats) -> sparse.csr_array:
    """[window, variable]: the periods of work in each window, as a linear function of the variables."""
    size = len(placements.activity)
    activity_duration = duration[placements.activity].astype(float)
    first = np.zeros(len(ends) + 1, np.int64)
    count = _fill_overlaps(placements, activity_duration, begins, ends, first, np.empty(0, np.int64), np.empty(0))
    variable, entry = np.empty(count, np.int64), np.empty(count)
    _fill_overlaps(placements, activity_duration, begins, ends, first, variable, entry)
    return sparse.csr_array((entry, variable, first), shape=(len(ends), size))


@kernel
def _fill_overlaps(
    placements: Placements, duration: Floats, begins: Floats, ends: Floats, first: Ints, variable: Ints, entry: Floats
) -> int:
    """Count the entries, and write those there is space for. Finishing in an interval is `y[v] - y[v - 1]`."""
    count = 0
    for window in range(len(ends)):
        begin, end, previous = begins[window], ends[window], 0.0
        for at in range(len(duration) + 1):
            overlap = 0.0
            if at < len(duration):
                # The overlap rises and then falls as the finish moves, so it is least at one of the extremes.
                soonest, latest = placements.soonest[at], placements.latest[at]
                if_soonest = min(soonest, end) - max(soonest - duration[at], begin)
                if_latest = min(latest, end) - max(latest - duration[at], begin)
                overlap = max(0.0, min(if_soonest, if_latest))
            if at > 0:
                change = previous if placements.is_last[at - 1] else previous - overlap
                if abs(change) > 1e-10:
                    if count < len(entry):
                        variable[count], entry[count] = at - 1, change
                    count += 1
            previous = overlap
        first[window + 1] = count
    return count

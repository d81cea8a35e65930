"""One mine on many machines: a turn of the refine stage for each, watched from the calling machine."""

import math
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from prefect import get_run_logger

from flows.observer import runs_side_by_side
from flows.server.cluster import Compute
from orepass.errors import NoScheduleError
from orepass.refine.relay import round_seconds
from orepass.refine.snapshot import Snapshot, merged
from orepass.refine.turn import MOST_THREADS, Turn
from storage.outages import patiently
from storage.stages.exchange import ExchangeFolder
from storage.stages.records import load_record
from tasks.records import Case, Stage
from tasks.refine import refine_on_machine
from tasks.resume import hand_over

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 3.0
"""With a round: how long the other machines are waited for, once the turn is over."""


@dataclass(frozen=True)
class Crew:
    case: Case
    compute: Compute
    problem: Stage
    filtered: Stage
    start: Stage

    def __call__(self, turn: Turn, stop: threading.Event, save: Callable[[Snapshot], None]) -> Snapshot:
        case, machines = self.case, self._machines()
        exchange = ExchangeFolder(patiently(lambda: case.scratch.within(f"turn-{secrets.token_hex(2)}")))
        if case.repeatable:  # the searchers are this machine's, however many cores the workers have
            pinned = case.settings.model_copy(update={"workers": case.settings.cores})
            case = replace(case, design=replace(case.design, settings=pinned))
        inputs = {"case": case, "problem": self.problem, "filtered": self.filtered, "start": self.start}
        inputs |= {"turn": hand_over(case, turn._replace(machines=machines))}
        working = {
            n: self.compute.submit(refine_on_machine, **inputs, machine=n, exchange=exchange) for n in range(machines)
        }
        ended: dict[int, Snapshot] = {}
        a_round, faults = round_seconds(turn.allowance), []
        save_at, leave_at = time.monotonic() + a_round, math.inf
        try:
            while working and time.monotonic() < leave_at:
                time.sleep(_POLL_SECONDS)
                exchange.renew()
                for machine in [machine for machine, future in working.items() if future.wrapped_future.done()]:
                    try:
                        stage = working.pop(machine).result()
                    except Exception as fault:
                        if case.repeatable or isinstance(fault, NoScheduleError):
                            raise
                        get_run_logger().warning("Machine %d is lost to this run: %s", machine, fault)
                        faults.append(fault)
                        continue
                    ended[machine] = patiently(partial(load_record, stage.path))
                    if stage.interrupted and leave_at == math.inf:
                        stop.set()  # as it is already, unless the machines took this one for dead
                    if leave_at == math.inf and (stop.is_set() or self._ends_the_turn(ended[machine])):
                        exchange.scratch.request_stop()
                        leave_at = time.monotonic() + a_round + _GRACE_SECONDS
                if time.monotonic() >= save_at and (posts := exchange.read()):
                    save(replace(merged([turn.known, *posts.values()]), best_lp=None))
                    save_at = time.monotonic() + a_round / 2
        finally:
            exchange.scratch.request_stop()
            for future in working.values():
                future.wrapped_future.cancel()
        if not ended:
            raise faults[0]
        if case.repeatable and 0 in ended and ended[0].closed:
            return ended[0]  # as on one machine, where the others are stopped at no certain point
        return merged([*(ended[machine] for machine in sorted(ended)), *exchange.read().values()])

    def _machines(self) -> int:
        """This run's share of the workers that are up. The paper's method only proves, which takes one."""
        settings = self.case.settings
        share = 1 if settings.method == "paper" else max(1, self.compute.workers() // runs_side_by_side())
        return min(share, settings.cores if self.case.repeatable else MOST_THREADS)

    def _ends_the_turn(self, snapshot: Snapshot) -> bool:
        return snapshot.closed or (not self.case.repeatable and snapshot.left == 0)

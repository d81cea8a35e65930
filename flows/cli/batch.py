"""One call of `orepass run`: check every source, get a server and the kernels ready, then run a flow per source."""

import gc
import json
import logging
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from flows.failures import ExitStatus, InterruptedRunError, ScenariosFailedError, explain, gravest
from flows.observer import map_concurrently, observing
from flows.parameters import PlanOptions
from flows.server.local import LocalServer, configured_url, connected, is_temporary, quieten_console
from storage.outages import is_outage, patiently
from storage.workspace import Workspace

if TYPE_CHECKING:
    from flows.cli.terminal import Terminal
    from tasks.records import RunSummary


@dataclass
class Outcome:
    """What became of one source."""

    source: str
    runs: list["RunSummary"] = field(default_factory=list)
    status: ExitStatus = ExitStatus.DONE
    error: str | None = None

    def fail(self, error: BaseException) -> None:
        self.status, self.error = explain(error) or (ExitStatus.FAILED, "".join(traceback.format_exception(error)))

    def as_json(self) -> str:
        """The first run, which is the base case unless that was left out. Further scenarios are nested in it."""
        line: dict[str, Any] = {"source": self.source}
        if self.runs:
            line |= _figures(self.runs[0])
        if self.runs[1:]:
            line["scenarios"] = {run.scenario: _figures(run) for run in self.runs[1:]}
        if self.error is not None:
            line |= {"error": self.error, "exit_status": int(self.status)}
        return json.dumps(line)


def run_sources(sources: list[str], workspace_path: Path, options: PlanOptions, as_json: bool) -> ExitStatus:
    options.check_start()
    workspace = Workspace.at(workspace_path)
    with ExitStack() as stack:
        lines = stack.enter_context(_reserve_stdout()) if as_json else None
        # Started first and on a guess: it boots while we import, read and compile.
        server = None if os.environ.get("PREFECT_API_URL") else LocalServer()
        if server:
            stack.callback(server.close)

        gc.disable()  # the imports make millions of objects and no garbage
        stack.callback(gc.enable)
        from flows.cataloguing import cataloguing
        from flows.cli.terminal import Terminal

        terminal = Terminal(as_json)
        options = _fix_start(options, workspace)
        outcomes = [_check(source, options, terminal) for source in sources]
        finished: Iterator[Outcome] = iter(outcomes)
        if not server or any(outcome.error is None for outcome in outcomes):
            if server and configured_url():
                server.close()
                server = None
            quieten_console()
            if any(outcome.error is None for outcome in outcomes):
                _load_kernels(terminal, bool(options.freeze or options.max_npv_loss))
            stack.enter_context(connected(server))
            stack.enter_context(observing(terminal))
            stack.enter_context(cataloguing(workspace, terminal.say))
            stack.enter_context(_interruptible(terminal))
            finished = _plan_all(outcomes, workspace, options, terminal)
        for outcome in finished:
            if lines:
                print(outcome.as_json(), file=lines, flush=True)
    return gravest(outcome.status for outcome in outcomes)


def _fix_start(options: PlanOptions, workspace: Workspace) -> PlanOptions:
    """Settle now which run is meant, since `latest` moves as we publish."""
    from storage.results.start_schedule import PREVIOUS

    if options.start_from in (None, PREVIOUS):
        return options
    return options.model_copy(update={"start_from": str(workspace.find_run(options.start_from))})


def _check(source: str, options: PlanOptions, terminal: "Terminal") -> Outcome:
    """A bad source gets its message now, not after the server has started and the sources before it are solved."""
    from storage import read_design
    from tasks.scenarios import choose_scenarios

    outcome = Outcome(source)
    try:
        design = patiently(lambda: read_design(source, options.overrides()), is_outage)
        choose_scenarios(design, options.scenarios)
    except Exception as error:
        outcome.fail(error)
        _show_failure(outcome, terminal)
    return outcome


def _plan_all(
    outcomes: list[Outcome], workspace: Workspace, options: PlanOptions, terminal: "Terminal"
) -> Iterator[Outcome]:
    from flows.plan import plan_design
    from flows.server.cluster import concurrent_runs

    gc.freeze()
    gc.enable()

    def plan(outcome: Outcome) -> Outcome:
        if outcome.error is not None:
            if not is_temporary():
                # A lasting server should show the failure too.
                with suppress(Exception):
                    plan_design(outcome.source, str(workspace.root), options)
        elif terminal.stopping:
            outcome.fail(InterruptedRunError())
        else:
            try:
                outcome.runs = plan_design(outcome.source, str(workspace.root), options)
            except Exception as error:
                outcome.runs = error.runs if isinstance(error, ScenariosFailedError) else []
                outcome.fail(error)
                _show_failure(outcome, terminal)
        return outcome

    return map_concurrently(plan, outcomes, concurrent_runs(options.dask_address))


def _show_failure(outcome: Outcome, terminal: "Terminal") -> None:
    terminal.say(f"{outcome.source} {'was planned only in part' if outcome.runs else 'was not planned'}:", "bold red")
    terminal.say(outcome.error or "")


def _load_kernels(terminal: "Terminal", for_steadying: bool) -> None:
    from numba.core import event

    from orepass.pipeline import warm_up
    from orepass.planning.steady import nearest

    class SayOnce(event.Listener):
        said = False

        def on_start(self, _: event.Event) -> None:
            if not self.said:
                self.said = True
                gc.enable()  # compiling does make garbage
                terminal.say("Compiling the solver for this machine. This happens once, and takes a minute or two.")

        def on_end(self, _: event.Event) -> None:
            pass

    cache_log, shown = logging.getLogger("orepass.core.kernel_cache"), logging.StreamHandler()
    cache_log.addHandler(shown)
    try:
        with event.install_listener("numba:compile", SayOnce()):
            warm_up()
            if for_steadying:
                nearest.warm_up()
    finally:
        cache_log.removeHandler(shown)


@contextmanager
def _interruptible(terminal: "Terminal") -> Iterator[None]:
    """The first Ctrl-C publishes the best schedule so far; the second leaves at once."""

    def interrupt(*_: object) -> None:
        if terminal.interrupt.is_set():
            os._exit(ExitStatus.FAILED)
        terminal.interrupt.set()
        # Not through the console, which this handler may have caught in mid-sentence.
        os.write(2, b"\nStopping, and publishing the best schedule so far. Ctrl-C again abandons it.\n")

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def _reserve_stdout() -> Iterator[TextIO]:
    """Standard output for us alone: whatever else prints there, a solver's C code included, goes to standard error."""
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w", encoding="utf-8") as ours:
        os.dup2(2, 1)
        try:
            yield ours
        finally:
            sys.stdout.flush()
            os.dup2(ours.fileno(), 1)


def _figures(run: "RunSummary") -> dict[str, Any]:
    return {
        "run_id": run.run_id,
        "results": str(run.folder),
        "npv": run.npv,
        "upper_bound": run.upper_bound,
        "gap": run.gap,
        "seconds": round(run.seconds, 3),
        "scenario": run.scenario,
        "interrupted": run.interrupted,
    }

"""The scenarios of one call: optimised one after another, compared, and only then published.

    optimise the base -> optimise each what-if -> share -> move each what-if toward the base -> rank -> publish

Sharing settles the plan that the what-ifs are to stay close to. Ranking makes good what moving toward it has cost,
where it must, so that an easier case is never worth less than a harder one.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial

from prefect.exceptions import CancelledRun

from flows.artifacts import post_artifacts
from flows.failures import InterruptedRunError, ScenariosFailedError
from flows.monitor import Monitor
from flows.observer import Observer, map_concurrently
from flows.scenario_run import ScenarioRun
from flows.server.cluster import concurrent_runs
from tasks.records import Case, RunSummary, Stage


@dataclass
class ScenarioBatch:
    """A scenario that fails does not stop the others. Failures are raised once all have had their turn."""

    scenarios: Sequence[str]
    """The base case first."""
    open_case: Callable[[str], Case]
    shares_plans: bool
    dask_address: str | None
    observer: Observer
    _runs: dict[str, ScenarioRun] = field(default_factory=dict)
    _monitoring: dict[str, ExitStack] = field(default_factory=dict)
    _failures: dict[str, Exception] = field(default_factory=dict)

    def plan(self) -> list[RunSummary]:
        """The runs that were published."""
        with ExitStack() as monitors:
            self._monitoring = {scenario: monitors.enter_context(ExitStack()) for scenario in self.scenarios}
            first, *what_ifs = self.scenarios
            self._optimise(first)
            base = self._runs.get(first) if self.shares_plans else None
            at_once = concurrent_runs(self.dask_address) if len(what_ifs) > 1 else 1
            list(map_concurrently(partial(self._optimise, base=base), what_ifs, at_once))
            if self.shares_plans and len(self._runs) > 1:
                self._revise_each(ScenarioRun.take_best_of)
                if base and any(run.follows_base for run in self._standing):
                    self._revise_each(lambda run, _: run.follow(base.result))
                    while self._revise_each(partial(ScenarioRun.rank, base=first)):
                        pass  # one that has risen may now be above an easier one
            for run in self._standing:
                with self._failing_alone(run.case.scenario):
                    run.finalise()
            for run in self._standing:  # the last chance to cancel, so that all are published or none
                run.stages.monitor.begin("publishing")
            return [summary for run in self._standing if (summary := self._publish(run))]

    def raise_failures(self, published: list[RunSummary]) -> None:
        failures = {scenario: self._failures[scenario] for scenario in self.scenarios if scenario in self._failures}
        if failures:
            first = next(iter(failures.values()))
            if len(self.scenarios) == 1:
                raise first
            raise ScenariosFailedError(failures, published) from first

    @property
    def _standing(self) -> list[ScenarioRun]:
        """Those that have not failed, in order."""
        return [self._runs[scenario] for scenario in self.scenarios if scenario not in self._failures]

    def _optimise(self, scenario: str, base: ScenarioRun | None = None) -> None:
        with self._failing_alone(scenario):
            if self.observer.stopping and scenario != self.scenarios[0]:
                raise InterruptedRunError
            case = self.open_case(scenario)
            monitor = self._monitoring[scenario].enter_context(Monitor(case, self.observer))
            self._runs[scenario] = ScenarioRun.optimise(case, monitor, self.dask_address, base)
            if len(self.scenarios) > 1:
                monitor.begin("waiting for the other scenarios")

    def _revise_each(self, revise: Callable[[ScenarioRun, dict[str, Stage]], None]) -> bool:
        """Each run gets the results that the others had beforehand. Return whether any has changed."""
        before = {run.case.scenario: run.result for run in self._standing}
        for run in self._standing:
            with self._failing_alone(run.case.scenario):
                revise(run, {scenario: result for scenario, result in before.items() if scenario != run.case.scenario})
        return any(run.result != before[run.case.scenario] for run in self._standing)

    def _publish(self, run: ScenarioRun) -> RunSummary | None:
        with self._failing_alone(run.case.scenario):
            summary = run.publish()
            self._monitoring[run.case.scenario].close()
            self.observer.show_published(summary)
            post_artifacts(summary, run.case.workspace)
            return summary
        return None

    @contextmanager
    def _failing_alone(self, scenario: str) -> Iterator[None]:
        try:
            with ExitStack() as on_failure:
                on_failure.push(self._monitoring[scenario])
                yield
                on_failure.pop_all()
        except CancelledRun:
            raise
        except Exception as error:
            self._failures[scenario] = error

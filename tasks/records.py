"""The small records that pass between tasks. Arrays stay in files."""

from dataclasses import dataclass
from pathlib import Path

from orepass.settings import Settings
from storage.design_store import StoredDesign
from storage.results.schema import BASE_SCENARIO
from storage.stages.scratch import Scratch
from storage.workspace import Workspace


@dataclass(frozen=True)
class Ingested:
    design: StoredDesign
    scenarios: tuple[str, ...]
    """Those to be planned, the base case first."""


@dataclass(frozen=True)
class Case:
    """One scenario of one design: a run in the making."""

    run_id: str
    batch_id: str
    design: StoredDesign
    scenario: str
    workspace: Workspace
    scratch: Scratch
    start_from: Path | None
    """The folder of the run whose schedule is the starting point."""
    reuse: bool

    @property
    def label(self) -> str:
        return self.design.name if self.scenario == BASE_SCENARIO else f"{self.design.name} [{self.scenario}]"

    @property
    def settings(self) -> Settings:
        return self.design.settings

    @property
    def repeatable(self) -> bool:
        return self.settings.work_limit is not None


@dataclass(frozen=True)
class Stage:
    """Where a stage left its record, and what that took."""

    path: Path
    key: str
    """A hash of the record's content."""
    seconds: float = 0.0
    work: float = 0.0
    reused: bool = False
    interrupted: bool = False


@dataclass(frozen=True)
class SolveRow:
    method: str
    epsilon: float | None
    solver: str | None
    status: str
    npv: float | None
    model_gap: float | None
    gamma: float | None
    gamma_guaranteed: bool
    seconds: float


@dataclass(frozen=True)
class RunSummary:
    """A published run, in brief."""

    run_id: str
    batch_id: str
    label: str
    scenario: str
    folder: Path
    report: Path | None
    npv: float
    upper_bound: float
    gap: float | None
    seconds: float
    interrupted: bool
    reused: bool
    activities: int
    scheduled: int
    funnel: tuple[tuple[str, int], ...]
    """Each step of preprocessing, and the activities left after it."""
    solves: tuple[SolveRow, ...]
    warnings: tuple[str, ...]
    penalties: float = 0.0
    frozen: bool = False
    resumed_seconds: float = 0.0
    machines: int = 1
    outcomes: tuple[tuple[str, str], ...] = ()
    """A heading and a line on the mine's life, tax, the bottleneck, the targets, the choices and the work left out."""
    advice: tuple[str, ...] = ()
    """Warnings about the plan itself."""

"""What identifies a run."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from orepass.settings import Settings
from storage.results.schema import BASE_SCENARIO


@dataclass(frozen=True, kw_only=True)
class RunInfo:
    """The facts about a run that neither its design nor its result holds."""

    run_id: str
    """Also the name of the run's folder."""
    mine: str
    source: str
    settings: Settings
    """As resolved from the defaults, the scenario and the flags."""
    created_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    scenario: str = BASE_SCENARIO
    """The what-if's name."""
    batch_id: str | None = None
    """Shared by the scenarios of one call. Default: the run's own id."""
    started_from: str | None = None
    """The run whose schedule was the starting point."""
    flow_run_id: str | None = None

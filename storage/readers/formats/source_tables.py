"""What a format's reader hands over."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from storage.readers.cells.table import Table
from storage.scenario import Calendar


class Outlook(NamedTuple):
    """What the user's own settings say about time, before the format's defaults fill their gaps."""

    calendar: Calendar
    status_date: date | None = None
    status_period: int | None = None


@dataclass
class SourceTables:
    tables: dict[str, Table]
    defaults: dict[str, Any] = field(default_factory=dict)
    """Settings, as in scenario.toml, that the file gives or its format implies."""
    stand_ins: dict[str, Any] = field(default_factory=dict)
    """Settings that the format lacks. They let it be read, with a warning unless the user sets them."""
    first_period_undiscounted: bool = False

"""What a format's reader hands over."""

from dataclasses import dataclass, field
from typing import Any

from storage.readers.cells.table import Table


@dataclass
class SourceTables:
    tables: dict[str, Table]
    defaults: dict[str, Any] = field(default_factory=dict)
    """Settings, as in scenario.toml, that the file gives or its format implies."""
    stand_ins: dict[str, Any] = field(default_factory=dict)
    """Settings that the format lacks. They let it be read, with a warning unless the user sets them."""
    first_period_undiscounted: bool = False

"""The largest inputs that are read. Each is checked before the memory for it is taken."""

from typing import NamedTuple

from storage.errors import InputError


class Limit(NamedTuple):
    what: str
    most: int

    def check(self, file: object, amount: float, row: int | None = None) -> None:
        if amount > self.most:
            raise InputError.at(file, f"too large: {amount:,.0f} {self.what}, and the limit is {self.most:,}", row)


FILE_BYTES = Limit("bytes in one file", 250_000_000)
UNPACKED_BYTES = Limit("bytes in a workbook or Parquet file once unpacked", 1_000_000_000)
SCENARIO_BYTES = Limit("bytes in a scenario file", 1_000_000)
ROWS = Limit("rows in one table", 5_100_000)
COLUMNS = Limit("columns in one table", 1_000)
CELLS = Limit("cells in one table", 40_000_000)
ACTIVITIES = Limit("activities", 1_000_000)
LINKS = Limit("links", 5_000_000)
RESOURCES = Limit("resources", 500)
HORIZON = Limit("periods in the horizon", 100_000)
ACTIVITY_PERIODS = Limit("activities x periods", 2_000_000_000)
LINK_PERIODS = Limit("links x periods", 30_000_000_000)
TARGETS = Limit("rows of targets", 10_000)
TARGET_CELLS = Limit("groups x windows, over all targets", 20_000_000)
TARGET_MEMBERS = Limit("activities that count toward a target, over all targets", 20_000_000)
PRICED = Limit("quantities with a price", 100)
DESTINATIONS = Limit("destinations", 100)
OVERHEADS = Limit("overheads, with each group as one", 2_000)
CALENDAR_PERIODS = Limit("calendars x periods", 10_000_000)
BREAKS = Limit("breaks in all calendars, once repeated", 5_000_000)

ALL = (
    FILE_BYTES,
    UNPACKED_BYTES,
    SCENARIO_BYTES,
    ROWS,
    COLUMNS,
    CELLS,
    ACTIVITIES,
    LINKS,
    RESOURCES,
    HORIZON,
    ACTIVITY_PERIODS,
    LINK_PERIODS,
    TARGETS,
    TARGET_CELLS,
    TARGET_MEMBERS,
    PRICED,
    DESTINATIONS,
    OVERHEADS,
    CALENDAR_PERIODS,
    BREAKS,
)

LARGEST_NUMBER = 1e18
"""Past this a value is a placeholder, and sums with it lose every real amount."""
LONGEST_SPAN = 1_000_000_000
"""Periods in a duration or a lag; sums along any chain of links then fit in 64 bits."""

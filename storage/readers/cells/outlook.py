"""The terms of time that a format's reader needs."""

from datetime import date
from typing import NamedTuple

from storage.scenario import Calendar


class Outlook(NamedTuple):
    """What the user's own settings say about time, before the format's defaults fill their gaps."""

    calendar: Calendar
    status_date: date | None = None
    status_period: int | None = None

"""What every operator has, and how one is tuned."""

from abc import ABC, abstractmethod
from typing import ClassVar

from pydantic import BaseModel, ConfigDict, NonNegativeFloat, PositiveFloat

from orepass.core.budget import Budget
from orepass.search.searcher import Searcher


class Parameters(BaseModel):
    """Times are in whole rolling-horizon passes, so that they follow the size of the input."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    weight: PositiveFloat
    """Its share of the time against the others', for as long as it pays."""
    not_before: NonNegativeFloat = 0.0
    """The time that must have gone by: polishing is lost if a later pass replaces the schedule."""
    reserve: NonNegativeFloat = 0.0
    """The time that must be left: a fresh schedule cannot catch up with a polished one in less."""


class Operator(ABC):
    """One thread's. It offers whatever it finds to the searcher's incumbent."""

    name: ClassVar[str]
    parameters: Parameters

    def __init__(self, searcher: Searcher) -> None:
        self.searcher, self.incumbent, self.rng = searcher, searcher.incumbent, searcher.rng
        self.calls = 0

    def applies(self) -> bool:
        """Whether it suits the input, and the schedule so far."""
        return True

    def is_timely(self, budget: Budget) -> bool:
        """While there is no schedule, any time will do."""
        passes, parameters = self.searcher.pass_seconds, self.parameters
        in_time = budget.spent >= parameters.not_before * passes and budget.remaining >= parameters.reserve * passes
        return in_time or self.incumbent.timing is None

    @abstractmethod
    def run(self, budget: Budget) -> bool | None:
        """Take one turn, of a length that suits it. True counts the turn as a success even without a gain."""

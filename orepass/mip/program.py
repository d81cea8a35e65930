"""What a MIP solver is given, and what it answers."""

from typing import NamedTuple

from scipy import sparse

from orepass.arrays import Flags, Floats
from orepass.result import Status


class Program(NamedTuple):
    """Maximise `objective @ x` over binary `x`, with `rows @ x <= limit` and 1 where `forced`."""

    objective: Floats
    rows: sparse.csr_array
    limit: Floats
    forced: Flags


class Options(NamedTuple):
    gap: float = 1e-4
    """The relative gap that counts as optimal."""
    start: Floats | None = None
    threads: int = 1
    seed: int = 0


class Answer(NamedTuple):
    status: Status
    solver: str | None
    solution: Floats | None = None
    bound: float | None = None
    """No solution is worth more. It stands even where the solver was stopped."""
    message: str = ""

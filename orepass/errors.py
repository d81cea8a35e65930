"""Errors the engine raises."""


class NoScheduleError(Exception):
    """No schedule meets the commitments: `proved` impossible, or none was found within the limit."""

    def __init__(self, message: str, proved: bool) -> None:
        super().__init__(message, proved)
        self.message = message
        self.proved = proved

    def __str__(self) -> str:
        return self.message


class SolverUnavailableError(Exception):
    """The solver asked for by name is missing, or its licence refuses the model."""

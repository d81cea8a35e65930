"""A rule for our own server: a run that has finished cannot be cancelled.

Prefect has that rule too, but the UI's button forces its way past it, and no process is left to end the cancelling.
"""

from typing import Any

from prefect.server.orchestration.core_policy import MinimalFlowPolicy
from prefect.server.orchestration.rules import TERMINAL_STATES, FlowRunOrchestrationRule
from prefect.server.schemas.states import StateType


class _TooLateToCancel(FlowRunOrchestrationRule):
    FROM_STATES = {*TERMINAL_STATES}  # noqa: RUF012 - as Prefect declares them
    TO_STATES = {StateType.CANCELLING}  # noqa: RUF012

    async def before_transition(self, initial_state: Any, proposed_state: Any, context: Any) -> None:
        await self.reject_transition(None, "The run has already finished.")


def keep_finished_runs_finished() -> None:
    """Prefect lets a server choose its policy only for changes that are not forced."""
    rules = [_TooLateToCancel, *MinimalFlowPolicy.priority()]
    MinimalFlowPolicy.priority = staticmethod(lambda: rules)  # type: ignore[method-assign]

"""Work on threads that Ctrl-C brings to a halt."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import TypeVar

Outcome = TypeVar("Outcome")

POLL_SECONDS = 0.1  # an endless wait does not always wake for Ctrl-C


def run_on_threads(
    jobs: Sequence[Callable[[], Outcome]],
    threads: int,
    stop: threading.Event,
    on_done: Callable[[Outcome], object] | None = None,
) -> list[Outcome]:
    """The jobs' outcomes, in order. Ctrl-C sets `stop`; like any exception, it is raised once the jobs have ended."""
    with ThreadPoolExecutor(threads) as pool:
        try:
            futures = [pool.submit(job) for job in jobs]
            pending = set(futures)
            while pending:
                done, pending = wait(pending, POLL_SECONDS, FIRST_COMPLETED)
                for future in done:
                    outcome = future.result()
                    if on_done:
                        on_done(outcome)
        except KeyboardInterrupt:
            stop.set()
            raise
    return [future.result() for future in futures]

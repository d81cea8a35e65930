"""Where the solving tasks run: in threads here, or on a Dask cluster that shares the workspace."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from prefect import Task
from prefect.futures import PrefectWrappedFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.failures import ServiceError, UsageError
from orepass.mip.gurobi import licence_notice
from storage.stages.cache import engine_version
from tasks.records import Case, Stage

if TYPE_CHECKING:
    from distributed import Client

_POLL_SECONDS = 0.25
_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 60


@dataclass(frozen=True)
class Compute:
    runner: TaskRunner[Any]
    slots: int
    """How many tasks run at once."""
    warnings: tuple[str, ...]
    """About the solver's licence, on the machines that solve."""
    workers: Callable[[], int] = lambda: 1
    """How many machines are up just now."""

    def submit(self, task: Task[..., Stage], **parameters: Any) -> PrefectWrappedFuture[Stage, Any]:
        return self.runner.submit(task, parameters)

    def result(self, future: PrefectWrappedFuture[Stage, Any]) -> Stage:
        # A wait without a timeout is deaf to Ctrl-C on Windows.
        while not future.wrapped_future.done():
            future.wait(_POLL_SECONDS)
        return future.result()

    def run(self, task: Task[..., Stage], **parameters: Any) -> Stage:
        return self.result(self.submit(task, **parameters))


def concurrent_runs(dask_address: str | None) -> int:
    """How many runs to make at once. Here each gets every core in turn; a cluster takes one per worker."""
    if not dask_address:
        return 1
    with _connect(dask_address) as client:
        return len(client.nthreads())


@contextmanager
def compute_for(case: Case, dask_address: str | None) -> Iterator[Compute]:
    if not dask_address:
        threads: TaskRunner[Any] = ThreadPoolTaskRunner(max_workers=case.settings.cores)
        with threads:
            try:
                yield Compute(threads, case.settings.cores, _distinct([licence_notice(case.settings.solver)]))
            except BaseException:  # such as SIGTERM. The pool waits for its tasks, which would run to the time limit
                case.scratch.request_stop()
                raise
        return
    with _connect(dask_address) as client:
        _prepare_cluster(client, case)
        slots = sum(client.nthreads().values())
        warnings = _distinct(client.run(licence_notice, case.settings.solver, on_error="ignore").values())
    from prefect_dask import DaskTaskRunner

    with DaskTaskRunner(address=dask_address) as runner:
        runner.client  # noqa: B018 - connects, before the clock starts
        yield Compute(runner, slots, warnings, lambda: len(runner.client.nthreads()))


def _distinct(notices: Iterable[str | None]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, notices)))


@contextmanager
def _connect(address: str) -> Iterator["Client"]:
    try:
        import prefect_dask  # noqa: F401
        from distributed import Client
    except ImportError as error:
        raise UsageError('Dask is not installed. Install Orepass with its extra: pip install ".[dask]"') from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise UsageError(f"'{address}' is not a Dask address such as tcp://scheduler:8786 ({error}).") from error
    except OSError as error:
        raise ServiceError(f"No Dask scheduler answers at {address}.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError as error:
            raise ServiceError(f"The Dask scheduler at {address} has no workers.") from error
        yield client


def _prepare_cluster(client: "Client", case: Case) -> None:
    """Have every process load our packages, and refuse a cluster on which the run could only fail or be wrong."""
    from distributed import WorkerPlugin
    from prefect.settings import get_current_settings

    folder, version, api = str(case.scratch.folder), engine_version(), get_current_settings().api.url

    # These are local so that they travel as code: until they have run, `flows` may mean something else over there.
    def load_packages() -> None:
        import orepass_launcher

        orepass_launcher.prepare_process()

    class LoadPackages(WorkerPlugin):
        idempotent = True

        def setup(self, worker: object) -> None:
            load_packages()

    def find_fault() -> str | None:
        from pathlib import Path

        import httpx

        from storage.stages import cache as stage_cache

        if stage_cache.engine_version() != version:
            return "has other versions of Orepass or its libraries than this machine"
        if not Path(folder).is_dir():
            return f"cannot see {folder}: the workspace must be shared, under the same path"
        try:
            if api and httpx.URL(api).host in ("127.0.0.1", "localhost"):
                httpx.get(f"{api}/health", trust_env=False, timeout=30)
        except httpx.ConnectError:
            return f"cannot reach Prefect at {api}: set PREFECT_API_URL to a server that every worker can reach"
        return None

    try:
        client.run_on_scheduler(load_packages)
        client.register_plugin(LoadPackages(), name="orepass")
    except ImportError as error:
        raise ServiceError(f"Install Orepass on the Dask scheduler and on every worker ({error}).") from error
    # A worker that dies just now is Dask's to replace.
    for worker, fault in client.run(find_fault, on_error="ignore").items():
        if fault:
            raise ServiceError(f"The Dask worker {worker} {fault}.")

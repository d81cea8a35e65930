"""When the catalog is rebuilt. That reads every stored run, so a call that makes hundreds of runs does it once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from storage.outages import patiently
from storage.results.catalog import refresh_catalog
from storage.workspace import Workspace

_will_refresh: ContextVar[bool] = ContextVar("will_refresh", default=False)


@contextmanager
def cataloguing(workspace: Workspace, warn: Callable[[str], object]) -> Iterator[None]:
    """Rebuild the catalog after the outermost such block. Until then the old one, if any, shows the new runs too."""
    is_outermost, runs_before = not _will_refresh.get(), patiently(workspace.run_ids)
    token = _will_refresh.set(True)
    try:
        yield
    finally:
        _will_refresh.reset(token)
        is_due = patiently(workspace.run_ids) != runs_before and (
            is_outermost or not patiently(workspace.catalog.exists)
        )
        if is_due and not refresh_catalog(workspace.root):
            warn("catalog.duckdb could not be replaced, perhaps because it is open. The next run tries again.")

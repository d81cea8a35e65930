"""The way into Orepass for the console, Prefect's workers and Dask's workers.

Three of our packages have common names. Processes start in the user's folder, which may hold a `tasks.py` or a
`flows/` of their own, so each process comes through here and loads ours by location.
"""

import io
import os
import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

_PACKAGES = ("orepass", "storage", "tasks", "flows")
_FLOWS = {"plan_design": "flows.plan", "plan_inbox": "flows.inbox"}

_ENVIRONMENT = {
    # Mine data is confidential.
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    # Child processes neither import from the current folder nor trip over an ε in a log line.
    "PYTHONSAFEPATH": "1",
    "PYTHONIOENCODING": "utf-8",
}


def prepare_process() -> None:
    """Load our packages from beside this file, and set the defaults that this process and its children need."""
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    for name in _PACKAGES:
        if name not in sys.modules:
            spec = spec_from_file_location(name, Path(__file__).parent / name / "__init__.py")
            assert spec and spec.loader
            sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # Redirected output on Windows would otherwise use a code page that lacks ε and many users' names.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    prepare_process()
    import_module("flows.cli.app").main()


def __getattr__(name: str) -> Any:
    """The flows, as deployment entry points: `orepass_launcher.plan_inbox`."""
    if name not in _FLOWS:
        raise AttributeError(f"module 'orepass_launcher' has no attribute {name!r}")
    prepare_process()
    import_module("flows.server.lifelines").end_with_owner()
    return getattr(import_module(_FLOWS[name]), name)


if __name__ == "__main__":
    main()

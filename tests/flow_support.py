"""Small mines, and ways to start and watch real processes."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import polars as pl
import psutil
import pytest

OREPASS = [sys.executable, "-P", str(Path(__file__).parents[1] / "orepass_launcher.py")]
PREFECT = [sys.executable, "-P", "-m", "prefect"]
# Far more than any test waits for, so a run with these ends only if it is stopped.
ENDLESS_MIP = ["--time-limit", "900", "--method", "paper", "--solver", "highs", "--epsilon", "0.02"]

ON_WINDOWS = sys.platform == "win32"
# The exit status after `os.kill(pid, 9)`, which on Windows too allows no clearing up.
KILLED = 9 if ON_WINDOWS else -9

posix_only = pytest.mark.skipif(ON_WINDOWS, reason="uses POSIX signals, limits or file modes")

# Windows sends Ctrl-C only to the console of the sender, so another process joins that console and ignores it.
_CTRL_C_IN_CONSOLE_OF = """
import ctypes, sys
kernel = ctypes.WinDLL("kernel32", use_last_error=True)
kernel.FreeConsole()
if not (
    kernel.AttachConsole(int(sys.argv[1]))
    and kernel.SetConsoleCtrlHandler(None, True)
    and kernel.GenerateConsoleCtrlEvent(0, 0)
):
    raise ctypes.WinError(ctypes.get_last_error())
"""


def write_mine(folder, stope_value=100, scenario=""):
    """One crew drives a decline in periods 1-2, then mines a stope in 3-5. A second stope loses money."""
    folder.mkdir(parents=True, exist_ok=True)
    activities = f"id,duration,value,crew\ndecline,2,-10,1\nstope,3,{stope_value},1\nwaste,1,-5,1\n"
    (folder / "activities.csv").write_text(activities)
    (folder / "precedences.csv").write_text("predecessor,successor\ndecline,stope\ndecline,waste\n")
    (folder / "resources.csv").write_text("resource,capacity\ncrew,1\n")
    (folder / "scenario.toml").write_text(f"horizon = 8\ndiscount_rate = 0.001\n{scenario}")
    return folder


def best_npv(stope_value=100):
    return pytest.approx(-10 / 1.001**2 + stope_value / 1.001**5)


def write_bad_mine(folder):
    write_mine(folder)
    (folder / "precedences.csv").write_text("predecessor,successor\ndecline,ghost\n")
    return folder


def write_impossible_mine(folder):
    write_mine(folder)
    activities = "id,duration,value,crew,mandatory,deadline\ndecline,2,-10,1,,\nstope,3,100,1,true,4\nwaste,1,-5,1,,\n"
    (folder / "activities.csv").write_text(activities)
    return folder


def runs_in(workspace):
    """The row of `runs` of each published run, oldest first. Reading every table shows that each run is whole."""
    from storage.results import schema

    rows = []
    for folder in sorted((workspace / "results").glob("*")):
        tables = {name: pl.read_parquet(folder / f"{name}.parquet", glob=False) for name in schema.TABLES}
        rows += tables["runs"].to_dicts()
    return rows


def orepass(*arguments, cwd=None, **environment):
    return subprocess.run(
        [*OREPASS, *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, **environment},
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )


@contextmanager
def started(command, log, cwd=None, **environment):
    """A process in a group of its own, which is ended afterwards along with its children."""
    with log.open("ab") as output:
        process = psutil.Popen(
            list(map(str, command)),
            cwd=cwd,
            env={**os.environ, **environment},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
            # A test run that was put in the background ignores Ctrl-C, and its children would too.
            preexec_fn=None if ON_WINDOWS else lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # a console of its own
        )
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in (*process.children(recursive=True), process):
                with suppress(psutil.Error):  # Windows denies access to one that is ending
                    member.kill()
        process.wait()
        print(log.read_text(encoding="utf-8", errors="replace"))


def press_ctrl_c(process):
    """In the terminal of a process from `started`, so that it reaches all who have not left that."""
    if ON_WINDOWS:
        subprocess.run([sys.executable, "-c", _CTRL_C_IN_CONSOLE_OF, str(process.pid)], check=True, timeout=240)
    else:
        os.killpg(process.pid, signal.SIGINT)


def eventually(condition, seconds=480 if ON_WINDOWS else 240):
    """The first true value of `condition()`. The limit only ends a test that has hung."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.2)
    return value


def solvers_of(process):
    """The HiGHS processes below `process`. In a Windows venv each is two: a launcher, and then its child."""
    found = []
    for child in process.children(recursive=True):
        with suppress(psutil.Error, OSError):  # Windows cannot read one that is starting or ending
            if "highs_" in " ".join(child.cmdline()[1:4]):
                found.append(child)
    return found


def have_ended(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and (ON_WINDOWS or process.status() != psutil.STATUS_ZOMBIE):
                return False
    return True


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Api:
    """Prefect's REST API, as its UI reads it."""

    def __init__(self, url, password=None):
        self.url = url
        self._client = httpx.Client(
            base_url=url, auth=password and tuple(password.split(":")), trust_env=False, timeout=60
        )

    def get(self, path):
        return self._request("GET", path)

    def post(self, path, **body):
        return self._request("POST", path, json=body)

    def _request(self, method, path, **content):
        # Like Prefect's own client, try again while the server's SQLite file is busy.
        while (response := self._client.request(method, path, **content)).status_code == 503:
            time.sleep(0.2)
        return response.raise_for_status().json()

    def flow_runs(self, name):
        return self.post("/flow_runs/filter", flow_runs={"name": {"any_": [name]}}, sort="START_TIME_ASC")

    def of_run(self, kind, flow_run):
        """The `task_runs`, `logs` or `artifacts` of a flow run."""
        return self.post(f"/{kind}/filter", **{kind: {"flow_run_id": {"any_": [flow_run["id"]]}}})

    def state(self, flow_run):
        return self.get(f"/flow_runs/{flow_run['id']}")["state"]

    def cancel(self, flow_run):
        """As the UI's button does."""
        self.post(f"/flow_runs/{flow_run['id']}/set_state", state={"type": "CANCELLING"}, force=True)

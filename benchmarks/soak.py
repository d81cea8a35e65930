"""Kill `orepass run` and `orepass serve` at random moments, and check what each kill leaves. Linux only.

    python benchmarks/soak.py --kills 100

Each command plans two small mines, whose values change at every start. A kill falls either before its first result,
or between that and the end of its work. After each one, no process may be left, and every published run must be whole
and right. The next start that is let live must plan, and a restarted `serve` must have closed the runs that died.
"""

import ctypes
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import httpx
import psutil
import pyarrow.parquet as pq
from harness import argument_parser, print_header, print_row

from storage.results import schema
from storage.results.catalog import connect

START_UP_SHARE = 0.3
PLAN_SECONDS = 180
EXIT_SECONDS = 30
FAULTS = ("Torn runs", "Processes left", "Next start failed", "Still shown as running")
_PR_SET_CHILD_SUBREAPER = 36


def descendants() -> list[psutil.Process]:
    alive = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive


def kill_everything() -> None:
    while alive := descendants():
        for process in alive:
            with suppress(psutil.NoSuchProcess):
                process.kill()


KILLS: dict[str, Callable[[int], None]] = {
    "kill -9": lambda pid: os.kill(pid, signal.SIGKILL),
    "terminal closed": lambda pid: os.killpg(pid, signal.SIGHUP),
    "kill -9 of every process": lambda _: kill_everything(),
}


def within(seconds: float, condition: Callable[[], object]) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


class Site:
    """One command's inbox, workspace and Prefect home, kept from kill to kill."""

    def __init__(self, folder: Path, command: str) -> None:
        self.folder, self.command, self.value = folder, command, 100
        self.mines = [folder / "inbox" / name for name in ("first", "second")]
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self.port = listener.getsockname()[1]

    def start(self) -> subprocess.Popen:
        self.value += 10
        for offset, mine in enumerate(self.mines):
            mine.mkdir(parents=True, exist_ok=True)
            activities = f"id,duration,value,crew,ore\ndecline,2,-10,1,0\nstope,3,{self.value + offset},1,1\n"
            (mine / "activities.csv").write_text(activities)
            (mine / "precedences.csv").write_text("predecessor,successor\ndecline,stope\n")
            (mine / "resources.csv").write_text("resource,capacity\ncrew,1\nore,1\n")
            (mine / "scenario.toml").write_text("horizon = 8\ndiscount_rate = 0.001\n")
        serving = ["--port", str(self.port), "--settle", "0", "--cron", "* * * * * */3"]
        command = [sys.executable, "-m", "orepass_launcher", self.command, "--workers", "1"]
        environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "OREPASS_"))},
            "TMPDIR": str(self.folder),
            "PREFECT_HOME": str(self.folder / "prefect"),
            "PREFECT_RUNNER_POLL_FREQUENCY": "1",
            "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "1",
            "PREFECT_SERVER_SERVICES_SCHEDULER_MAX_RUNS": "3",
        }
        self.started, self.earlier = datetime.now(UTC), set(self.runs())
        with (self.folder / "log").open("ab") as log:
            return subprocess.Popen(
                [*command, *(serving if self.command == "serve" else self.mines)],
                cwd=self.folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # even under nohup
            )

    def runs(self) -> list[Path]:
        return list((self.folder / "workspace" / "results").glob("*"))

    def new_runs(self) -> set[Path]:
        return set(self.runs()) - self.earlier

    def plans(self, process: subprocess.Popen, count: int = 1) -> bool:
        within(PLAN_SECONDS, lambda: len(self.new_runs()) >= count or process.poll() is not None)
        return len(self.new_runs()) >= count

    def is_whole(self) -> bool:
        """Whether the new runs have every table and the optimum, and the catalog shows every run."""
        try:
            for run in self.new_runs():
                tables = {name: pq.read_table(run / f"{name}.parquet") for name in schema.TABLES}
                (row,) = tables["runs"].select(["mine", "npv"]).to_pylist()
                optimum = -10 / 1.001**2 + (self.value + (row["mine"] == "second")) / 1.001**5
                if abs(row["npv"] - optimum) > 1e-6 or not (run / "report.html").exists():
                    return False
            if not self.runs():
                return True
            with connect(self.folder / "workspace") as catalog:
                return catalog.sql("SELECT count(*) FROM runs").fetchall() == [(len(self.runs()),)]
        except Exception as error:
            print(f"{type(error).__name__}: {error}", file=sys.stderr)
            return False

    def shows_dead_runs(self) -> bool:
        if self.command != "serve":
            return False
        password = (self.folder / "prefect" / "orepass" / "password").read_text().strip()
        answer = httpx.post(
            f"http://127.0.0.1:{self.port}/api/flow_runs/filter",
            json={"flow_runs": {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}},
            auth=tuple(password.split(":")),
            trust_env=False,
            timeout=60,
        )
        since = [datetime.fromisoformat(run["state"]["timestamp"]) for run in answer.raise_for_status().json()]
        return any(moment < self.started for moment in since)


def time_one_life(site: Site) -> tuple[float, float]:
    """Seconds to the first result, and from there to the end of the work."""
    process, began = site.start(), time.monotonic()
    if not site.plans(process):
        sys.exit(f"`orepass {site.command}` plans nothing: see {site.folder / 'log'}")
    first = time.monotonic()
    within(PLAN_SECONDS, (site.folder / "workspace" / "catalog.duckdb").exists)
    site.plans(process, 2)
    times = first - began, time.monotonic() - first + 0.5
    kill_everything()
    return times


def soak(site: Site, kills: int, chance: random.Random) -> Counter:
    start_up, work = time_one_life(site)
    tally: Counter = Counter()

    def start_and_check() -> subprocess.Popen:
        process = site.start()
        has_planned = site.plans(process)
        tally["Next start failed"] += not has_planned
        tally["Still shown as running"] += has_planned and site.shows_dead_runs()
        return process

    def kill_soon(process: subprocess.Popen, seconds: float, moment: str) -> None:
        time.sleep(chance.uniform(0, seconds))
        if tally["Kills"] < kills and process.poll() is None:
            how = chance.choice(list(KILLS))
            KILLS[how](process.pid)
            tally.update(["Kills", moment])
            tally["Processes left"] += 0 if within(EXIT_SECONDS, lambda: not descendants()) else len(descendants())
            print(f"{site.command}, {how}: {dict(tally)}", file=sys.stderr, flush=True)
        kill_everything()
        process.wait()
        tally["Torn runs"] += not site.is_whole()

    while tally["Kills"] < kills:
        if chance.random() < START_UP_SHARE:
            kill_soon(site.start(), start_up, "In start-up")
        kill_soon(start_and_check(), work, "At work")
    kill_soon(start_and_check(), 0, "At work")  # only to check the last kill
    return tally


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--serve-share", type=float, default=0.25, help="the share of the kills that hit `serve`")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    # Orphans become our children, so that none can hide.
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    folder, chance = Path(tempfile.mkdtemp(prefix="orepass-soak-")), random.Random(arguments.seed)
    of_serve, faults = round(arguments.kills * arguments.serve_share), 0
    columns = ("Kills", "In start-up", "At work", *FAULTS)
    print_header("Command", *columns)
    try:
        for command, kills in {"serve": of_serve, "run": arguments.kills - of_serve}.items():
            tally = soak(Site(folder / command, command), kills, chance)
            print_row(f"`{command}`", *(tally[column] for column in columns))
            faults += sum(tally[fault] for fault in FAULTS)
    finally:
        kill_everything()
    if faults:
        sys.exit(f"The logs and workspaces are in {folder}")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()

"""A Prefect server on loopback that lives exactly as long as its parent. Run as a script by `flows.server.local`.

It prints its port once it answers, and ends when its standard input closes, which even SIGKILL of the parent causes.
Its argument is a port, or else a folder for a temporary server: no UI, and a database that no other run shares.
"""

import gc
import os
import shutil
import socket
import sqlite3
import sys
import threading
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

_GRACE_SECONDS = 10


def main(port: int, private: Path | None) -> None:
    # On Windows a pending read of standard input blocks the loading of some libraries, so read a copy of it.
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    parent_gone = threading.Event()
    threading.Thread(target=_follow_parent, args=(lifeline, parent_gone, private), daemon=True).start()
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        sys.exit(f"Port {port} is not free ({error.strerror}). Choose another with --port.")
    # Small replies would otherwise wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    is_new = private is not None and _prepare_database(private)

    gc.disable()  # the imports make millions of objects and no garbage
    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def main_loop(self) -> None:
            if private and is_new:
                _save_template(private / "prefect.db")
            gc.freeze()
            gc.enable()
            print(listener.getsockname()[1], flush=True)
            os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nobody reads the pipe after this
            await super().main_loop()

        async def on_tick(self, counter: int) -> bool:
            return parent_gone.is_set() or await super().on_tick(counter)

    app = create_app(ephemeral=private is not None)
    Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2, timeout_keep_alive=75)).run([listener])


def _follow_parent(lifeline: int, parent_gone: threading.Event, private: Path | None) -> None:
    while os.read(lifeline, 1):
        pass
    if private:
        shutil.rmtree(private, ignore_errors=True)
    else:
        parent_gone.set()
        threading.Event().wait(_GRACE_SECONDS)
    os._exit(0)


def _template() -> Path:
    return user_cache_path("orepass", appauthor=False) / f"prefect-{version('prefect')}.db"


def _prepare_database(private: Path) -> bool:
    """Start from a copy of an empty database, which saves migrating one. Returns whether there was none to copy."""
    database = private / "prefect.db"
    try:
        shutil.copyfile(_template(), database)
        with closing(sqlite3.connect(database)) as connection:
            is_new = connection.execute("PRAGMA quick_check").fetchone() != ("ok",)
            connection.execute("SELECT * FROM alembic_version")
    except (OSError, sqlite3.Error):
        is_new = True
    if is_new:
        database.unlink(missing_ok=True)
    os.environ.update(
        PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{database}",
        PREFECT_SERVER_DATABASE_MIGRATE_ON_START=str(is_new),
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION="false",
        PREFECT_SERVER_UI_ENABLED="false",
        # Nobody will read this server's history, and recording it takes a core from the solvers.
        PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_ENABLED="false",
        PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED="false",
        PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED="false",
    )
    return is_new


def _save_template(database: Path) -> None:
    partial = _template().with_suffix(f".{os.getpid()}")
    with suppress(OSError, sqlite3.Error):  # only the next start's speed depends on it
        partial.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(database)) as connection:
            connection.execute("VACUUM INTO ?", [str(partial)])
        partial.replace(_template())


if __name__ == "__main__":
    if sys.argv[1].isdigit():
        main(int(sys.argv[1]), None)
    else:
        main(0, Path(sys.argv[1]))

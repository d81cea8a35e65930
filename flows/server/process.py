"""A Prefect server on loopback that lives exactly as long as its parent. Run as a script by `flows.server.local`.

It prints its port once it answers, and ends when its standard input closes, which even SIGKILL of the parent causes.
Its arguments are a port and perhaps a workspace, whose reports it serves. Or else a folder, for a temporary server: no
UI, and a database that no other run shares.
"""

import gc
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

_GRACE_SECONDS = 10
_PORT_WAIT_SECONDS = 3
_ORIGINS = "PREFECT_SERVER_CORS_ALLOWED_ORIGINS"


def main(port: int, private: Path | None, workspace: Path | None = None) -> None:
    # On Windows a pending read of standard input blocks the loading of some libraries, so read a copy of it.
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    parent_gone, has_data = threading.Event(), threading.Event()
    threading.Thread(target=_follow_parent, args=(lifeline, parent_gone, has_data, private), daemon=True).start()
    listener = _listen(port)
    # Small replies would otherwise wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    is_new = private is not None and _prepare_database(private)

    gc.disable()  # the imports make millions of objects and no garbage
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.settings import PREFECT_SERVER_CORS_ALLOWED_ORIGINS, temporary_settings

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

    origins = _allowed_origins(listener.getsockname()[1])
    with temporary_settings({PREFECT_SERVER_CORS_ALLOWED_ORIGINS: ",".join(sorted(origins))}):
        app = _refusing_other_origins(create_app(ephemeral=True) if private else _lasting_app(workspace), origins)
    if not private:
        has_data.set()
    Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2, timeout_keep_alive=75)).run([listener])


def _lasting_app(workspace: Path | None) -> Any:
    from prefect.server.api.server import create_app
    from prefect.settings import PREFECT_UI_STATIC_DIRECTORY, get_current_settings, temporary_settings

    sys.path.insert(0, str(Path(__file__).parents[2]))  # our `flows`, whatever else has that name
    from flows.server.finished_runs import keep_finished_runs_finished
    from flows.server.home import ui_folder
    from flows.server.report_pages import with_report_pages

    del sys.path[0]
    _seed_lasting_database()
    keep_finished_runs_finished()
    settings = get_current_settings().server
    with temporary_settings({PREFECT_UI_STATIC_DIRECTORY: settings.ui.static_directory or str(ui_folder())}):
        app = create_app()
    password = settings.api.auth_string
    return with_report_pages(app, workspace, password.get_secret_value() if password else None) if workspace else app


def _listen(port: int) -> socket.socket:
    """The server of a parent that was killed a moment ago may still hold the port."""
    deadline = time.monotonic() + _PORT_WAIT_SECONDS
    while True:
        try:
            return socket.create_server(("127.0.0.1", port))
        except OSError as error:
            if time.monotonic() > deadline:
                sys.exit(f"Port {port} is not free ({error.strerror}). Choose another with --port.")
        time.sleep(0.1)


def _allowed_origins(port: int) -> set[str]:
    """Ours, and any that the user has named in Prefect's settings, as for a proxy. Its default would allow all."""
    from prefect.settings import get_current_settings

    api = get_current_settings().server.api
    named = api.cors_allowed_origins.split(",") if "cors_allowed_origins" in api.model_fields_set else []
    return {f"http://127.0.0.1:{port}", f"http://localhost:{port}", *filter(None, map(str.strip, named))}


def _refusing_other_origins(app: Any, origins: set[str]) -> Any:
    """CORS alone would only hide the answer from another site's page, and does not cover web sockets."""
    from starlette.responses import PlainTextResponse
    from starlette.websockets import WebSocketClose

    async def guard(scope: dict[str, Any], receive: Any, send: Any) -> None:
        origin = dict(scope.get("headers", ())).get(b"origin")
        if origin is None or origin.decode("latin-1") in origins or "*" in origins:
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await WebSocketClose()(scope, receive, send)
        else:
            await PlainTextResponse(f"This origin is not listed in {_ORIGINS}.", 403)(scope, receive, send)

    return guard


def _follow_parent(
    lifeline: int, parent_gone: threading.Event, has_data: threading.Event, private: Path | None
) -> None:
    while os.read(lifeline, 1):
        pass
    if private:
        shutil.rmtree(private, ignore_errors=True)
    elif has_data.is_set():
        parent_gone.set()
        threading.Event().wait(_GRACE_SECONDS)
    os._exit(0)


def _template() -> Path:
    return user_cache_path("orepass", appauthor=False) / f"prefect-{version('prefect')}.db"


def _seed_lasting_database() -> None:
    """Put a new SQLite database in place whole. One that was killed in mid-migration might never start again."""
    from prefect.settings import get_current_settings
    from sqlalchemy import make_url

    setting = get_current_settings().server.database.connection_url
    url = make_url(setting.get_secret_value()) if setting else None
    if not url or not url.drivername.startswith("sqlite") or not url.database or Path(url.database).exists():
        return
    database = Path(url.database)
    with suppress(OSError):
        database.parent.mkdir(0o700, exist_ok=True)
    with suppress(OSError), tempfile.TemporaryDirectory(prefix=".new-", dir=database.parent) as folder:
        if not _copy_template(Path(folder, "prefect.db")):
            # A temporary server leaves a template.
            command = [sys.executable, "-P", __file__, tempfile.mkdtemp(prefix="orepass-server-")]
            with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
                assert server.stdout
                next((line for line in server.stdout if line.strip().isdigit()), None)
            if not _copy_template(Path(folder, "prefect.db")):
                return
        os.link(Path(folder, "prefect.db"), database)  # unlike a rename, this replaces nothing


def _copy_template(database: Path) -> bool:
    """Whether there was a sound one to copy."""
    with suppress(OSError, sqlite3.Error):
        shutil.copyfile(_template(), database)
        with closing(sqlite3.connect(database)) as connection:
            connection.execute("SELECT * FROM alembic_version")
            if connection.execute("PRAGMA quick_check").fetchone() == ("ok",):
                return True
    database.unlink(missing_ok=True)
    return False


def _prepare_database(private: Path) -> bool:
    """Start from a copy of an empty database, which saves migrating one. Returns whether there was none to copy."""
    database = private / "prefect.db"
    is_new = not _copy_template(database)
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
        main(int(sys.argv[1]), None, *map(Path, sys.argv[2:]))
    else:
        main(0, Path(sys.argv[1]))

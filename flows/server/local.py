"""The Prefect server that a command talks to: the user's, or one of our own."""

import logging
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from flows.failures import ServiceError
from flows.server.home import LOOPBACK, new_password, password_for

_is_temporary = ContextVar("is_temporary", default=False)


class LocalServer:
    """Starts at once, in the background. Without a port it is temporary, and open to this process alone."""

    def __init__(self, port: int | None = None, password: str | None = None, workspace: Path | None = None) -> None:
        """With a port, it serves the reports of `workspace` too."""
        self.is_temporary = not port
        self.password = password if port else new_password()
        self._private = None if port else tempfile.mkdtemp(prefix="orepass-server-")
        self._url: str | None = None
        self._is_closing = False
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the server
        environment = dict(os.environ)
        environment.pop("PREFECT_SERVER_API_AUTH_STRING", None)
        if self.password:
            environment["PREFECT_SERVER_API_AUTH_STRING"] = self.password
        if port:
            environment.setdefault("PREFECT_SERVER_UI_API_URL", "/api")
            environment.setdefault("PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT", "false")
            environment["PREFECT_API_URL"] = f"http://127.0.0.1:{port}/api"
            if self.password:  # automations call the API too
                environment["PREFECT_API_AUTH_STRING"] = self.password
        arguments = [self._private or str(port), *([str(workspace)] if workspace else [])]
        self._process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("process.py"), *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=environment,
            # Ctrl-C is for us: the server must stay up while the best schedule is published.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def wait(self) -> str:
        """The API's address, once it answers."""
        assert self._process.stdout
        while self._url is None:
            line = self._process.stdout.readline()
            if not line:
                self._process.wait()
                raise self._failure("did not start")
            if line.strip().isdigit():
                self._url = f"http://127.0.0.1:{int(line)}/api"
        return self._url

    def missing_ui(self) -> ServiceError | None:
        """Why there is no UI, if there is none. Prefect starts without one, and tells only its own log."""
        import httpx
        from prefect.settings import get_current_settings

        base = self.wait().removesuffix("/api") + get_current_settings().server.ui.serve_base.rstrip("/")
        with suppress(httpx.HTTPError, ValueError, KeyError):
            if not httpx.get(f"{base}/ui-settings", trust_env=False, timeout=60).json()["available_uis"]:
                return self._failure("has no UI: it is turned off, or could not be unpacked")
        return None

    def wait_for_death(self) -> ServiceError | None:
        """Blocks until the server ends. None if that is because it was closed."""
        self._process.wait()
        return None if self._is_closing else self._failure("has died")

    def close(self) -> None:
        self._is_closing = True
        if not self._log.closed:
            self._process.communicate()
            self._log.close()
        if self._private:  # the server clears up too, but on Windows cannot delete the file it has open
            shutil.rmtree(self._private, ignore_errors=True)

    def _failure(self, what: str) -> ServiceError:
        self._log.seek(0)
        cause = self._log.read().decode(errors="replace").strip().splitlines()[-5:]
        return ServiceError("\n".join([f"The Prefect server {what}.", *cause]))


def is_temporary() -> bool:
    """Whether the server that we are connected to ends with this command."""
    return _is_temporary.get()


def configured_url() -> str | None:
    """The server named by PREFECT_API_URL, a Prefect profile or `prefect.toml`."""
    from prefect.settings import get_current_settings

    return get_current_settings().api.url or None


@contextmanager
def connected(server: LocalServer | None) -> Iterator[str]:
    """Point Prefect at `server`, or else check that the configured one answers. Yields the API's address."""
    from prefect import context, settings
    from prefect.events.clients import NullEventsClient
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    updates: dict[Any, Any] = {}
    if server:
        _bypass_proxy()
        updates[settings.PREFECT_API_URL] = server.wait()
        password = server.password
    else:
        password = None if settings.get_current_settings().api.auth_string else password_for(configured_url() or "")
        if password:
            _bypass_proxy()
    if password:
        updates[settings.PREFECT_API_AUTH_STRING] = password
        updates[settings.PREFECT_API_KEY] = None
    if server and server.is_temporary:
        updates[settings.PREFECT_LOGGING_TO_API_ENABLED] = False
        updates[settings.PREFECT_CLIENT_CSRF_SUPPORT_ENABLED] = False
    with settings.temporary_settings(updates), ExitStack() as stack:
        # A thread without our context falls back on these, and would start a second server of Prefect's own.
        stack.callback(setattr, context, "GLOBAL_SETTINGS_CONTEXT", context.GLOBAL_SETTINGS_CONTEXT)
        context.GLOBAL_SETTINGS_CONTEXT = context.get_settings_context()
        stack.callback(_is_temporary.reset, _is_temporary.set(bool(server and server.is_temporary)))
        if server and server.is_temporary:
            # Nobody reads a temporary server's events, and a backlog of them would hold up our exit for minutes.
            EventsWorker.set_client_override(NullEventsClient)
            stack.callback(EventsWorker.set_client_override, None)
        url = configured_url()
        assert url
        if not server:
            _check_answers(url)
        try:
            yield url
        finally:
            # Before the server goes: Prefect would otherwise retry each leftover item at exit.
            APILogWorker.drain_all()
            EventsWorker.drain_all()


def quieten_console() -> None:
    """Keep Prefect's log off the terminal, where we show our own progress, unless the user chose a level."""
    import prefect.main  # noqa: F401 - sets up the handlers

    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        for name in ("", "prefect", "prefect.flow_runs", "prefect.task_runs"):
            for handler in logging.getLogger(name).handlers:
                if isinstance(handler, logging.StreamHandler):
                    handler.setLevel(logging.CRITICAL + 1)


def _bypass_proxy() -> None:
    """A company proxy cannot reach this machine's loopback."""
    from urllib.request import getproxies

    # Setting NO_PROXY alone would hide the proxies of Windows' registry, which other connections may need.
    for scheme, address in getproxies().items():
        os.environ.setdefault(f"{scheme}_proxy", address)
    os.environ["no_proxy"] = ",".join(filter(None, [os.environ.get("no_proxy"), *LOOPBACK]))


def _check_answers(url: str) -> None:
    import httpx
    from prefect import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    shown = httpx.URL(url).copy_with(userinfo=b"")
    try:
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}), get_client(sync_client=True) as client:
            client.hello()
    except (httpx.HTTPError, RuntimeError) as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403):
            raise ServiceError(f"The Prefect server at {shown} refused us. Set PREFECT_API_AUTH_STRING.") from error
        raise ServiceError(
            f"No Prefect server answers at {shown}. Start it, or unset PREFECT_API_URL to use a temporary one."
        ) from error

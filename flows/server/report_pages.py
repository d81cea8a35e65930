"""Serves a workspace's reports beside Prefect's API and behind its password. The UI will not link to a file."""

import re
import secrets
from base64 import b64encode
from contextlib import suppress
from pathlib import Path

from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route, Router
from starlette.types import ASGIApp, Receive, Scope, Send

ROUTE = "/orepass/"
"""Below the API's address. A page's path in the workspace follows, so that links between pages hold."""
ADDRESS = f"/api{ROUTE}"

# A sandbox has no origin, so a report's scripts can read neither the API nor the password that the UI has stored.
SANDBOX = (
    "sandbox allow-scripts allow-modals allow-downloads; default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'unsafe-inline'; img-src data: blob:; form-action 'none'; frame-ancestors 'none'"
)
_PAGES = re.compile(r"results/[\w-]+/report\.html|reports/what-ifs-[\w-]+\.html")

# Following a link sends no password. This page trades the UI's for a ticket: a cookie would go to every local port.
_LOG_IN = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,"><title>Log in · Orepass</title>
<form hidden style="font: 1rem sans-serif; margin: 3rem">
  <label>The password of Prefect's UI, as user:password <input type="password" autofocus></label>
  <button>Open the report</button> <output></output>
</form>
<script>
const form = document.forms[0], [password, , refusal] = form.elements;
async function enter(encoded) {
  const answer = await fetch(location.pathname, { method: "POST", headers: { Authorization: `Basic ${encoded}` } });
  if (answer.ok) location.replace(`?ticket=${await answer.text()}${location.hash}`);
  else form.hidden = false;
  return answer;
}
form.onsubmit = async (event) => {
  event.preventDefault();
  const answer = await enter(btoa(String.fromCharCode(...new TextEncoder().encode(password.value.trim()))));
  if (!answer.ok) refusal.value = await answer.text();
};
enter(localStorage.getItem("prefect-password"));
</script></html>
"""


def with_report_pages(app: ASGIApp, workspace: Path, password: str | None) -> ASGIApp:
    pages = Router([Route(ADDRESS + "{page:path}", _Pages(workspace, password).answer, methods=["GET", "POST"])])

    async def dispatch(scope: Scope, receive: Receive, send: Send) -> None:
        await (pages if scope.get("path", "").startswith(ADDRESS) else app)(scope, receive, send)

    return dispatch


class _Pages:
    def __init__(self, workspace: Path, password: str | None) -> None:
        self._root = workspace.resolve()
        self._authorization = b"Basic " + b64encode(password.encode()) if password else None
        self._tickets: dict[str, str] = {}
        """Each opens one page, once, so an address that is copied from the browser gives nothing away."""

    def answer(self, request: Request) -> Response:
        page = request.path_params["page"]
        if request.method == "POST":
            if not self._has_password(request):
                return PlainTextResponse("That is not the password.", 401)
            self._tickets[ticket := secrets.token_urlsafe()] = page
            return PlainTextResponse(ticket)
        if not self._has_password(request) and self._tickets.pop(request.query_params.get("ticket", ""), None) != page:
            return HTMLResponse(_LOG_IN, 401, {"Content-Security-Policy": "frame-ancestors 'none'"})
        if (content := self._read(page)) is None:
            return PlainTextResponse("There is no such report in the workspace that is served here.", 404)
        return HTMLResponse(content, headers={"Content-Security-Policy": SANDBOX, "Cache-Control": "no-store"})

    def _has_password(self, request: Request) -> bool:
        given = request.headers.get("Authorization", "").encode("latin-1")
        return self._authorization is None or secrets.compare_digest(given, self._authorization)

    def _read(self, page: str) -> bytes | None:
        file = self._root / page
        with suppress(OSError, RuntimeError):  # the second is a loop of links
            if _PAGES.fullmatch(page) and file.resolve() == file and file.is_file():
                return file.read_bytes()
        return None

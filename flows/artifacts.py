"""What published runs leave in Prefect's UI."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

import httpx
from prefect import get_client, get_run_logger
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from flows.server.report_pages import ADDRESS, ROUTE, SANDBOX
from storage.results.ranked_warnings import dearest_first
from storage.workspace import Workspace
from tasks.records import RunSummary
from tasks.wording import headline, solve_table, standing


def as_text(text: object) -> str:
    """Users' text stays text in Markdown."""
    return re.sub(r"([\\`*_\[\]<>|&!#~])", r"\\\1", " ".join(str(text).split()))


def post_artifacts(summary: RunSummary, workspace: Workspace) -> None:
    label = as_text(summary.label)
    facts = [*headline(summary), ("Results", str(summary.folder))]
    page = [f"## {label}", "", *(f"- **{name}:** {as_text(value)}" for name, value in facts)]
    if summary.report:
        if link := _link("Open the report", summary.report, workspace):
            page[1:1] = ["", link]
        command = f'orepass report --open "{summary.folder}"'
        page += [f"- **Report:** {as_text(summary.report)}", f"- **To open it:** {as_text(command)}"]
    page += [f"- **Warning:** {as_text(warning)}" for warning in (*summary.advice, *dearest_first(summary.warnings))]
    funnel = [{"step": step, "activities": count} for step, count in summary.funnel]
    with _sending():
        create_table_artifact(funnel, "preprocessing", f"{label}: activities left after each step")
        create_table_artifact(solve_table(summary), "solves", f"{label}: each ε, and the search after them")
        create_markdown_artifact("\n".join(page), "summary", f"{label}: {standing(summary.npv, summary.upper_bound)}")


def post_what_ifs(mine: str, page: Path, workspace: Workspace) -> None:
    label = as_text(mine)
    lines = [f"## {label}", _link("Compare the what-ifs", page, workspace), f"**Page:** {as_text(page)}"]
    with _sending():
        create_markdown_artifact("\n\n".join(filter(None, lines)), "what-ifs", f"{label}: its scenarios side by side")


def post_reports(run_ids: Mapping[str, Sequence[str]], workspace: Workspace) -> None:
    """For each design, given with its runs, links to the first one's report and to their comparison."""
    lines = []
    for design, (first, *_) in run_ids.items():
        pages = {"report": workspace.results / first / "report.html", "what-ifs": workspace.what_if_page(first)}
        if links := [link for text, page in pages.items() if (link := _link(text, page, workspace))]:
            lines.append(f"- **{as_text(design)}:** {', '.join(links)}")
    if lines:
        with _sending():
            create_markdown_artifact("\n".join(lines), "reports", "The current plan of each design")


def _link(text: str, page: Path, workspace: Workspace) -> str | None:
    """None unless the server has this page: it may not be ours, or may serve another workspace."""
    path = page.relative_to(workspace.root).as_posix()
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        # A proxy may answer any address with a page of its own.
        if cast(Any, client).request("HEAD", ROUTE + path).headers.get("Content-Security-Policy") == SANDBOX:
            return f"[{text}]({ADDRESS}{path})"  # without a host, so that it holds through a tunnel or on a new port
    return None


@contextmanager
def _sending() -> Iterator[None]:
    try:
        yield
    except httpx.HTTPError as error:
        get_run_logger().warning("The run is published, but its artifacts could not be sent: %s", error)

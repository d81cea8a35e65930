"""What a published run leaves in Prefect's UI."""

import re

import httpx
from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from storage.results.ranked_warnings import dearest_first
from tasks.records import RunSummary
from tasks.wording import headline, solve_table, standing


def as_text(text: object) -> str:
    """Users' text stays text in Markdown."""
    return re.sub(r"([\\`*_\[\]<>|&!#~])", r"\\\1", " ".join(str(text).split()))


def post_artifacts(summary: RunSummary) -> None:
    label = as_text(summary.label)
    facts = [*headline(summary), ("Results", str(summary.folder))]
    page = [f"## {label}", "", *(f"- **{name}:** {as_text(value)}" for name, value in facts)]
    if summary.report:
        # Browsers may refuse to follow a link from a web page to a file, so the command is given too.
        page[1:1] = ["", f"[Open the report](<{summary.report.resolve().as_uri()}>), or use the command below."]
        command = f'orepass report --open "{summary.folder}"'
        page += [f"- **Report:** {as_text(summary.report)}", f"- **To open it:** {as_text(command)}"]
    page += [f"- **Warning:** {as_text(warning)}" for warning in (*summary.advice, *dearest_first(summary.warnings))]
    funnel = [{"step": step, "activities": count} for step, count in summary.funnel]
    try:
        create_table_artifact(funnel, "preprocessing", f"{label}: activities left after each step")
        create_table_artifact(solve_table(summary), "solves", f"{label}: each ε, and the search after them")
        create_markdown_artifact("\n".join(page), "summary", f"{label}: {standing(summary.npv, summary.upper_bound)}")
    except httpx.HTTPError as error:
        get_run_logger().warning("The run is published, but its artifacts could not be sent: %s", error)

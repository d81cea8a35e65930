"""What `orepass run` shows: live progress and messages on standard error, and summaries on standard output."""

import sys
import time
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskID, TextColumn, TimeElapsedColumn

from flows.observer import Observer
from orepass.core.wording import counted
from storage.results.ranked_warnings import dearest_first
from tasks.records import RunSummary
from tasks.wording import headline

_LINE_SECONDS = 5.0


class Terminal(Observer):
    """On a terminal progress moves in place. In a log file it is a line every few seconds."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._messages = _console(stderr=True)
        self._summaries = self._messages if as_json else _console(stderr=False)
        self._bars = Progress(
            SpinnerColumn("line"),
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=12),
            TimeElapsedColumn(),
            console=self._messages,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
        )
        self._bar_of: dict[str, TaskID] = {}
        self._last_line: dict[str, tuple[float, str]] = {}
        self._warned: dict[tuple[str, str], str] = {}
        """By batch and warning: the run under which it was said."""

    def say(self, message: str, style: str | None = None) -> None:
        self._messages.print(message, style=style, soft_wrap=True)

    def show_progress(self, run_id: str, text: str, share: float) -> None:
        if self._messages.is_interactive:
            if run_id not in self._bar_of:
                self._bar_of[run_id] = self._bars.add_task(text, total=1.0)
                self._bars.start()
            self._bars.update(self._bar_of[run_id], description=text, completed=share)
            return
        shown_at, shown = self._last_line.get(run_id, (-_LINE_SECONDS, ""))
        has_first_figures = "NPV" in text and "NPV" not in shown
        if has_first_figures or (text != shown and time.monotonic() - shown_at >= _LINE_SECONDS):
            self._last_line[run_id] = time.monotonic(), text
            self.say(text)

    def end_progress(self, run_id: str) -> None:
        self._last_line.pop(run_id, None)
        if run_id in self._bar_of:
            self._bars.remove_task(self._bar_of.pop(run_id))
            if not self._bar_of:
                self._bars.stop()

    def show_published(self, summary: RunSummary) -> None:
        # While other runs' bars are live, only their own console can print above them.
        console = self._messages if self._bar_of and self._summaries.is_terminal else self._summaries
        places = [("Results", summary.folder), *([("Report", summary.report)] if summary.report else [])]
        with console:
            console.print(f"\n{summary.label}", style="bold")
            for name, value in (*headline(summary), *places):
                console.print(f"  {name:<12} {value}", soft_wrap=True)
        self._warn(summary)

    def _warn(self, summary: RunSummary) -> None:
        """The scenarios of a design share the warnings about it, which are said under the first to be published."""
        repeats = 0
        for warning in (*summary.advice, *dearest_first(summary.warnings)):
            is_new = self._warned.setdefault((summary.batch_id, warning), summary.run_id) == summary.run_id
            if is_new or warning in summary.advice:
                self.say(f"  Warning: {warning}", "yellow")
            else:
                repeats += 1
        if repeats:
            self.say(f"  Also {counted(repeats, 'warning')} given above.", "yellow")

    def show_comparison(self, page: Path) -> None:
        self._summaries.print(f"\nThe scenarios side by side: {page}", soft_wrap=True)


def _console(stderr: bool) -> Console:
    is_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=None if is_terminal else 120)

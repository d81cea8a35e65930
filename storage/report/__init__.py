"""Reports that open offline: one for a run, and one for a batch of what-ifs."""

from storage.report.run_page import write_report
from storage.report.what_if_page import write_what_if_report

__all__ = ["write_report", "write_what_if_report"]

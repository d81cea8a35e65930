"""Keeps a run's log to its story."""

import logging

from flows.failures import explain


def tidy_run_logs() -> None:
    logging.getLogger("prefect.flow_runs").addFilter(_drop_expected_traceback)
    logging.getLogger("prefect.task_runs").addFilter(_drop_expected_traceback)
    logging.getLogger("prefect.task_runs").addFilter(_is_news)


def _drop_expected_traceback(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    if error and (explanation := explain(error)):
        record.msg, record.args, record.exc_info = explanation[1], (), None
    return True


def _is_news(record: logging.LogRecord) -> bool:
    """The UI's graph already shows which tasks are done."""
    return record.getMessage() != "Finished in state Completed()"

"""Serve the flows as deployments, until the process is stopped."""

import os
import sys
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import cast
from uuid import UUID

from flows.failures import ExitStatus, UsageError
from flows.parameters import PlanOptions
from flows.server.home import lasting_password, password_file
from flows.server.lifelines import owning_children
from flows.server.local import LocalServer, configured_url, connected
from orepass.core.wording import counted
from storage.workspace import Workspace


def serve_inbox(
    inbox: Path,
    workspace: Path,
    options: PlanOptions,
    *,
    cron: str,
    timezone: str | None,
    settle_seconds: float,
    name: str,
    port: int,
    with_password: bool,
) -> None:
    import prefect
    from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
    from prefect.client.schemas.schedules import CronSchedule
    from prefect.types.entrypoint import EntrypointType
    from pydantic import ValidationError
    from tzlocal import get_localzone_name

    import orepass_launcher
    from flows.server.recovery import recover_deployments, update_missed_runs

    timezone = timezone or get_localzone_name() or "UTC"
    try:
        schedule = CronSchedule(cron=cron, timezone=timezone)
    except ValidationError as error:
        raise UsageError(f"Cannot schedule '{cron}' in {timezone}: {error.errors()[0]['msg']}") from error
    if not name.strip() or set(name) & set("/%&><"):
        raise UsageError("--name must not be empty, or hold any of / % & > <")
    options.check()
    workspace = Workspace.create(workspace).root
    common = {"workspace": str(workspace), "options": options.as_form()}
    inbox = inbox.expanduser().resolve()
    if inbox.is_file():
        raise UsageError(f"The inbox {inbox} is a file. Name the folder that holds the designs.")
    inbox.mkdir(parents=True, exist_ok=True)

    with ExitStack() as stack:
        server, log_in = None, None
        if not configured_url():
            password, log_in = _choose_password(port, with_password)
            server = LocalServer(port, password, workspace)
            stack.callback(server.close)
            print("Starting a Prefect server...", flush=True)
        url = stack.enter_context(connected(server))
        if server:
            threading.Thread(target=_end_with, args=(server,), daemon=True).start()
        scheduled = orepass_launcher.plan_inbox.to_deployment(
            name,
            schedules=[schedule],
            parameters={**common, "inbox": str(inbox), "settle_seconds": settle_seconds},
            # Also what keeps the runs missed during an outage from all being made afterwards.
            concurrency_limit=ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW),
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        on_request = orepass_launcher.plan_design.to_deployment(
            name, parameters={**common, "inbox": str(inbox)}, entrypoint_type=EntrypointType.MODULE_PATH
        )
        scheduled.entrypoint, on_request.entrypoint = "orepass_launcher.plan_inbox", "orepass_launcher.plan_design"
        if died := recover_deployments([f"{one.flow_name}/{name}" for one in (scheduled, on_request)]):
            print(f"Marked as crashed: {counted(died, 'run')} that the last stop cut short.")
        update_missed_runs(cast(UUID, scheduled.apply()))
        stack.enter_context(owning_children())
        print(f"Planning the designs in {inbox} at '{cron}' ({timezone}), into {workspace}.")
        ui_url = prefect.settings.get_current_settings().ui_url or url.removesuffix("/api")
        print((server and server.missing_ui()) or f"Follow it at {ui_url}")
        if log_in:
            print(log_in)
        print("Ctrl-C stops serving; the schedule is kept.", flush=True)
        prefect.serve(scheduled, on_request, pause_on_shutdown=False, print_starting_message=False)


def _choose_password(port: int, with_password: bool) -> tuple[str | None, str]:
    """The password of our server, and how to log in."""
    from prefect.settings import get_current_settings

    if not with_password:
        return None, "There is no password: anyone on this machine can run code as you through this server."
    if chosen := get_current_settings().server.api.auth_string:
        return chosen.get_secret_value(), "Log in with the value of PREFECT_SERVER_API_AUTH_STRING."
    password = lasting_password(port)
    shown = f"{password}, which is kept in" if sys.stdout.isatty() else "the line in"  # never in a log file
    return password, f"Log in with {shown} {password_file()}\nOther Prefect clients need it as PREFECT_API_AUTH_STRING."


def _end_with(server: LocalServer) -> None:
    """Without its server this process would look alive and plan nothing. A service manager can start both again."""
    if failure := server.wait_for_death():
        print(f"{failure}\nStart `orepass serve` again.", file=sys.stderr, flush=True)
        os._exit(ExitStatus.FAILED)

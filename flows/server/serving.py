"""Serve the flows as deployments, until the process is stopped."""

from contextlib import ExitStack
from pathlib import Path

from flows.failures import UsageError
from flows.parameters import PlanOptions
from flows.server.local import LocalServer, configured_url, connected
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
) -> None:
    import prefect
    from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
    from prefect.client.schemas.schedules import CronSchedule
    from prefect.types.entrypoint import EntrypointType
    from pydantic import ValidationError
    from tzlocal import get_localzone_name

    import orepass_launcher

    timezone = timezone or get_localzone_name() or "UTC"
    try:
        schedule = CronSchedule(cron=cron, timezone=timezone)
    except ValidationError as error:
        raise UsageError(f"Cannot schedule '{cron}' in {timezone}: {error.errors()[0]['msg']}") from error
    if not name.strip() or set(name) & set("/%&><"):
        raise UsageError("--name must not be empty, or hold any of / % & > <")
    options.check()
    common = {
        "workspace": str(Workspace.create(workspace).root),
        "options": options.model_dump(mode="json", exclude_defaults=True),
    }
    inbox = inbox.expanduser().resolve()
    if inbox.is_file():
        raise UsageError(f"The inbox {inbox} is a file. Name the folder that holds the designs.")
    inbox.mkdir(parents=True, exist_ok=True)

    with ExitStack() as stack:
        server = None if configured_url() else LocalServer(port)
        if server:
            stack.callback(server.close)
            print("Starting a Prefect server...", flush=True)
        url = stack.enter_context(connected(server))
        scheduled = orepass_launcher.plan_inbox.to_deployment(
            name,
            schedules=[schedule],
            parameters={**common, "inbox": str(inbox), "settle_seconds": settle_seconds},
            # Also what keeps the runs missed during an outage from all being made afterwards.
            concurrency_limit=ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW),
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        on_request = orepass_launcher.plan_design.to_deployment(
            name, parameters=common, entrypoint_type=EntrypointType.MODULE_PATH
        )
        scheduled.entrypoint, on_request.entrypoint = "orepass_launcher.plan_inbox", "orepass_launcher.plan_design"
        print(f"Planning the designs in {inbox} at '{cron}' ({timezone}), into {common['workspace']}.")
        print(f"Follow it at {prefect.settings.get_current_settings().ui_url or url.removesuffix('/api')}")
        print("Ctrl-C stops serving; the schedule is kept.", flush=True)
        prefect.serve(scheduled, on_request, pause_on_shutdown=False, print_starting_message=False)

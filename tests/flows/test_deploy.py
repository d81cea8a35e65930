import json
import os
import re
import subprocess
from pathlib import Path

import yaml

from tests.flow_support import PREFECT, best_npv, eventually, runs_in, started, write_mine

DEPLOY = Path(__file__).parents[2] / "deploy"
SECRET = "a-licence-secret-0123456789"


def test_the_work_pool_deployment_plans_an_inbox_and_keeps_licence_secrets(api, tmp_path, workspace):
    write_mine(tmp_path / "inbox" / "pooled")
    workspace.mkdir()
    (workspace / "tasks.py").write_text("raise SystemExit('the wrong module was imported')")
    # A licence that Gurobi rejects without going online.
    (tmp_path / "gurobi.lic").write_text(f"TYPE=NODE\nKEY={SECRET}\nPASSWORD={SECRET}\nWLSSECRET={SECRET}\n")
    environment = {
        "PREFECT_API_URL": api.url,
        "OREPASS_INBOX": str(tmp_path / "inbox"),
        "OREPASS_WORKSPACE": str(workspace),
        "GRB_LICENSE_FILE": str(tmp_path / "gurobi.lic"),
    }
    api.post("/work_pools/", name="orepass", type="process", base_job_template=process_job_template())
    # As an earlier version left it.
    flow = api.post("/flows/", name="plan-inbox")
    api.post("/deployments/", name="pool", flow_id=flow["id"], concurrency_limit=1)
    deploy = [*PREFECT, "deploy", "--all", "--no-prompt", "--prefect-file", DEPLOY / "prefect.yaml"]
    subprocess.run(deploy, cwd=tmp_path, env={**os.environ, **environment}, check=True)

    deployment = api.get("/deployments/name/plan-inbox/pool")
    assert deployment["global_concurrency_limit"] is None
    folders = {"workspace": str(workspace), "inbox": str(tmp_path / "inbox")}
    assert api.get("/deployments/name/plan-design/pool")["parameters"] == folders
    flow_run = api.post(f"/deployments/{deployment['id']}/create_flow_run", parameters={"settle_seconds": 0})
    worker = [*PREFECT, "worker", "start", "--pool", "orepass", "--run-once"]
    with started(worker, tmp_path / "log", tmp_path, **environment) as process:
        process.wait(300)
    assert eventually(lambda: api.state(flow_run)["type"] == "COMPLETED", 30)

    (run,) = runs_in(workspace)
    assert run["npv"] == best_npv()
    logs = json.dumps(api.of_run("logs", api.flow_runs("pooled")[0]))
    assert "HiGHS is used, although" in logs and SECRET not in logs + (tmp_path / "log").read_text(encoding="utf-8")
    assert not any(SECRET.encode() in file.read_bytes() for file in workspace.rglob("*") if file.is_file())


def process_job_template():
    from prefect.workers.process import ProcessWorker

    return ProcessWorker.get_default_base_job_template()


def test_the_compose_file_has_authentication_and_no_default_password():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    secrets = [
        value
        for service in services.values()
        for name, value in service["environment"].items()
        if re.search("PASSWORD|AUTH", name)
    ]
    assert "PREFECT_SERVER_API_AUTH_STRING" in services["server"]["environment"]
    assert len(secrets) == 5 and all(re.fullmatch(r"\$\{\w+:\?.*\}", value) for value in secrets)
    assert [port for service in services.values() for port in service.get("ports", [])] == ["127.0.0.1:4200:4200"]

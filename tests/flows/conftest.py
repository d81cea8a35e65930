import pytest

from flows.server.local import LocalServer, connected
from tests.flow_support import Api, free_port, write_mine


@pytest.fixture(scope="session")
def api():
    """One real Prefect server, with its UI, to which the flows of this process report."""
    from orepass.pipeline import warm_up

    server = LocalServer(free_port())
    try:
        warm_up()
        with connected(server) as url:
            yield Api(url)
    finally:
        server.close()


@pytest.fixture
def mine(tmp_path):
    """Named after the test, so that its flow runs can be told from the others on the server."""
    return write_mine(tmp_path / f"mine-{tmp_path.name}")


@pytest.fixture
def workspace(tmp_path):
    return tmp_path / "workspace"


@pytest.fixture
def plan(api, workspace):
    from flows.parameters import PlanOptions
    from flows.plan import plan_design

    return lambda source, **options: plan_design(str(source), str(workspace), PlanOptions(**options))

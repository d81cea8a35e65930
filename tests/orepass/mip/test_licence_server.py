import socket
import threading

import pytest

from orepass.errors import SolverUnavailableError
from orepass.mip.gurobi import licence_notice
from orepass.mip.solve import choose_solver


def probes():
    return [thread for thread in threading.enumerate() if thread.name == "gurobi-licence"]


def test_a_silent_licence_server_is_asked_once_and_not_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr("orepass.mip.gurobi._PROBE_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as server:
        licence = tmp_path / "gurobi.lic"
        licence.write_text(f"TOKENSERVER=127.0.0.1\nPORT={server.getsockname()[1]}\n")
        monkeypatch.setenv("GRB_LICENSE_FILE", str(licence))
        assert [choose_solver("auto", size, size) for size in (1, 5000)] == ["highs", "highs"]
        assert "did not answer within 0.2 s" in licence_notice("auto")
        with pytest.raises(SolverUnavailableError, match="did not answer"):
            choose_solver("gurobi", 1, 1)
        assert len(probes()) == 1
        server.settimeout(30)
        server.accept()[0].close()
    for thread in probes():
        thread.join(30)

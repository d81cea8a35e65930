"""Keeps every test away from the developer's own Prefect server, profile and workspace."""

import atexit
import os
import shutil
import tempfile

import orepass_launcher

for name in [name for name in os.environ if name.startswith(("PREFECT_", "OREPASS_"))]:
    del os.environ[name]
os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="orepass-tests-")
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)
# Orepass uses no blocks, and registering them is most of a new server's start.
os.environ["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
orepass_launcher.prepare_process()

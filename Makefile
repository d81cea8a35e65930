# Every target installs what it needs into .venv. On Windows, demo.cmd stands in for `make demo`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo install test test-windows lint check-package constraints

demo: $(VENV)/.installed
	$(BIN)/orepass demo

install: $(VENV)/.installed

# Two processes at most: each starts servers and solvers of its own.
test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile $(PYTEST_ARGS)

# On Linux, under Wine.
test-windows: .windows/.ready
	.ci/windows/test $(PYTEST_ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-package: $(BIN)/uv
	$(BIN)/python .ci/check_package.py wheel git

# Keeps the versions already pinned. `make constraints UPGRADE=--upgrade` moves to the newest.
constraints: $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet $(UPGRADE) --output-file constraints.txt

# uv is much faster, but only pip reads a site's pip.conf. Both compile bytecode, which start-up depends on.
install_project = $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -c constraints.txt -e '$(1)' \
	|| $(BIN)/python -m pip install -c constraints.txt -e '$(1)'
compile_project = $(BIN)/python -m compileall -q orepass storage tasks flows

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/uv
	@echo "Installing Orepass into $(VENV) ..."
	@$(call install_project,.)
	@$(compile_project)
	@touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	@echo "Installing Orepass and its development tools into $(VENV) ..."
	@$(call install_project,.[dev])
	@$(compile_project)
	@touch $@ $(VENV)/.installed

.windows/.ready: pyproject.toml constraints.txt demo.cmd .ci/windows/set-up | $(BIN)/uv
	.ci/windows/set-up $(BIN)
	@touch $@

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Orepass needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv

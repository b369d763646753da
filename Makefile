PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint benchmark pins

run: .venv/app-installed
	$(BIN)/mams app $(ARGS)

# Idle BLAS threads spin, and would take the cores from the other test processes.
test: .venv/tools-installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses=3 --dist=worksteal -m "not slow" $(ARGS)

lint: .venv/tools-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/tools-installed
	$(BIN)/python -m benchmarks.speed $(ARGS)

# Needs uv. Add ARGS=--upgrade for newer versions.
PIN := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate $(ARGS)
pins:
	$(PIN) pyproject.toml --group test -o requirements.txt
	$(PIN) --group dev -c requirements.txt -o requirements-dev.txt

.venv/app-installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps -e .
	$(BIN)/python -m mams_core.studies.warmup
	touch $@

.venv/tools-installed: .venv/app-installed requirements-dev.txt
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	touch $@

# Each target sets up what it needs. Another Python: make test PYTHON=python3.12 VENV=.venv312
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST_ARGS ?=

.PHONY: demo test test-desktop lint bench plugin

demo: $(VENV)/.engine
	$(BIN)/bluesite demo --out demo-plan

test: $(VENV)/.tools
	$(BIN)/python -m pytest -n auto --dist loadgroup $(PYTEST_ARGS)

# Only the tests that drive QGIS. In a later QGIS: .ci/with-new-qgis make test-desktop VENV=.venv-new-qgis
test-desktop: $(VENV)/.tools
	$(BIN)/python -m pytest tests/plugin/algorithms tests/plugin/forms tests/plugin/gui $(PYTEST_ARGS)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.engine
	$(BIN)/python benchmarks/solver.py

plugin:
	$(PYTHON) plugin/build_zip.py

$(VENV)/.engine: pyproject.toml
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'Bluesite needs Python 3.11 or later: add PYTHON=python3.11')"
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.tools: $(VENV)/.engine
	$(BIN)/python -m pip install --quiet --editable ".[test,lint]"
	touch $@

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint quick-experiments lowest circuits clean

demo: $(VENV)/.installed
	$(BIN)/hgp-stim demo

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -q -n 2

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The scripts behind results/, cut down to seconds and writing elsewhere.
quick-experiments: $(VENV)/.installed-dev
	PYTHON=$(BIN)/python bash experiments/quick.sh

# The demo on the lowest version of each dependency that pyproject.toml allows, in a scratch environment.
lowest: $(VENV)/.installed-dev
	PYTHON=$(BIN)/python bash .ci/lowest.sh

circuits: $(VENV)/.installed
	$(BIN)/python -m experiments.examples.circuits circuits

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ $(VENV)/.installed

clean:
	rm -rf out build dist .mypy_cache .pytest_cache .ruff_cache

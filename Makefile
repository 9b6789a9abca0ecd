PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test slow-tests distance-kernels decoder-kernels lint quick-scripts lowest circuits api notebook clean

demo: $(VENV)/.installed
	$(BIN)/hgp-stim demo

# The tests start hundreds of processes, which should not each compile the package again.
unexport PYTHONDONTWRITEBYTECODE

# A third worker uses the time in which tests of crashes and time limits only wait.
test: $(VENV)/.installed-dev
	$(MAKE) --no-print-directory -j 2 distance-kernels decoder-kernels
	$(BIN)/python -m pytest -q -n 3 --dist worksteal -m "not slow"

slow-tests: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -q -n 3 --dist worksteal -m slow

# Each fills numba's cache on a core of its own; otherwise both test workers would compile all of it.
distance-kernels:
	$(BIN)/hgp-stim distance sym-98-18-4 --program "CZ 0 9" >/dev/null

decoder-kernels:
	$(BIN)/hgp-stim run toric-3 --program "IDLE 2; M 0" --p 0.01 --shots 64 --min-confidence 0 >/dev/null

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The scripts behind results/, cut down to seconds and writing elsewhere.
quick-scripts: $(VENV)/.installed-dev
	PYTHON=$(BIN)/python bash scripts/quick.sh

# The demo on the lowest version of each dependency that pyproject.toml allows, in a scratch environment.
lowest: $(VENV)/.installed-dev
	PYTHON=$(BIN)/python bash .ci/lowest.sh

circuits: $(VENV)/.installed
	$(BIN)/python -m scripts.examples.circuits circuits

notebook: $(VENV)/.installed-dev
	$(BIN)/jupyter-execute docs/tutorial.ipynb

api: $(VENV)/.installed
	$(BIN)/python -m scripts.manual.api_page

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

# Each target sets up .venv by itself. It needs Python 3.11 or later: make PYTHON=python3.12 test

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint benchmark pandapipes

demo: $(VENV)/installed
	$(BIN)/gaslmp clear example:paper-4node

test: $(VENV)/installed-dev
	$(BIN)/pytest --quiet --numprocesses auto

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks

# pandapipes needs older versions of pandas and SciPy, so it gets an environment of its own.
pandapipes: $(VENV)/pandapipes/installed

$(VENV)/pandapipes/installed: benchmarks/requirements-pandapipes.txt | $(BIN)/python
	$(BIN)/python -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"gaslmp needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml requirements-dev.txt | $(BIN)/python
	$(INSTALL) --constraint requirements-dev.txt --editable .
	@touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(INSTALL) --requirement requirements-dev.txt
	@touch $@

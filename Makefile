# Each target sets up .venv by itself. It needs Python 3.11 or later: make PYTHON=python3.12 test

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint docs benchmark lowest newest pandapipes

demo: $(VENV)/installed
	$(BIN)/gaslmp clear example:paper-4node

test: $(VENV)/installed-dev
	$(BIN)/pytest --quiet --numprocesses auto

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The manual's reference tables and pictures, and then the manual itself, in site/.
docs: $(VENV)/installed-docs
	$(BIN)/python docs/reference_tables.py
	$(BIN)/python docs/pictures.py
	$(BIN)/zensical build --strict

$(VENV)/installed-docs: requirements-docs.txt $(VENV)/installed-dev
	$(INSTALL) --constraint requirements-dev.txt --requirement $<
	@touch $@

benchmark: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks

# Tests that between them use every dependency, on the lowest versions that pyproject.toml allows.
LOWEST_TESTS := tests/solver tests/case tests/audit tests/result/test_result.py \
	tests/result/test_saved.py tests/result/test_comparison.py tests/cli tests/intraday/test_steps.py \
	tests/market/test_references.py tests/market/test_diagnosis.py tests/market/test_ties.py \
	tests/intraday/test_linepack.py tests/studies/test_tables.py tests/report/test_files.py \
	tests/formats/test_gaslib.py tests/formats/test_tables_csv.py tests/formats/test_tables_workbook.py

lowest: $(VENV)/lowest/installed
	$(VENV)/lowest/bin/pytest --quiet --numprocesses auto --disable-warnings $(LOWEST_TESTS)

$(VENV)/lowest/installed: pyproject.toml requirements-dev.txt .ci/lowest.py | $(BIN)/python
	$(BIN)/python -m venv --clear $(@D)
	$(BIN)/python .ci/lowest.py > $(@D)/requirements.txt
	grep -iE '^(hypothesis|psutil|pyscipopt|pytest|pytest-xdist)==' requirements-dev.txt \
		>> $(@D)/requirements.txt
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check \
		--requirement $(@D)/requirements.txt --editable .
	@touch $@

# The newest Python on the PATH or in pyenv, with the newest libraries that pip allows on it.
NEWEST_PYTHON ?= $(shell $(PYTHON) .ci/newest.py)
NEWEST_TESTS := tests/case/test_case.py tests/result/test_saved.py tests/result/test_compact.py \
	tests/cli/test_commands.py tests/market/test_references.py tests/intraday/test_linepack.py \
	tests/studies/test_command.py tests/report/test_files.py tests/formats/test_gaslib.py

newest: $(VENV)/newest/installed
	$(VENV)/newest/bin/pytest --quiet --numprocesses auto $(NEWEST_TESTS)

$(VENV)/newest/installed: pyproject.toml | $(BIN)/python
	$(NEWEST_PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check \
		hypothesis pillow psutil pyscipopt pytest pytest-xdist --editable '.[parquet]'
	@touch $@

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

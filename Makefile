PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint wheel-check bench

run: $(VENV)/.run
	$(BIN)/gaia-asf serve $(ARGS)

test: $(VENV)/.test
	$(BIN)/python tests/support/browser.py
	$(BIN)/pytest $(ARGS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: $(VENV)/.test $(VENV)/.lint
	$(BIN)/python tests/support/browser.py
	PYTHONPATH=tests $(BIN)/python .ci/check_install.py $(ARGS)

bench: $(VENV)/.bench
	$(BIN)/python tests/support/browser.py
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gaia-asf needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable .
	@touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@ $(VENV)/.run

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# .python-version is for hosts, but pyenv reads it too and may lack that version: so look outside the checkout first.
find_python = $(shell for python in $(1); do for folder in / .; do \
	(cd $$folder && $$python -c 'import sys; assert sys.version_info >= (3, $(2)); print(sys.executable)') 2>/dev/null \
	&& exit; done; done)
FOUND = $(or $(call find_python,$(PYTHON),11),$(error gaia-asf needs Python 3.11 or later: try make PYTHON=python3.13))
NEWEST ?= $(or $(call find_python,python3.13 python3.14 python3.12 $(PYTHON),12),\
	$(error the newest Panel and Bokeh need Python 3.12 or later: name one with NEWEST=))

.PHONY: run test test-newest lint wheel-check bench

run: $(VENV)/.run
	$(BIN)/gaia-asf serve $(ARGS)

test: $(VENV)/.test
	$(BIN)/python tests/support/browser.py
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(ARGS)

test-newest:
	$(MAKE) test PYTHON="$(NEWEST)" VENV=$(VENV)-newest ARGS="tests/browser tests/dashboard tests/model/plot $(ARGS)"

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
	"$(FOUND)" -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable .
	@touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@ $(VENV)/.run

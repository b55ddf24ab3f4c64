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
OLDEST ?= $(or $(call find_python,python3.11,11),$(FOUND))

# The checks build five environments, and uv fills each in seconds. It does not read pip's settings, so it is given
# pip's index, if one is set.
PIP_INDEX = $(or $(PIP_INDEX_URL),$(shell $(BIN)/python -m pip config get global.index-url 2>/dev/null))
WITH_INDEX = $(if $(PIP_INDEX),UV_DEFAULT_INDEX="$(PIP_INDEX)")
UV_INSTALL = $(WITH_INDEX) $(BIN)/uv pip install --quiet
# uv leaves it to the first import to write bytecode. If that is forbidden, every process compiles every library anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-newest test-lowest lint wheel-check bench

run: $(VENV)/.run
	$(BIN)/gaia-asf serve $(ARGS)

test: $(VENV)/.test
	$(BIN)/python tests/support/browser.py
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(ARGS)

# What the newest Panel, Bokeh and HoloViews can break: the page, the figures and the examples.
test-newest:
	$(MAKE) test PYTHON="$(NEWEST)" VENV=$(VENV)-newest \
		ARGS="tests/browser tests/dashboard tests/model/plot tests/test_docs.py $(ARGS)"

# The docs' examples, the stored files and the commands, on the lower bounds of pyproject.toml.
# This numba has a cache of its own, or it would overwrite the usual one.
test-lowest: $(VENV)-lowest/.installed
	NUMBA_CACHE_DIR="$(abspath $(VENV)-lowest/numba)" $(VENV)-lowest/bin/pytest \
		tests/test_docs.py tests/test_released.py tests/dashboard/cli $(ARGS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: $(VENV)/.test
	$(BIN)/python tests/support/browser.py
	@$(WITH_INDEX) PYTHONPATH=tests $(BIN)/python .ci/check_install.py $(ARGS)

bench: $(VENV)/.bench
	$(BIN)/python tests/support/browser.py --full
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	"$(FOUND)" -m venv $(VENV)

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable .
	@touch $@

# Commands that carry the index are not echoed, as its address may hold a password.
$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/uv
	@echo "Installing gaia-asf[$*] in $(VENV)"
	@$(UV_INSTALL) --python $(BIN)/python --editable '.[$*]'
	@touch $@ $(VENV)/.run

# Wheels only: on a newer Python, the lowest version is the first that was built for it.
$(VENV)-lowest/.installed: pyproject.toml | $(BIN)/uv
	@echo "Installing the lowest versions in $(@D)"
	"$(OLDEST)" -m venv --clear --without-pip $(@D)
	@$(UV_INSTALL) --python $(@D)/bin/python --resolution lowest-direct --only-binary :all: --no-binary gaia-asf --editable .
	@$(UV_INSTALL) --python $(@D)/bin/python pytest hypothesis
	@touch $@

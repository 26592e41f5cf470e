PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEMO := PEBBLEPLAN_HOME=.demo $(BIN)/pebbleplan
# The public maps are not part of the project, so their tests run only where they are given.
PYTEST := $(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal \
	$(if $(PEBBLEPLAN_TEST_DATA),,--ignore tests/shared_data)

.PHONY: install demo test test-all lint bench paper soak

install: $(VENV)/.installed

demo: install
	$(DEMO) run examples
	@echo 'See a plan with: $(DEMO) plan JOB'

test: $(VENV)/.installed-dev
	$(PYTEST) -m 'not full' $(TESTS)

test-all: $(VENV)/.installed-dev
	$(PYTEST) $(TESTS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks $(AREAS)

paper: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.paper

soak: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks soak

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[plot]'
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed

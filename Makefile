PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)/lowest
DEMO := PEBBLEPLAN_HOME=.demo $(BIN)/pebbleplan
# The public maps are not part of the project, so their tests run only where they are given.
PYTEST := $(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal \
	$(if $(PEBBLEPLAN_TEST_DATA),,--ignore tests/shared_data)

.PHONY: install demo test test-all test-lowest lint bench paper soak

install: $(VENV)/.installed

demo: install
	$(DEMO) run examples/*.json examples/*.jsonl examples/*.scen
	@echo 'See a plan with: $(DEMO) plan JOB'

test: $(VENV)/.installed-dev
	$(PYTEST) -m 'not full' $(TESTS)

test-all: $(VENV)/.installed-dev
	$(PYTEST) $(TESTS)

# The queue's tests, with each dependency at the lowest version that pyproject.toml allows.
test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest -n auto --maxprocesses 8 -m 'not full' tests/queue tests/storage tests/http
	$(LOWEST)/bin/pytest -n auto --maxprocesses 8 -k 'pool or silent or redis_fails or tools' tests/queue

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
	$(BIN)/python -m benchmarks endurance soak

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[plot]'
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed

$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	sed -n '/^dependencies/,/^]/s/^ *"\([^[>]*\)[^>]*>=\([^,"]*\).*/\1==\2/p' $< >$(LOWEST)/floors.txt
	$(LOWEST)/bin/pip install --quiet --only-binary :all: --constraint $(LOWEST)/floors.txt \
		--editable '.[parquet]' duckdb hypothesis pandas psutil pytest pytest-timeout pytest-xdist
	touch $@

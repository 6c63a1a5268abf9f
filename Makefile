PYTHON ?= python3
BIN := .venv/bin

# The real data sets may not be bundled. Use a copy beside the checkout if there is one.
PYSPAT_DATA ?= $(abspath $(wildcard ../shared/data))
export PYSPAT_DATA

.PHONY: setup demo test lint format bench reproduce

setup:
	@PYTHON=$(PYTHON) scripts/setup.sh

demo: setup
	$(BIN)/pyspat demo

test: setup
	$(BIN)/pytest -n 2 --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: setup
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

# ONLY=name runs benchmarks/bench_name.py or reproduce/study_name.py alone.
bench: setup
	@status=0; for script in benchmarks/bench_$(or $(ONLY),*).py; do $(BIN)/python $$script || status=1; done; exit $$status

reproduce: setup
	@status=0; for script in reproduce/study_$(or $(ONLY),*).py; do $(BIN)/python $$script || status=1; done; exit $$status

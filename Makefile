PYTHON ?= python3
BIN := .venv/bin

# The real data sets may not be bundled. Use a copy beside the checkout if there is one.
PYSPAT_DATA ?= $(abspath $(wildcard ../shared/data))
export PYSPAT_DATA

# The matrices are small, and the benchmarks compare single cores.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: setup demo test lint format docs vignettes bench reproduce

setup:
	@PYTHON=$(PYTHON) scripts/setup.sh

demo: setup
	$(BIN)/pyspat demo

test:
	@PYTHON=$(PYTHON) scripts/setup.sh tests
	$(ONE_THREAD) $(BIN)/pytest -n 2 --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: setup
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

# Runs every example and vignette, and builds the manual. A broken example or link fails.
docs: setup
	rm -rf results/site results/doctrees results/jupyter_execute docs/reference/generated
	$(ONE_THREAD) $(BIN)/sphinx-build --fail-on-warning --jobs 2 -c docs -d results/doctrees . results/site
	@echo "Open results/site/index.html in a browser."

vignettes: docs

# ONLY= picks one benchmark or study by its name.
bench: setup
	@status=0; for script in benchmarks/bench_$(or $(ONLY),*).py; do $(ONE_THREAD) $(BIN)/python $$script || status=1; done; exit $$status

reproduce: setup
	@status=0; for script in reproduce/study_$(or $(ONLY),*).py; do $(ONE_THREAD) $(BIN)/python $$script || status=1; done; exit $$status

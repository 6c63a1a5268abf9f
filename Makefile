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

# Runs every code block of the manual, and builds the API reference in results/api/.
docs: setup
	$(BIN)/python scripts/run_docs.py
	$(BIN)/pdoc --docformat numpy --no-show-source -o results/api pyspat $(addprefix pyspat.,groups replicated marks cox)

# ONLY= picks one vignette by its number, or one benchmark or study by its name.
vignettes: setup
	$(BIN)/python scripts/render_vignettes.py $(ONLY)

bench: setup
	@status=0; for script in benchmarks/bench_$(or $(ONLY),*).py; do $(ONE_THREAD) $(BIN)/python $$script || status=1; done; exit $$status

reproduce: setup
	@status=0; for script in reproduce/study_$(or $(ONLY),*).py; do $(ONE_THREAD) $(BIN)/python $$script || status=1; done; exit $$status

PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal
PROGRAM := .venv/.program
TOOLS := .venv/.tools
KERNELS := .venv/.kernels
BENCH := $(BIN)/pytest bench --benchmark-columns=min,median,rounds --benchmark-sort=fullname

.PHONY: run install test test-processes test-long test-checked lint docs bench bench-save bench-compare bench-revision bench-small

run: $(PROGRAM)
	$(BIN)/fastmec run

install: $(KERNELS)

test: $(KERNELS)
	$(PYTEST) -m "not slow and not processes"

test-processes: $(KERNELS)
	$(PYTEST) -m "processes and not slow"

# Adds 100 kills and 50 write failures, the released figures on plain Numba, and the longer checks.
test-long: $(TOOLS)
	$(PYTEST) -m slow

test-checked: $(TOOLS)
	NUMBA_BOUNDSCHECK=1 $(PYTEST) tests/kernels tests/queues/test_against_twin.py

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Builds the site into build/site. A broken link or anchor fails it.
docs: $(TOOLS)
	$(BIN)/mkdocs build --config-file docs/site/mkdocs.yml

bench: $(TOOLS)
	$(BENCH)

bench-save: $(TOOLS)
	$(BENCH) --benchmark-save=baseline

bench-compare: $(TOOLS)
	$(BENCH) --benchmark-compare --benchmark-compare-fail=min:25%

# make bench-revision REVISION=main ONLY="gym offload"; by default the release, on every workload.
bench-revision: $(TOOLS)
	$(BIN)/python -m bench.compare $(REVISION) $(if $(ONLY),--only $(ONLY))

bench-small: $(TOOLS)
	$(PYTEST) bench --small --benchmark-disable

$(PROGRAM): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	@echo "Compiling the kernels for this machine"
	$(BIN)/python -W ignore -c "import fastmec; fastmec.run(fastmec.load_scenario(slots=3))"
	touch $@

$(TOOLS): $(PROGRAM)
	$(INSTALL) ".[dev]"
	touch $@

$(KERNELS): $(TOOLS)
	@echo "Compiling the kernels of the other solvers, policies and presets"
	$(BIN)/python -m tests.compiling
	touch $@

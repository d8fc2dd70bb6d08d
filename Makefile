PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
BENCH := $(BIN)/pytest bench --benchmark-columns=min,median,rounds --benchmark-sort=fullname

.PHONY: run test test-long test-checked lint bench bench-save bench-compare bench-small

run: $(READY)
	$(BIN)/fastmec run

test: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4

# Adds 100 kills and 50 write failures, and the longer checks.
test-long: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m slow

test-checked: $(READY)
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n auto --maxprocesses 4 tests/kernels

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(READY)
	$(BENCH)

bench-save: $(READY)
	$(BENCH) --benchmark-save=baseline

bench-compare: $(READY)
	$(BENCH) --benchmark-compare --benchmark-compare-fail=min:25%

bench-small: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 bench --small --benchmark-disable

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
SUITE ?= pure
# Many tests and benchmarks start Python anew, and it should find its bytecode.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long test-bounds test-installs test-lowest campaign lint bench clean

demo: $(VENV)/.has-base  ## Solve a NETGEN suite on a local dask cluster
	$(BIN)/netpivot batch netgen-8:8-14 --out demo-results

test: $(VENV)/.has-test $(VENV)/pot-source
	$(BIN)/python -m pytest -q -n 2 --dist loadfile -m "not long"

test-long: $(VENV)/.has-test  ## Processes that are killed, other numbas, other suites, and all the public instances
	$(BIN)/python -m pytest -q -n 2 -m long

test-bounds: $(VENV)/.has-test  ## Compiled code checks no bounds, except in this run
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest -q -n 2 --dist loadfile tests/engine tests/instances tests/kernels/test_cpu.py tests/kernels/test_pairs.py tests/kernels/test_pdhg.py tests/kernels/test_tiles.py

test-installs: $(BIN)/python  ## A wheel, a git URL and each CUDA extra, in clean environments
	$(BIN)/python -m tests.installs wheel git cuda12 cuda13

test-lowest: $(BIN)/python  ## The oldest versions that pyproject.toml allows
	$(BIN)/python -m tests.installs lowest

campaign: $(VENV)/.has-test  ## Every class of problem and every option against HiGHS, at length
	$(BIN)/python -m tests.campaign

# The folders install under one package. Neither mypy nor import-linter can follow that, so they read a built copy.
lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build && $(INSTALL) --no-deps --target build/installed .
	cd build/installed && $(abspath $(BIN))/mypy --config-file $(CURDIR)/pyproject.toml -p netpivot
	cd build/installed && $(abspath $(BIN))/lint-imports $(CURDIR)/pyproject.toml --no-cache

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(SUITE)

clean:
	rm -rf $(VENV) build demo-results

# POT's own tests are only in its source archive. Without that, their run is skipped.
$(VENV)/pot-source: $(VENV)/.has-test
	-$(BIN)/python -m pip download --quiet --disable-pip-version-check --no-deps --no-binary POT --dest $@ \
		POT==$$($(BIN)/python -c "from importlib.metadata import version; print(version('POT'))") && touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-base: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[$*]"
	touch $@

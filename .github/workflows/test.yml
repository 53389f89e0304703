name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: sudo apt-get update -qq && sudo apt-get install -y -qq glpk-utils
      - run: bash .ci/run
      - run: make test-installs test-lowest

  # The newest Python that numba supports.
  newest:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.15"
      - run: sudo apt-get update -qq && sudo apt-get install -y -qq glpk-utils
      - run: make demo test

  # The tests left out here need Linux: its signals and limits, GLPK, the kernels' host harness or a POSIX shell.
  others:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m pip install ".[test]"
      - run: >
          python -m pytest -q -n 2 --dist loadfile tests/engine tests/kernels/test_cpu.py tests/test_traps.py
          tests/front/test_drop_ins.py tests/front/test_transport_command.py tests/batch/test_systems.py
      - run: python -m tests.installs wheel

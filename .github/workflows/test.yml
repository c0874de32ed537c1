name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  SPARSEIS_OFFLINE: "1" # a test run must not depend on someone else's server
  OPENBLAS_NUM_THREADS: "1"

jobs:
  everything:
    name: Linux, with the locked versions
    runs-on: ubuntu-latest
    container: python:3.11-bookworm # .ci/run installs Debian's Chromium
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the released notebooks are read from the history
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run

  without-make:
    name: ${{ matrix.os }}, as docs/install.md says
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install -c requirements.lock -e ".[test]"
      - run: sparseis compile
      - run: python -m pytest -n 2
      - run: python -m pytest -n 2 --dist loadscope --nbval --nbval-current-env notebooks solutions

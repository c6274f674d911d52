name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  whole-suite:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - if: runner.os == 'Linux'
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq libimage-exiftool-perl libavif-bin libjxl-tools webp \
            libheif-examples libheif-plugin-x265 libheif-plugin-libde265
      - if: runner.os == 'macOS'
        run: brew install exiftool libavif jpeg-xl webp libheif
      - run: python -m pip install -e ".[dev]"
      - run: hdrtm --version | grep "compiled kernels"
        shell: bash
      - if: runner.os == 'Linux'
        run: ruff check . && ruff format --check . && mypy
      - run: pytest -q -n auto --dist worksteal

  quick-part:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, windows-latest]
        python: ["3.12", "3.13", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python .ci/quick.py "${{ runner.temp }}/quick"

  lowest-versions:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install uv
      - run: python .ci/quick.py "${{ runner.temp }}/quick" --uv uv --lowest

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BUILD_INPUTS := pyproject.toml setup.py $(wildcard hdrtm_cli/_kernels/*.pyx hdrtm_cli/_kernels/*/*.[ch] hdrtm_cli/_kernels/*/*.pxi)

PHOTOS ?= sample_hdr

.PHONY: demo test lint bench bench-speed bench-merging bench-codec sanitize platforms

demo: $(VENV)/installed
	$(BIN)/hdrtm map sample_hdr -o out/demo
	$(BIN)/hdrtm map sample_hdr/bracket --brackets -o out/demo
	@echo "The pictures are in out/demo"

test: $(VENV)/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/installed
	$(BIN)/python benchmarks/quality.py "$(PHOTOS)" $(if $(FERRADANS),--ferradans) $(if $(REUSE),--reuse)

bench-speed: $(VENV)/installed
	$(BIN)/pip install -q -e '.[ocio]'
	$(BIN)/python -m compileall -q hdrtm_cli
	$(BIN)/python benchmarks/speed.py $(if $(PHOTO),"$(PHOTO)") $(if $(BRACKET),--bracket "$(BRACKET)") \
	    $(if $(DATA),--data "$(DATA)")

bench-merging: $(VENV)/installed
	$(BIN)/pip install -q -e '.[benchmarks]'
	$(BIN)/python benchmarks/merging.py $(SCENES)

bench-codec: $(VENV)/installed-dev
	$(BIN)/python benchmarks/sparse_codec.py "$(PHOTOS)"

# The kernels' tests and the damaged-file tests, on a copy built with AddressSanitizer.
sanitize: $(VENV)/installed-dev
	rm -rf build
	CFLAGS="-fsanitize=address,undefined -fno-sanitize-recover=all -g" \
	    $(BIN)/pip install -q --no-deps --no-cache-dir --target build/asan .
	nm -D build/asan/hdrtm_cli/_kernels/compiled*.so | grep -q __asan_report
	cd build/asan && ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc \
	    LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
	    $(abspath $(BIN))/python -m pytest -q ../../tests/kernels ../../tests/layers/test_solvers.py \
	    ../../tests/layers/test_working.py ../../tests/merging/test_merging_kernels.py \
	    ../../tests/development/test_development_kernels.py \
	    ../../tests/formats/test_radiance.py ../../tests/formats/test_reading.py
	rm -rf build

# The quick tests and the README's commands under Wine, under qemu-user, and built by clang.
platforms: platform-windows platform-arm platform-clang

platform-%:
	.ci/platform $*

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/installed-dev: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/pip install -q -e '.[dev]'
	touch $@ $(VENV)/installed

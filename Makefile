# The system's Python, where that is the same version: pyenv's builds are not optimised, and take half as long again.
VERSION := -c 'import ensurepip, sys; print(sys.version_info[:2])' 2>/dev/null
PYTHON ?= $(shell test "$$(/usr/bin/python3 $(VERSION))" = "$$(python3 $(VERSION) || echo none)" && echo /usr/bin/)python3
BIN := .venv/bin
READY := .venv/ready
STUBS := .venv/stubs

.PHONY: demo test test-pico lint benchmarks

demo: $(READY)
	$(BIN)/rosseck demo

# Each worker has a core at most, so threads of their own would only spin. Compiled once, for every process they start.
test: $(READY)-dev
	$(BIN)/python -m compileall -q host hil firmware
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto -m "not pico"

test-pico: $(READY)-dev
	$(BIN)/pytest -n auto -m pico

lint: $(READY)-dev $(STUBS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini
	for file in $$(find firmware -name '*.py'); do $(BIN)/mpy-cross -march=armv6m -o .venv/check.mpy $$file || exit 1; done

benchmarks: $(READY)-dev
	for file in benchmarks/[a-z]*.py; do $(BIN)/python $$file || failed=1; done; exit $${failed:-0}

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Rosseck needs Python 3.11 or later: set PYTHON.")'
	$(PYTHON) -m venv .venv

$(READY): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

# pip would compile on one core, and the libraries' own tests too.
$(READY)-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	-$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib
	touch $@ $(READY)

# Kept apart, because they would shadow the standard library's types for the host.
$(STUBS): | $(BIN)/pip
	$(BIN)/pip install --quiet --target $@ 'micropython-rp2-rpi-pico-stubs==1.28.*'

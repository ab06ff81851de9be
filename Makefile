# Each target sets up what it needs in .venv. Choose another Python with `make PYTHON=python3.12`.
PYTHON ?= python3
BIN := .venv/bin
IN_PARALLEL := --numprocesses=auto --maxprocesses=4 --dist=loadfile
# The newest JAX needs Python 3.12 or later.
NEWEST_PYTHON ?= python3.13
NUMERICAL := tests/core tests/simulation tests/search tests/biomass tests/geem/test_derivatives.py \
	tests/inference/test_kalman.py tests/test_extension.py
# Those that, between them, use every library.
EVERY_LIBRARY := tests/core tests/search tests/tables tests/folders tests/cli tests/display \
	tests/ensemble/test_cluster.py tests/inference/test_posterior.py tests/test_stored.py

.PHONY: demo test test-slow lint docs wheel-test test-newest test-oldest benchmarks

demo: .venv/installed
	$(BIN)/jaxbio demo --out results/demo

test: .venv/installed-dev
	$(BIN)/pytest $(IN_PARALLEL) -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/pytest $(IN_PARALLEL) -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/pyright

# The manual, as build/site/index.html. A broken link or a missing page is an error.
docs: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs/tools \
		--doctree-dir build/doctrees . build/site

# Build the wheel, install it far from this checkout, and use it there.
wheel-test: .venv/installed-dev
	away=$$(mktemp -d) && trap 'rm -rf "$$away"' EXIT && \
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir "$$away" . && \
	$(PYTHON) -m venv "$$away/env" && cd "$$away" && env/bin/pip install --quiet *.whl && \
	export JAXBIO_CACHE="$$away/cache" && env/bin/jaxbio demo && env/bin/jaxbio reproduce

# The numerical tests again, on the newest JAX that can be installed.
test-newest:
	away=$$(mktemp -d) && trap 'rm -rf "$$away"' EXIT && \
	$(NEWEST_PYTHON) -m venv "$$away" && \
	"$$away/bin/pip" install --quiet . pytest pytest-xdist hypothesis && \
	"$$away/bin/pytest" $(IN_PARALLEL) -m "not slow" $(NUMERICAL)

# Some of the tests again, on the oldest versions that pyproject.toml allows. Those warn of each other.
test-oldest:
	away=$$(mktemp -d) && trap 'rm -rf "$$away"' EXIT && \
	$(PYTHON) -m venv "$$away" && "$$away/bin/pip" install --quiet uv && \
	"$$away/bin/uv" pip install --quiet --python "$$away" --resolution lowest-direct \
		--editable '.[bayes,cluster]' 'pytest>=9' 'pytest-xdist>=3.6' 'hypothesis>=6.120' && \
	"$$away/bin/pytest" $(IN_PARALLEL) -m "not slow" -W default $(EVERY_LIBRARY)

benchmarks: .venv/installed-dev
	$(BIN)/python -m benchmarks

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed

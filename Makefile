PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
SOURCES := Cargo.toml Cargo.lock pyproject.toml $(shell find rust -name '*.rs' -o -name Cargo.toml)
QUICK := best bounds census census_contract cli estimate log_files notes problems readers rules solve tours verdicts
HOSTS := dimod optuna pypesto rdkit scipy service sklearn
export PYO3_PYTHON := $(abspath $(BIN)/python)
# The tests start hundreds of interpreters, each of which would otherwise compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo build dev test test-quick test-rust build-rust-tests test-oldest mutants lint lint-rust docs figures wheel-check bench

demo: build
	$(BIN)/optcensus solve examples/instances/johnson8-4-4.clq --stop best

build: .venv/built

dev: .venv/built .venv/dev

test: dev test-rust
	$(BIN)/pytest -q -n 2 --dist worksteal

test-quick: dev
	$(BIN)/pytest -q -n 2 -m "not slow" $(QUICK:%=tests/test_%.py)

test-rust: build-rust-tests
	cargo test --locked --quiet -p optcensus-stats -p optcensus-search

build-rust-tests:
	cargo test --locked --quiet -p optcensus-stats -p optcensus-search --no-run

# It takes over an hour, and needs `cargo install cargo-mutants`.
mutants:
	cargo mutants --package optcensus-stats --timeout 60

# uv can pick the oldest versions that pyproject.toml allows, which pip cannot.
test-oldest: dev
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/oldest
	$(BIN)/uv pip install --quiet --python .venv/oldest --resolution lowest-direct --only-binary :all: \
		--requirements pyproject.toml $(addprefix --extra ,$(HOSTS)) --group oldest
	PYTHONPATH=python .venv/oldest/bin/python -m pytest -q tests/integrations python/optcensus/integrations

lint-rust: .venv/created
	cargo fmt --check
	cargo clippy --locked --quiet --all-targets -- -D warnings

lint: dev lint-rust
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest optcensus._native --mypy-config-file .ci/stubtest.ini

docs: dev
	$(BIN)/mkdocs build --strict

figures: dev
	KEEP_FIGURES=1 $(BIN)/pytest -q tests/test_docs.py -k the_code_on_a_page

wheel-check: dev
	$(BIN)/python .ci/check_wheel.py

bench: dev .venv/peers
	$(BIN)/python benchmarks/run_all.py

.venv/created:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet 'pip>=25.1'
	touch $@

.venv/built: .venv/created $(SOURCES)
	@echo "Compiling optcensus. The first time, this takes a few minutes."
	$(BIN)/python -m pip install --verbose --no-compile --editable .
	touch $@

.venv/dev: .venv/created pyproject.toml | .venv/built
	@echo "Installing the tools, and the libraries that the tests use."
	$(BIN)/python -m pip install --quiet --no-compile --group dev --group docs --group hosts --editable '.[dask,plot,scipy,service]'
	touch $@

.venv/peers: .venv/dev
	$(BIN)/python -m pip install --quiet --group peers
	touch $@

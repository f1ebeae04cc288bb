PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
SOURCES := Cargo.toml Cargo.lock pyproject.toml $(shell find rust -name '*.rs' -o -name Cargo.toml)
export PYO3_PYTHON := $(abspath $(BIN)/python)

.PHONY: demo build dev test lint wheel-check bench

demo: build
	$(BIN)/optcensus solve labs:16

build: .venv/built

dev: .venv/built .venv/dev

test: dev
	cargo test --locked --quiet -p optcensus-stats -p optcensus-search
	$(BIN)/pytest -q -n 2

lint: dev
	cargo fmt --check
	cargo clippy --locked --quiet --all-targets -- -D warnings
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest optcensus._native

wheel-check: dev
	$(BIN)/python .ci/check_wheel.py

bench: dev .venv/peers
	$(BIN)/python benchmarks/run_all.py

.venv/created:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet 'pip>=25.1'
	touch $@

.venv/built: .venv/created $(SOURCES)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev: .venv/created pyproject.toml | .venv/built
	$(BIN)/python -m pip install --quiet --group dev --editable '.[dask,plot,scipy,service]'
	touch $@

.venv/peers: .venv/dev
	$(BIN)/python -m pip install --quiet --group peers
	touch $@

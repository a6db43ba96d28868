# Each target makes what it needs: a virtual environment in .venv, with the package in it.
PYTHON ?= python3
FORMAT ?= png
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: run install test lint reproduce-all benchmark robustness

run: install
	$(BIN)/predprey run configs/fig7_extinction.yaml

install: .venv/installed

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reproduce-all: install
	$(BIN)/predprey reproduce --out figures --format $(FORMAT)

benchmark: .venv/installed-benchmark
	$(BIN)/python benchmarks/throughput.py
	$(BIN)/python benchmarks/commands.py

robustness: install
	$(BIN)/python benchmarks/robustness.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	$(BIN)/python -m compileall -q predprey_cli
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[$*]"
	touch $@

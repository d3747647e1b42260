PYTHON ?= python3
CORES ?= 8
BIN := .venv/bin

.PHONY: run install test simulations calibration joint-study benchmarks slurm-check

run: install
	$(BIN)/snakemake --cores $(CORES)

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[test,slurm]'
	touch $@

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses auto --dist loadfile

simulations: install
	$(BIN)/snakemake --cores $(CORES) simulations

calibration: install
	$(BIN)/python benchmarks/calibration.py

joint-study: install
	$(BIN)/python benchmarks/other_designs.py

benchmarks: install
	$(BIN)/python benchmarks/speed.py

slurm-check: install
	PATH="$(CURDIR)/$(BIN):$$PATH" bash benchmarks/slurm_check.sh

PYTHON ?= python3
CORES ?= 8
BIN := .venv/bin

.PHONY: run install lint kernels test simulations calibration joint-study benchmarks slurm-check

run: install
	$(BIN)/snakemake --cores $(CORES)

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --editable '.[test,slurm]'
	touch $@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Compiled once beside the linters, rather than by every test process at the same time.
kernels: install
	$(BIN)/python -c "import prescriptive as p; \
	[m().fit([[k % 7] for k in range(30)], [0, 1] * 15, range(30)) \
	for m in (p.SequentialAdvantage, p.LassoALearning, p.JointSelection)]"

test: install
	$(MAKE) --jobs 2 lint kernels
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

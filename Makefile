PYTHON ?= python3
CORES ?= 8
BIN := .venv/bin
# In the order of `testpaths`, which starts with the slowest files.
IN_PARALLEL := --numprocesses auto --dist loadfile --no-loadscope-reorder
# A commit for `make benchmarks` to compare the commands with, if any.
AGAINST ?=

.PHONY: run install lint test quick records test-oldest simulations calibration study design-study joint-study benchmarks slurm-check

run: install
	$(BIN)/snakemake --cores $(CORES)

install: .venv/installed

# Python's byte code and the kernels are compiled here, side by side, and not by the first run.
.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --editable '.[test,slurm]'
	-$(BIN)/python -m compileall -qq -j 0 -x '/tests?/' .venv/lib src
	$(BIN)/python -m prescriptive.learning.learners.warm_up
	touch $@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test: install lint
	$(BIN)/pytest $(IN_PARALLEL)

quick: install
	$(BIN)/pytest $(IN_PARALLEL) tests/unit

records: install
	PYTHONPATH=tests $(BIN)/python tests/records/make.py

# Without the SLURM plugin, which needs newer versions than the package does.
test-oldest:
	$(PYTHON) -m venv --clear .venv/oldest
	grep -oE '"[A-Za-z0-9-]+>=[0-9.]+' pyproject.toml | grep -v slurm | tr -d '"' | sed 's/>=/==/' \
		> .venv/oldest/bounds.txt
	.venv/oldest/bin/python -m pip install --quiet --requirement .venv/oldest/bounds.txt --editable .
	NUMBA_CACHE_DIR=$(CURDIR)/.venv/oldest/kernels .venv/oldest/bin/pytest $(IN_PARALLEL)

simulations: install
	$(BIN)/snakemake --cores $(CORES) simulations

calibration: install
	$(BIN)/python benchmarks/calibration.py

study: install
	$(BIN)/python benchmarks/study.py

design-study: install
	$(BIN)/python benchmarks/hard_designs.py

joint-study: install
	$(BIN)/python benchmarks/other_designs.py

benchmarks: install
	$(BIN)/python benchmarks/commands.py $(if $(AGAINST),--against $(AGAINST))
	$(BIN)/python benchmarks/learners.py
	$(BIN)/python benchmarks/shaping.py
	$(BIN)/python benchmarks/censoring.py
	$(BIN)/python benchmarks/mixed_model.py

slurm-check: install
	PATH="$(CURDIR)/$(BIN):$$PATH" bash benchmarks/slurm_check.sh

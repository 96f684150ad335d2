# Needs Python 3.11 or newer, make and a C++ compiler. Everything else goes into .venv.

VENV    := .venv
BIN     := $(VENV)/bin
FOLDERS := model hdl sim cli constraints
OTHER   := build/other-python
LINTED  := small backplane
LOWEST  := build/lowest
PYTEST  := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto \
	--dist loadgroup -rfEs

# The first of these that is new enough. `make PYTHON=/path/to/python` picks another.
PYTHON ?= $(shell for python in python3 python3.11 python3.12 python3.13 python3.14 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$python && break; done)

# The demo installs only what a user needs.
INSTALLED     := $(VENV)/.installed
INSTALLED_DEV := $(VENV)/.installed-dev

.PHONY: help demo test test-slow lowest same-verilog lint-verilog stress soak mutate coverage netlist formal benchmark lint clean

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-13s %s\n", $$1, $$2 }' Makefile

demo: $(INSTALLED) ## write the Verilog, check it against the model, and plot error rates
	rm -rf build/demo
	$(BIN)/ipdec verilog -o build/demo/verilog
	$(BIN)/ipdec sim --snr 5 --frames 50
	$(BIN)/ipdec ber --snr 4:6.5:0.5 --decoder float,fixed --max-errors 200 --max-frames 100000 \
		-o build/demo

test: $(INSTALLED_DEV) ## run the quick tests on all cores; PYTEST_ARGS selects some
	$(PYTEST) -m 'not slow' $(PYTEST_ARGS)

test-slow: $(INSTALLED_DEV) ## run the other tests: place and route, proofs, stress, clusters
	$(PYTEST) -m slow $(PYTEST_ARGS)

# Amaranth names signals from the bytecode, which differs between releases of Python.
same-verilog: $(INSTALLED) ## check that OTHER_PYTHON=/path/to/python writes the same Verilog
	@test -n "$(OTHER_PYTHON)" || { echo "give OTHER_PYTHON=/path/to/python" >&2; exit 1; }
	rm -rf $(OTHER)
	$(OTHER_PYTHON) -m venv $(OTHER)
	$(OTHER)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
		--editable . pytest
	$(OTHER)/bin/python -m pytest -q tests/hdl/test_signal_names.py
	$(BIN)/ipdec verilog --config configs/small.toml -o $(OTHER)/ours
	$(OTHER)/bin/ipdec verilog --config configs/small.toml -o $(OTHER)/theirs
	diff -r $(OTHER)/ours $(OTHER)/theirs

lint-verilog: $(INSTALLED) ## lint two unlike designs with VERILATOR=/path/to/verilator
	@test -n "$(VERILATOR)" || { echo "give VERILATOR=/path/to/verilator" >&2; exit 1; }
	$(VERILATOR) --version
	rm -rf build/lint
	set -e; for design in $(LINTED); do \
		$(BIN)/ipdec verilog --config configs/$$design.toml -o build/lint/$$design; \
		$(VERILATOR) --lint-only -Wall build/lint/$$design/ipdec.v; done

lowest: $(INSTALLED_DEV) ## test the readers with the lowest versions allowed of their libraries
	rm -rf $(LOWEST)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --no-deps \
		--only-binary :all: --target $(LOWEST) $$(sed -nE \
		's/^ *"(h5py|numpy|pyyaml|scikit-rf|scipy|sigmf)>=([0-9.]+)",$$/\1==\2/p' pyproject.toml)
	PYTHONPATH=$(LOWEST) $(BIN)/python -m pytest -q -m 'not slow' tests/model/io

stress: $(INSTALLED) ## run every stress suite on the default design, and with X on the small ones
	$(BIN)/python -m ipdec.sim.campaigns.full_stress

soak: $(INSTALLED) ## check 200 random designs, and 100,000 frames on the default one
	$(BIN)/python -m ipdec.sim.campaigns.soak
	set -e; for top in adaptation encoder transmitter receiver tester; do \
		$(BIN)/python -m ipdec.sim.campaigns.soak --top $$top --designs 50; done
	$(BIN)/python -m ipdec.sim.campaigns.long_run

mutate: $(INSTALLED_DEV) ## plant single faults in a copy of the source; the tests must catch each
	$(BIN)/python -m ipdec.sim.campaigns.mutate

coverage: $(INSTALLED) ## measure line and toggle coverage of the Verilog
	$(BIN)/python -m ipdec.sim.campaigns.coverage

netlist: $(INSTALLED) ## run the top testbench on a small design after synthesis
	$(BIN)/python -m ipdec.sim.campaigns.netlist

formal: $(INSTALLED_DEV) ## prove the streams, no deadlock, feasibility, front filter and registers
	$(BIN)/python -m ipdec.sim.formal.proofs

benchmark: $(INSTALLED) ## place and route the listed designs, and write docs/performance.md
	$(BIN)/python benchmark/run.py $(BENCHMARK_ARGS)

# mypy does not follow the folders' mapping to ipdec.*, so it is shown a tree of links.
lint: $(INSTALLED_DEV) ## check style, types and the layers of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typecheck
	mkdir -p build/typecheck/ipdec
	for folder in $(FOLDERS); do ln -s ../../../$$folder build/typecheck/ipdec/$$folder; done
	MYPYPATH=build/typecheck $(BIN)/mypy -p ipdec
	PYTHONPATH=build/typecheck $(BIN)/lint-imports --no-cache

clean: ## remove build outputs and caches, and keep .venv
	rm -rf build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find $(FOLDERS) tests -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or newer is needed: install it," \
		"or run make PYTHON=/path/to/python" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(INSTALLED): pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[sim]'
	touch $@

$(INSTALLED_DEV): pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev,cluster]'
	touch $(INSTALLED) $@

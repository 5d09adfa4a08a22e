PYTHON ?= python3
BIN := .venv/bin
LOCK ?= constraints.txt
PYTEST := pytest --numprocesses auto --dist loadfile --no-loadscope-reorder
QUICK := -m 'not toolchain and not slow'
PIP_INSTALL := pip install --quiet --disable-pip-version-check
# uv unpacks libraries many times faster than pip, but reads none of pip's settings, such as a
# mirror. So it only goes ahead of pip, which installs whatever it has left.
UV_AHEAD := -$(BIN)/uv pip install --quiet --requirement pyproject.toml
UV_COMPILE := $(BIN)/uv pip compile pyproject.toml --quiet --no-header --no-annotate \
	--python-version 3.11
RUNNABLE := .venv/runnable
INSTALLED := .venv/installed
LOWEST := build/lowest
C_FILES := $(wildcard edge/fademon_edge/*/*.c edge/fademon_edge/*/*.h)
BUILT_FROM := pyproject.toml $(LOCK) setup.py edge/fademon_edge/native_build.py $(C_FILES)
C_WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes -Werror

# Tests start hundreds of processes, each of which would compile our sources again.
unexport PYTHONDONTWRITEBYTECODE

.DEFAULT_GOAL := help
.PHONY: bitstream docs pictures registers test-installs test-windows
.PHONY: help install demo test test-toolchain test-lowest lock lint bench soak reproduce clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-15s %s\n", $$1, $$2}' Makefile

install: $(INSTALLED) ## Install into .venv, with the developers' tools; other targets do when needed

define MAKE_VENV
@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	"fademon needs Python 3.11 or later: run make PYTHON=python3.11")'
test -x $(BIN)/pip || $(PYTHON) -m venv .venv
endef

# Only what the command needs. Python compiles the few modules that it imports, when it does.
$(RUNNABLE): $(BUILT_FROM)
	@echo "Installing fademon and its libraries into .venv. This is needed only once."
	$(MAKE_VENV)
	$(BIN)/$(PIP_INSTALL:--quiet=--no-compile) $(LOCK:%=--constraint %) --editable .
	@touch $@

$(INSTALLED): $(BUILT_FROM)
	$(MAKE_VENV)
ifdef CI  # uv compiles no bytecode: the tests do so for the modules that they import
	$(BIN)/$(PIP_INSTALL) $(LOCK:%=--constraint %) uv
	$(UV_AHEAD) --python .venv $(LOCK:%=--constraint %) --extra dev
endif
	$(BIN)/$(PIP_INSTALL) $(LOCK:%=--constraint %) --editable '.[dev]'
	@touch $@ $(RUNNABLE)

demo: $(RUNNABLE) ## Run an emulated board, the daemon and the dashboard; options go in ARGS
	@$(BIN)/fademon demo $(ARGS)

test: $(INSTALLED) ## Run the quick tests
	$(BIN)/$(PYTEST) $(QUICK) $(ARGS)

test-toolchain: $(INSTALLED) ## Run the rest: in real time, in a browser, on ARM, and the FPGA core
	$(BIN)/$(PYTEST) -m 'toolchain or slow' $(ARGS)

test-installs: $(INSTALLED) ## Install with no compiler, on the newest Python, and as a tool
	$(BIN)/pytest tests/installs -v --durations=0 $(ARGS)

test-windows: $(INSTALLED) ## Build, install and test the Windows version under Wine
	$(BIN)/pytest tests/windows -v -s --durations=0 $(ARGS)

# test-toolchain runs the board's tests, on libraries that are older still.
test-lowest: $(LOWEST)/installed ## Run the host's tests on the oldest libraries that we claim
	$(LOWEST)/bin/$(PYTEST) $(QUICK) --ignore tests/protocol --ignore tests/edge $(ARGS)

# After the main install, because both build the C extensions in place.
$(LOWEST)/installed: .ci/lowest.txt | $(INSTALLED)
	$(PYTHON) -m venv --clear $(LOWEST)
	$(UV_AHEAD) --python $(LOWEST) --constraint .ci/lowest.txt --extra test
	$(LOWEST)/bin/$(PIP_INSTALL) --constraint .ci/lowest.txt --editable '.[test]'
	@touch $@

# It does not wait for an install, which an outdated lock may forbid.
lock: ## Write both locks from pyproject.toml; ARGS=--upgrade takes newer versions
	test -x $(BIN)/uv || $(MAKE) install LOCK=
	$(UV_COMPILE) --extra dev --universal --output-file constraints.txt $(ARGS)
	$(UV_COMPILE) --resolution lowest-direct --extra parquet --extra blosc > .venv/floors.txt
	$(UV_COMPILE) --extra test --constraint .venv/floors.txt > .ci/lowest.txt

lint: $(INSTALLED) ## Check style, types, imports and C warnings
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy fpga/generate_registers.py fpga/vivado/build_bitstream.py
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	for file in $(filter %.c,$(C_FILES)); do \
		$(CC) -std=gnu11 -O2 $(C_WARNINGS) -S -o /dev/null $$file || exit 1; done

docs: $(INSTALLED) ## Build the manual as a site with search: open build/site/index.html
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

pictures: $(INSTALLED) ## Draw the manual's pictures again, with the product
	PYTHONPATH=tests $(BIN)/python docs/tools/pictures.py

bench: $(INSTALLED) ## Measure speed and memory, beside the peers
	for bench in $(or $(ONLY:%=tests/bench/bench_%.py),tests/bench/bench_*.py); do \
		echo "== $$bench"; PYTHONPATH=tests $(BIN)/python $$bench || exit 1; done

soak: $(INSTALLED) ## Strike three boards and a host with faults; ARGS='--minutes 30 --seed 0'
	@OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python -m soak $(ARGS)

reproduce: $(INSTALLED) ## Set figures from the four simulated scenarios beside those of the paper
	@$(BIN)/python tests/bench/reproduce.py

bitstream: $(INSTALLED) ## Build the FPGA core with Vivado; VENDOR is a checkout of RedPitaya-FPGA
	$(if $(VENDOR),,$(error name the vendor's project: make bitstream VENDOR=path/to/RedPitaya-FPGA))
	@$(BIN)/python fpga/vivado/build_bitstream.py "$(VENDOR)" build/fpga

registers: $(INSTALLED) ## Carry fpga/registers.toml into the Verilog, the driver and the docs
	$(BIN)/python fpga/generate_registers.py

# These reach the commands through the environment, so that neither make nor the shell reads them.
override BOARD := $(value BOARD)
override BITSTREAM := $(value BITSTREAM)
export BOARD BITSTREAM
.PHONY: deploy status logs undeploy test-board

deploy: $(RUNNABLE) ## Install on BOARD=rp-xxxxxx.local; BITSTREAM=FILE loads the FPGA core
	@$(BIN)/fademon deploy --bitstream="$$BITSTREAM" -- "$$BOARD"

status: $(RUNNABLE) ## Show whether the monitor runs on the board
	@$(BIN)/fademon status -- "$$BOARD"

logs: $(RUNNABLE) ## Show the board's log
	@$(BIN)/fademon logs $(ARGS) -- "$$BOARD"

undeploy: $(RUNNABLE) ## Remove the monitor from the board, and restore the vendor's services
	@$(BIN)/fademon undeploy -- "$$BOARD"

test-board: $(INSTALLED) ## Deploy to an ARM virtual machine; slow, and not part of `make test`
	$(BIN)/pytest tests/board -v -s --durations=0 $(ARGS)

clean: ## Remove everything that was built
	rm -rf .venv build dist *.egg-info edge/fademon_edge/*/*.so

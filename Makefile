PYTHON ?= python3
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := .venv/$(SCRIPTS)
# The bundled mongod needs glibc, and pip cannot install it on a musl system such as Alpine.
MONGOD ?= $(if $(wildcard /lib/ld-musl-*),$(if $(wildcard /lib*/ld-linux*),yes,no),yes)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PIP_IN := $(BIN)/python -m pip --disable-pip-version-check --python
LOWEST_TESTS := tests/engine tests/cli/test_processes.py tests/operations/test_watching.py tests/web/test_resources.py
# pip compiles what it copies, but not an editable install, which would slow each start where Python writes no bytecode.
COMPILE := $(BIN)/python -m compileall -q src workers seed
# A virtual environment holds absolute paths, so a moved checkout is set up again.
STAMP := .venv/.stamp-$(firstword $(shell pwd | cksum))

.PHONY: run test test-quick test-lowest lint soak bench bench-heavy env
.NOTPARALLEL:

run: $(STAMP)-run $(STAMP)-mongod
	@exec $(BIN)/carbon-cascade serve --demo $(ARGS)

test: $(STAMP)-dev $(STAMP)-generator
	$(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

test-quick: $(STAMP)-dev
	$(BIN)/python -m pytest --quick -q -rfE $(ARGS)

# Each dependency at its lower bound, in an environment of its own.
test-lowest: $(STAMP)-venv
	$(PYTHON) -m venv --clear --without-pip .venv/lowest
	$(BIN)/python deploy/requirements.py --lowest > .venv/lowest/requirements.txt
	$(PIP_IN) .venv/lowest install --quiet --requirement .venv/lowest/requirements.txt --editable '.[test]'
	.venv/lowest/$(SCRIPTS)/python -m pytest $(or $(ARGS),$(LOWEST_TESTS))

lint: $(STAMP)-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: $(STAMP)-dev
	$(BIN)/python -m tests.faults.soak $(ARGS)

bench: $(STAMP)-bench
	$(BIN)/python -m benchmarks $(ARGS)

bench-heavy: $(STAMP)-dev
	$(BIN)/python -m benchmarks.sharing
	$(BIN)/python -m benchmarks.memory

env:
	@$(PYTHON) deploy/write_env.py .env

$(STAMP)-venv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
	  echo "Python 3.11 or later is needed. Name one with: make PYTHON=python3.12" >&2; exit 1; }
	@if $(PYTHON) -c 'import ensurepip' 2>/dev/null; then \
	  $(PYTHON) -m venv .venv; \
	else \
	  { $(PYTHON) -m venv --without-pip .venv && \
	    $(PYTHON) -m pip --python $(BIN)/python install --quiet pip; } 2>/dev/null || { \
	  echo "This Python has neither ensurepip nor pip. On Debian and Ubuntu: apt-get install python3-venv" >&2; \
	  exit 1; }; \
	fi
	@touch $@

$(STAMP)-run: $(STAMP)-venv pyproject.toml constraints.txt
	@echo "Installing Carbon Cascade into .venv ..."
ifeq ($(MONGOD),no)
	@$(BIN)/python deploy/requirements.py --without-mongod > .venv/requirements.txt
	@$(INSTALL) --requirement .venv/requirements.txt
	@$(INSTALL) --no-deps --editable .
else
	@$(INSTALL) --editable .
endif
	@$(COMPILE)
	@touch $@

$(STAMP)-dev: $(STAMP)-venv pyproject.toml constraints.txt | $(STAMP)-mongod
	@echo "Installing Carbon Cascade and its test tools into .venv ..."
	@$(INSTALL) --editable '.[test,lint]'
	@$(COMPILE)
	@touch $@ $(STAMP)-run

$(STAMP)-mongod: $(STAMP)-venv deploy/install_mongod.py
ifneq ($(MONGOD),no)
	@$(BIN)/python deploy/install_mongod.py
	@touch $@
endif

# A test generates a client with it. It needs older versions of some libraries than ours.
$(STAMP)-generator: $(STAMP)-venv
	@$(PYTHON) -m venv --clear --without-pip .venv/generator
	@$(PIP_IN) .venv/generator install --quiet openapi-python-client==0.29.1
	@touch $@

$(STAMP)-bench: $(STAMP)-dev
	@echo "Installing the benchmarks' tools into .venv ..."
	@$(INSTALL) --editable '.[bench]'
	@touch $@

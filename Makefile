PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt $(PIP_ARGS)
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder
NOT_INTEL_MAC := sys_platform != "darwin" or platform_machine != "x86_64"
FLOORS ?= .venv-floors
LOWEST := import tomllib; p = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	print(*(r.replace(">=", "==") for r in sum(p["optional-dependencies"].values(), p["dependencies"]) if ">=" in r), sep="\n")
SUPPORTED := import platform, sys; intel_mac = (sys.platform, platform.machine()) == ("darwin", "x86_64"); \
	newest = 13 if intel_mac else 14; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, newest) and \
	"Python 3.11 to 3.%d is needed, since pandas, Dagster or Numba refuses any other here: try make PYTHON=python3.12" % newest)

.PHONY: run install ui test test-all lint constraints floors

run: .venv/.installed ## plan France into out/; try `make run CASE=bretagne`
	@$(BIN)/vdn run $(CASE)

install: .venv/.installed

ui: .venv/.installed
	@$(BIN)/vdn ui $(CASE)

test: .venv/.installed-dev
	$(PYTEST) -m "not slow and not external" $(PYTEST_ARGS)

test-all: .venv/.installed-dev ## the slow tests too, and those of the browser and PostgreSQL
	$(PYTEST) $(PYTEST_ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

constraints: .venv/.installed-dev ## record the versions now in .venv
	$(BIN)/python -m pip list --format=freeze --exclude vdn-pipeline --exclude pip --exclude setuptools \
		| sed -E 's/^(numba|llvmlite|numpy)==.*/&; $(NOT_INTEL_MAC)/' > constraints.txt

floors: ## run the tests on the lowest version of every dependency, in an environment of their own
	$(PYTHON) -m venv --clear $(FLOORS)
	$(PYTHON) -c '$(LOWEST)' > $(FLOORS)/lowest.txt
	$(FLOORS)/bin/python -m pip install --quiet --disable-pip-version-check --requirement $(FLOORS)/lowest.txt --editable '.[dev]'
	$(FLOORS)/bin/python -m pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder -W ignore::DeprecationWarning $(PYTEST_ARGS)

$(BIN)/python:
	@$(PYTHON) -c '$(SUPPORTED)'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, which takes a minute or two the first time"
	@$(PIP) --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, with the test tools"
	@$(PIP) --editable '.[dev]'
	@touch $@ .venv/.installed

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt $(PIP_ARGS)
FLOORS ?= .venv-floors
LOWEST := import tomllib; p = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	print(*(r.replace(">=", "==") for r in sum(p["optional-dependencies"].values(), p["dependencies"]) if ">=" in r), sep="\n")

.PHONY: run install ui test lint constraints floors

run: .venv/.installed ## plan France into out/; try `make run CASE=bretagne`
	@$(BIN)/vdn run $(CASE)

install: .venv/.installed

ui: .venv/.installed
	@$(BIN)/vdn ui $(CASE)

test: .venv/.installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(PYTEST_ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

constraints: .venv/.installed-dev ## record the versions now in .venv
	$(BIN)/python -m pip list --format=freeze --exclude vdn-pipeline --exclude pip --exclude setuptools > constraints.txt

floors: ## run the tests on the lowest version of every dependency, in an environment of their own
	$(PYTHON) -m venv --clear $(FLOORS)
	$(PYTHON) -c '$(LOWEST)' > $(FLOORS)/lowest.txt
	$(FLOORS)/bin/python -m pip install --quiet --disable-pip-version-check --requirement $(FLOORS)/lowest.txt --editable '.[dev]'
	$(FLOORS)/bin/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder -W ignore::DeprecationWarning $(PYTEST_ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, which takes a minute or two the first time"
	@$(PIP) --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, with the test tools"
	@$(PIP) --editable '.[dev]'
	@touch $@ .venv/.installed

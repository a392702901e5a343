PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# An editable install compiles nothing, and where Python may not write bytecode, each start would do it again.
COMPILE := $(BIN)/python -m compileall -q semdbg knowledge interpreter debugadapter server

.PHONY: demo test lint bench clean

demo: .venv/installed
	@$(COMPILE)
	$(BIN)/semdbg demo

test: lint
	@$(COMPILE)
	$(BIN)/pytest -q -n auto

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	@$(COMPILE)
	$(BIN)/python -m benchmarks.blame
	$(BIN)/python -m benchmarks.editing

clean:
	rm -rf .venv dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "semdbg needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(PIP) -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(PIP) -e '.[dev,dl]'
	touch $@ .venv/installed

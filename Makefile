PYTHON ?= python3
# These start servers, debugpy or many processes, or try many generated cases. `make e2e` runs them, to keep `make test` quick.
SLOW = tests/released $(wildcard tests/dap/test_python*.py) tests/lsp/test_protocol.py tests/python/test_unchanged.py tests/python/test_pytest_flag.py $(wildcard tests/*/test_log.py) \
	tests/properties tests/lsp/test_analysis.py tests/lsp/test_clients.py tests/cli/test_infer.py tests/python/test_blame.py \
	tests/python/test_suites.py tests/python/test_children.py tests/python/test_commands.py tests/notations/test_oml_heaps.py
CODE_SERVER ?= $(HOME)/.cache/semdbg/code-server
WINDOWS_PYTHON ?= $(HOME)/.cache/semdbg/windows
EXTENSION := vscode-extension
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# An editable install compiles nothing, and where Python may not write bytecode, each start would do it again.
COMPILE := $(BIN)/python -m compileall -q semdbg knowledge debugger notations interpreter pyheap debugadapter server

.PHONY: demo test lint bench vsix e2e windows clean

demo: .venv/installed
	@$(COMPILE)
	$(BIN)/semdbg demo

test: lint
	@$(COMPILE)
	$(BIN)/pytest -q -n auto --dist worksteal $(addprefix --ignore=,$(SLOW))

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	@$(COMPILE)
	$(PIP) -e '.[bench]'
	$(BIN)/python -m benchmarks.peers
	$(BIN)/python -m benchmarks.blame
	$(BIN)/python -m benchmarks.suspects
	$(BIN)/python -m benchmarks.inferring
	$(BIN)/python -m benchmarks.editing
	$(BIN)/python -m benchmarks.stepping
	$(BIN)/python -m benchmarks.python_stepping
	$(BIN)/python -m benchmarks.python_heaps
	$(BIN)/python -m benchmarks.recording
	$(BIN)/python -m benchmarks.queries
	$(BIN)/python -m benchmarks.joining
	$(BIN)/python -m benchmarks.notations
	$(BIN)/python -m benchmarks.taxonomy
	$(BIN)/python -m benchmarks.loading

# The extension carries our wheel, and the samples of its walkthrough.
vsix: .venv/installed $(EXTENSION)/node_modules/.package-lock.json
	rm -rf $(EXTENSION)/bundled && mkdir -p dist $(EXTENSION)/bundled
	$(BIN)/python -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir $(EXTENSION)/bundled .
	cp -R samples/lru samples/tree $(EXTENSION)/bundled/ && cp LICENSE $(EXTENSION)/
	cd $(EXTENSION) && npm run --silent check && npm run --silent build && npm run --silent package

# Needs chromium, neovim, ripgrep, node 20 and g++; .ci/run installs them.
e2e: vsix .venv/installed-dev
	$(PIP) -e '.[e2e]'
	$(BIN)/pytest -q -n auto --dist worksteal $(SLOW)
	e2e/install-code-server $(CODE_SERVER)
	CODE_SERVER=$(CODE_SERVER) $(BIN)/pytest -q e2e

# Needs micromamba, and Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32.
windows: | $(BIN)/python
	PYTHON=$(BIN)/python windows/run $(WINDOWS_PYTHON)

$(EXTENSION)/node_modules/.package-lock.json: $(EXTENSION)/package-lock.json
	cd $(EXTENSION) && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error

clean:
	rm -rf .venv dist $(EXTENSION)/node_modules $(EXTENSION)/out $(EXTENSION)/bundled

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "semdbg needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(PIP) -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(PIP) -e '.[dev,dl]'
	touch $@ .venv/installed

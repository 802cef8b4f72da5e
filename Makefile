PYTHON ?= python3
PORT ?= 8000
# Further arguments for pytest, as in: make test TESTS="tests/planning/engine -k search"
TESTS ?=
BIN := .venv/bin

.PHONY: demo test check kernels osrm

demo: .venv/installed
	DRRP_HOME="$${DRRP_HOME:-$(CURDIR)/.drrp}" $(BIN)/python manage.py demo --port $(PORT)

# In the files' own order: sorted by their number of tests, the browser's slow ones would come last.
# With bytecode, since pytest would otherwise rewrite every test's assertions in each process.
test: .venv/installed-dev kernels
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses auto --maxprocesses 4 \
		--dist loadfile --no-loadscope-reorder $(TESTS)

check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	DRRP_HOME=.venv/home $(BIN)/mypy
	DRRP_HOME=.venv/home $(BIN)/python manage.py makemigrations --check --dry-run

# Compiled ahead, so that no test waits for it. Nor for bytecode, where Python is told to write none.
kernels: .venv/installed
	$(BIN)/python -m compileall -q drrp_site ingest planning stations
	$(BIN)/python -c "from planning.engine.methods.auto import compile_kernels; compile_kernels()"

# The road router that some tests start. Its wheels ask for Python 3.12, but its programs need none.
osrm: .venv/osrm
.venv/osrm: | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --target $@ \
		--python-version 3.12 --only-binary :all: --no-deps osrm-bindings==26.10.0

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: requirements.txt | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt
	touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	touch $@

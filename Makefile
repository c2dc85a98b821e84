PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench core

demo: .venv/base
	$(BIN)/python examples/demo/run.py

# The tests start Python many times, so it keeps its bytecode.
test: export PYTHONDONTWRITEBYTECODE =
test: .venv/dev
	-$(BIN)/python -m offhook.prebuild
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(PYTEST)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/bench
	$(BIN)/python -m bench

# After an edit to a kernel, or numba compiles them instead.
core: .venv/base
	$(BIN)/python -m offhook.prebuild

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev .venv/bench: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$(@F)]"
	touch $@

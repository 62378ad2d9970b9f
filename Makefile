PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin

.PHONY: demo test lint install lock

demo: install
	$(BIN)/evoforecast demo

test: install
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

.venv/installed: requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q "$$(grep -o '^uv==[0-9.]*' requirements.lock)"
	$(BIN)/uv pip install -q --python $(BIN)/python -r requirements.lock -e .
	touch $@

lock: install
	$(BIN)/uv pip compile -q pyproject.toml --extra dask --group dev --universal --python-version 3.11 \
		--no-header --no-annotate -o requirements.lock

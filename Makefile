PYTHON ?= $(shell command -v python3.11 || command -v python3 || command -v python)
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# All but `pretrained`, which brings PyTorch.
EXTRAS := --extra dask --extra mlflow --extra optuna --extra sktime
PYTEST_FLAGS := -q -n auto --maxprocesses 4 --dist worksteal

# Every worker and every test of the command line imports pandas and SciPy, which takes seconds without cached bytecode.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo check test test-lowest lint docs install install-pretrained lock lock-rivals

demo: install
	$(BIN)/evoforecast demo

# The fast loop: the linters and the unit tests.
check: lint
	$(BIN)/pytest $(PYTEST_FLAGS) -m "not slow"

test: install
	$(BIN)/pytest $(PYTEST_FLAGS)

# The tests, with every dependency at the lowest version that pyproject.toml allows.
test-lowest: install
	$(BIN)/uv pip compile -q pyproject.toml $(EXTRAS) --resolution lowest-direct --no-header --no-annotate \
		--python $(BIN)/python > .venv/lowest.txt
	$(BIN)/uv venv -q --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install -q --python .venv/lowest/bin/python -r .venv/lowest.txt --group dev -e .
	.venv/lowest/bin/pytest $(PYTEST_FLAGS)

# PyTorch, for the tests of the pretrained member. Unlike uv, pip heeds a machine's own settings for a CPU build.
install-pretrained: install
	$(BIN)/pip install -q torch==2.13.0
	$(BIN)/uv pip install -q --python $(BIN)/python -c requirements.lock -e ".[pretrained]"

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in build/site. A broken link is an error.
docs: install
	$(BIN)/sphinx-build -q -W -c docs -d build/doctrees . build/site
	@echo "Open build/site/index.html"

install: .venv/installed

.venv/installed: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "Python 3.11 or later is needed. Name one, as in: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q "$$(grep -o '^uv==[0-9.]*' requirements.lock)"
	$(BIN)/uv pip install -q --python $(BIN)/python -r requirements.lock -e .
	touch $@

lock: install
	$(BIN)/uv pip compile -q pyproject.toml $(EXTRAS) --group dev --universal --python-version 3.11 \
		--no-header --no-annotate -o requirements.lock

# The CUDA libraries are left to PyTorch, which pins its own, so that a CPU build of it needs none.
lock-rivals: install
	for wanted in experiments/rivals/locks/*.in; do \
		$(BIN)/uv pip compile -q $$wanted --python-version 3.11 --no-header --no-annotate \
			| grep -vE '^(nvidia-|cuda-|triton)' > $${wanted%.in}.lock; \
	done

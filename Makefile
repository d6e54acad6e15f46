PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo setup test lint docs wheel-check bench system-packages

demo: .venv/.base  ## Install into .venv, compare the designs, then run and size the paper's converter
	$(BIN)/mersar compare examples/platform.toml --out out/compare
	$(BIN)/mersar run examples/platform.toml --out out
	$(BIN)/mersar size examples/platform.toml --loss 0 --out out/size

setup: system-packages .venv/.dev  ## Install all that the tests need, system packages too

test: setup
	$(BIN)/pytest -q -n auto --dist worksteal

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.docs  ## Build the manual as a site
	$(BIN)/sphinx-build -q -W --keep-going docs build/docs
	@echo "The manual is in build/docs/index.html"

wheel-check: setup
	.ci/wheel-check

bench: setup
	$(BIN)/python benchmarks/engines.py

system-packages:
	@.ci/system-packages

$(BIN)/pip:
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || .ci/system-packages python3-venv
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/pip
	@echo "Installing mersar into .venv"
	$(BIN)/pip install -q -e .
	@touch $@

.venv/.docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[docs]"
	@touch $@ .venv/.base

.venv/.dev: pyproject.toml | $(BIN)/pip system-packages
	@echo "Installing mersar and its test tools into .venv; cppyy compiles for a minute or two"
	$(BIN)/pip install -q -e ".[dev]"
	@touch $@ .venv/.base .venv/.docs

PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo data test test-slow check bench suite docs pictures prior

demo: .venv/installed
	$(BIN)/geoopt demo

data: .venv/installed-data
	$(BIN)/python -m tests.field_data.download

test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist loadfile -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/pytest -n auto --dist loadfile -m slow

check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

pictures: .venv/installed-dev
	$(BIN)/python -m tests.manual.pictures

prior: .venv/installed-dev
	$(BIN)/python -m tests.fit_prior

bench: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks $(ONLY)

suite: .venv/installed-dev
	$(BIN)/geoopt study tournament
	$(BIN)/python -m tests.benchmarks.publish_suite pack geoopt-tournament
	$(BIN)/python -m tests.benchmarks tournament

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"geoopt needs Python 3.11 or newer; name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-data: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[data,export,seismic]"
	touch $@ .venv/installed

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	$(BIN)/pip install --quiet --no-deps mealpy  # which asks for an old numpy, but runs on ours
	touch $@ .venv/installed .venv/installed-data

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint tree bench docs pin

demo: $(VENV)/.core
	$(BIN)/lastpassage demo
	@echo "To put lastpassage on the path: source $(BIN)/activate"

test: $(VENV)/.lseg-library
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: $(VENV)/.lint tree
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=build/tree $(BIN)/lint-imports --no-cache

bench: $(VENV)/.bench
	$(BIN)/python benchmarks/run.py $(ARGS)

docs: $(VENV)/.core
	$(BIN)/python -m lastpassage.warehouse.schema.dictionary > docs/reference.md

# Records what this version offers, and a warehouse of its format. Neither is ever overwritten.
pin: $(VENV)/.test
	PYTHONPATH=tests $(BIN)/python -m support.freeze_format
	PYTHONPATH=tests $(BIN)/python -m support.freeze_release

# The package as it is installed, in links: mypy and import-linter cannot follow package-dir.
tree:
	@mkdir -p build/tree/lastpassage
	@find build/tree/lastpassage -type l ! -exec test -e {} \; -delete
	@for part in src/lastpassage/* flows tasks warehouse; do \
		link=build/tree/lastpassage/$$(basename $$part); \
		[ -L $$link ] || ln -s ../../../$$part $$link; \
	done

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info[:2] <= (3, 14) else \
		"lastpassage needs Python 3.11 to 3.14, and $(PYTHON) is %d.%d. Name another: make $(MAKECMDGOALS) PYTHON=python3.14" \
		% sys.version_info[:2])'
	$(PYTHON) -m venv $(VENV)

# pip compiles bytecode as it installs; without that Prefect's server takes twice as long to start.
$(VENV)/.core: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing lastpassage into $(VENV); the first time takes a few minutes."
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	@touch $@

# Its pins exclude our pandas and httpx, though the part that the tests call runs with them.
$(VENV)/.lseg-library: $(VENV)/.test
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps -c constraints.txt lseg-data
	@touch $@

$(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[$*]'
	@touch $@

PYTHON ?= python3
BIN := .venv/bin
INSTALL ?= $(BIN)/python -m pip install

.PHONY: demo test quick lint

demo: .venv/ready
	$(BIN)/python -m samples.office samples/office.ifc
	$(BIN)/beaconplan plan samples/office.ifc -o out --purpose navigation

test: .venv/ready
	$(BIN)/python -m pytest -n 2 --dist worksteal

quick: .venv/ready
	$(BIN)/python -m pytest -n 2 --dist worksteal -q -m "not slow"

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --quiet -c constraints.txt -e ".[dev]"
	@# Its reports need bcf-client, which is GPL. The one test that uses it does not.
	$(INSTALL) --quiet -c constraints.txt --no-deps ifctester
	$(BIN)/python -m compileall -q beaconplan
	touch $@

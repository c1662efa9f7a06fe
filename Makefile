# Every target sets up what it needs in .venv. Pass options on with ARGS, as in: make fig3 ARGS="--seed 1"
PYTHON ?= python3
VENV ?= .venv
OUT ?= results
BIN := $(VENV)/bin
PYTEST := -m pytest --quiet --numprocesses auto --dist worksteal
# Without bytecode, each of the tests' many processes would take seconds longer to start.
unexport PYTHONDONTWRITEBYTECODE

EXPERIMENTS := $(basename $(notdir $(wildcard configs/*.yaml)))
GROUPS := $(filter-out common,$(notdir $(patsubst %/__init__.py,%,$(wildcard rmcx/experiments/*/__init__.py))))

.PHONY: help test test-wide test-slow test-faults test-seeds test-oldest lint smoke reproduce gallery bench all $(EXPERIMENTS) $(GROUPS)

help:
	@echo "make fig3        one experiment, into $(OUT)/: $(EXPERIMENTS)"
	@echo "make thesis      a group: $(GROUPS)"
	@echo "make reproduce   every experiment, and the report; ARGS=--full takes days"
	@echo "make bench       the throughput of the hot loops"
	@echo "make smoke       every experiment at a small size, into a scratch folder"
	@echo "make gallery     the pictures of docs/gallery.md"
	@echo "make test        the quick tests, with every walk on every sort of domain"
	@echo "make test-wide   the experiments at a small size, Dask, resuming, and the tutorial"
	@echo "make test-slow   the long tests: coverage over 400 seeds, the examples, textbook problems"
	@echo "make test-faults each experiment with a small fault in its estimator, which must fail a claim"
	@echo "make test-seeds  each experiment on ten seeds, which takes hours"
	@echo "make test-oldest test and test-wide, with every dependency at its lower bound"
	@echo "make lint        ruff and mypy"

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "rmcx needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

$(EXPERIMENTS) $(GROUPS) all: $(VENV)/installed
	$(BIN)/rmcx run $@ --out $(OUT) $(ARGS)

# The report is written even if a claim fails, and in silence, so that the table of results comes last.
reproduce: $(VENV)/installed
	@echo "The report will be $(OUT)/README.md and $(OUT)/report.html."
	@$(BIN)/rmcx run all --out $(OUT) $(ARGS); \
	status=$$?; $(BIN)/rmcx report --out $(OUT) > /dev/null && exit $$status

gallery: $(VENV)/installed
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	for name in $$(sed -n 's/.*(gallery\/\(.*\)\.png).*/\1/p' docs/gallery.md); do \
		$(BIN)/rmcx solve configs/problems/$$name.yaml --out "$$scratch" --quiet $(ARGS) > /dev/null && \
		cp "$$scratch/$$name/$$name.png" docs/gallery/ || exit; \
	done

bench: $(VENV)/installed
	$(BIN)/rmcx bench $(ARGS)

smoke: $(VENV)/installed
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	$(BIN)/rmcx run all --profile smoke --out "$$scratch" $(ARGS)

test: $(VENV)/installed-dev
	$(BIN)/python $(PYTEST) $(ARGS)

test-wide: $(VENV)/installed-dev
	$(BIN)/python $(PYTEST) -m "wide and not slow" $(ARGS)

# The report at its end has what each study of coverage printed.
test-slow: $(VENV)/installed-dev
	$(BIN)/python -m pip install --quiet --editable '.[notebooks]'
	$(BIN)/python $(PYTEST) -m slow -rfEP $(ARGS)

test-faults test-seeds: $(VENV)/installed-dev
	$(BIN)/python -m pytest --quiet -m $(@:test-%=%) --capture=no $(ARGS)

# The bounds are for Python 3.11. Each "name>=version" of pyproject.toml becomes a constraint "name==version".
test-oldest:
	$(PYTHON) -m venv --clear $(VENV)-oldest
	grep -o '"[^"]*>=[0-9.]*' pyproject.toml | grep -v '^">=\|hatchling' | sed 's/"//g; s/\[.*\]//; s/>=/==/' > $(VENV)-oldest/bounds.txt
	$(VENV)-oldest/bin/python -m pip install --quiet --constraint $(VENV)-oldest/bounds.txt --editable '.[dev]'
	$(VENV)-oldest/bin/python $(PYTEST) -m "not slow and not faults and not seeds" $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

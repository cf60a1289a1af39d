PYTHON ?= python3
BIN := .venv/bin
SUITES := quick paper limits dynamic large real priced

.PHONY: demo test lint benchmarks all-benchmarks baseline reports docs traces setup

demo: setup
	$(BIN)/cachebench run quick --jobs 2

test: setup
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal --quiet

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

benchmarks: setup
	mkdir -p build
	$(BIN)/pytest tests/benchmarks --quiet --benchmark-quiet --benchmark-json build/benchmarks.json $(OPTIONS)

all-benchmarks:
	$(MAKE) benchmarks OPTIONS='-m "" $(OPTIONS)'

# The results that CI compares against. Rewrite them when a change in regret is meant.
baseline: setup
	rm -rf build/quick
	$(BIN)/cachebench run quick --jobs 2 --out build/quick
	cp build/quick/results.csv .ci/baseline.csv

# Always from nothing, and reports/ is touched only once everything has run.
reports: setup
	rm -rf build/reports
	$(BIN)/cachebench paper --out build/reports/paper-figures
	set -e; for suite in $(SUITES); do \
	  $(BIN)/cachebench run $$suite --jobs -1 --out build/reports/$$suite > /dev/null; \
	  $(BIN)/cachebench report build/reports/$$suite; \
	done
	set -e; for suite in $(SUITES); do \
	  rm -rf reports/$$suite; \
	  mkdir -p reports/$$suite/figures reports/$$suite/tables; \
	  cp build/reports/$$suite/report.md reports/$$suite; \
	  cp build/reports/$$suite/figures/*.svg reports/$$suite/figures; \
	  cp build/reports/$$suite/tables/*.csv reports/$$suite/tables; \
	done
	rm -rf reports/paper-figures
	cp -R build/reports/paper-figures reports
	sed 's|](figure|](../reports/paper-figures/figure|' reports/paper-figures/claims.md > docs/claims.md
	rm reports/paper-figures/claims.md

docs: setup $(BIN)/installed-docs
	$(BIN)/mkdocs build --strict
	@echo "Open build/manual/docs/index.html, or run $(BIN)/mkdocs serve to search it too."

# Downloads every trace of the suites `real` and `priced` that is not here yet.
traces: setup
	$(BIN)/python -c 'from cachebench_instances import downloads; downloads.fetch_all()'

setup: $(BIN)/installed

$(BIN)/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

$(BIN)/installed-docs: $(BIN)/installed
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@

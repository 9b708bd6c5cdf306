# Each target sets up what it needs, in an environment of its own.
PYTHON ?= python3
VENV ?= .venv
WORKERS ?= auto
BIN := $(VENV)/bin
# uv installs no bytecode. Unless Python may keep it, each process compiles pandas and Mesa anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run quick test lint docs bench memory findings regret search policy survey

run: $(VENV)/has-grids  ## three firms search their offers on the paper's 30-bus grid
	$(BIN)/shiftbid run thirty-bus-search --out results/thirty-bus-search --force

# The workers already fill the cores, so NumPy's own threads would only take turns from them.
test quick: $(VENV)/has-dev
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n $(WORKERS) --maxprocesses 8 --dist worksteal $(TESTS)

# The paper's markets and the other references, ties, what holds in every market, the promises of
# the first release, and a run with its report. The slowest few among them are left to `make test`.
quick: TESTS = tests/agents/iso/stages/test_reference.py tests/agents/iso/ties \
	tests/agents/iso/stages/test_properties.py tests/released \
	tests/simulator/reports/run/test_run_report.py \
	-k "not (every_fast_path or examples_run and (tutorial or studies))"

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/has-docs  ## the manual as a site; any warning, such as a broken link, fails
	rm -rf build/docs
	$(BIN)/sphinx-build -q -W -c docs/site -d build/docs/doctrees . build/docs/html
	@echo "Open build/docs/html/index.html"

bench: $(VENV)/has-bench $(VENV)/release  ## the figures of docs/performance.md
	$(BIN)/python -m tests.benchmarks.speed $(PARTS)

memory: $(VENV)/has-dev  ## the figures of docs/performance.md on memory
	$(BIN)/python -m tests.benchmarks.memory $(PARTS)

findings: $(VENV)/has-grids  ## the tables and figures of docs/findings.md
	$(BIN)/python -m results.findings.make

regret: $(VENV)/has-grids  ## the tables of docs/strategies.md on learners with lists
	$(BIN)/python -m tests.benchmarks.regret

search: $(VENV)/has-grids  ## the table of docs/strategies.md on offer_search
	$(BIN)/python -m tests.benchmarks.search

policy: $(VENV)/has-grids  ## the table of docs/training.md
	$(BIN)/python -m tests.benchmarks.policy

survey: $(VENV)/has-dev  ## the counts of docs/real-grids.md
	$(BIN)/python -m tests.benchmarks.survey_cases

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"shiftbid needs Python 3.11 or newer. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q --disable-pip-version-check uv

# The first release, for the benchmark to compare with. It shares the environment's libraries.
$(VENV)/release: | $(BIN)/uv
	rm -rf $@-source && mkdir $@-source
	git archive 85b8e42 | tar -x -C $@-source
	$(BIN)/python -m pip install -q --disable-pip-version-check --no-deps --target $@ $(abspath $@-source)
	rm -rf $@-source

# uv is several times as fast as pip, but does not read pip's settings for a mirror.
$(VENV)/has-%: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install -q --python $(BIN)/python -e ".[$*]" \
		|| $(BIN)/python -m pip install -q -e ".[$*]"
	touch $@

# `make book` and `make test` need only make, and Python 3.11 or later. Both install what is missing.
# The first Python on the path that is new enough. To use another, give PYTHON and a new VENV.
PYTHON ?= $(shell for name in python3 python python3.15 python3.14 python3.13 python3.12 python3.11; do \
	$$name -c 'import sys; assert sys.version_info >= (3, 11); print(sys.executable)' 2>/dev/null && break; done)
VENV ?= .venv
PROFILE ?= standard
UV := uv==0.13.15
BIN := $(VENV)/bin
LOWEST := $(VENV)/lowest
LOCK := $(BIN)/uv pip compile pyproject.toml --extra book --extra cluster --extra dev --universal --python-version 3.11 \
	--quiet --no-header --no-annotate

.PHONY: book lab record solvers suites test test-library test-lowest browser install golden benchmark lock clean

book: $(if $(filter paper,$(PROFILE)),solvers,install)
	@$(BIN)/lossnets book --profile $(PROFILE)

# Write the chapters as notebooks, and open them in JupyterLab. OPTIONS go to `jupyter lab`.
lab: install
	@$(BIN)/python -m lossnets_book.building.lab
	LOSSNETS_TASKS="$(CURDIR)/_build/tasks" PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter lab \
		--allow-root --LabApp.default_url=/lab/tree/notebooks/blocking/overview.ipynb $(OPTIONS)

# Compute the studies at full size, and write data/record. It resumes. ONLY names some chapters.
record: solvers
	@$(BIN)/python -m lossnets_book.building.recording $(ONLY)

# The other packages' optimisers, which the book's race needs only when it is computed in full.
solvers: install
	$(BIN)/uv pip install --quiet --python $(VENV) --constraint requirements.txt --editable '.[solvers]'

# Write data/suites from the chapters' draws. It resumes.
suites: install
	$(BIN)/python tests/write_suites.py

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadscope --nbval --nbval-current-env

test-library: install
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m "not slow" --ignore tests/book

# The tests again, on the oldest versions that pyproject.toml allows. nbval's references are left
# out, as they hold the digits and the tables of the pinned versions, and so are the "Try it" runs.
test-lowest: $(LOWEST)/installed
	NUMBA_CACHE_DIR="$(CURDIR)/$(LOWEST)/kernels" PATH="$(CURDIR)/$(LOWEST)/bin:$$PATH" \
		$(LOWEST)/bin/python -m pytest -n auto --maxprocesses 4 --dist loadscope \
		--ignore tests/book/test_try_it.py

# Build the book, which checks the record, and try it as a reader would, in the system's Chromium.
browser: book
	$(BIN)/python -m pytest -n auto --maxprocesses 4 tests/browser/check_*.py

# Execute nbval's reference notebooks again, after a change that is meant to move their numbers.
golden: install
	$(BIN)/python tests/refresh_golden.py

benchmark: install
	$(BIN)/python benchmarks/simulator.py
	$(BIN)/python benchmarks/studies.py
	$(BIN)/python benchmarks/first_run.py
	$(BIN)/python benchmarks/planner.py
	$(BIN)/python benchmarks/rare_losses.py
	$(BIN)/python benchmarks/logs.py
	$(BIN)/python benchmarks/forecasts.py
	$(BIN)/python benchmarks/links.py
	$(BIN)/python benchmarks/link_accuracy.py
	$(BIN)/python benchmarks/ordered.py
	$(BIN)/python benchmarks/entry_state.py

install: $(VENV)/installed

$(BIN)/uv:
	@test -n "$(PYTHON)" || { echo "lossnets needs Python 3.11 or later: install it, or give PYTHON=PATH" >&2; exit 1; }
	"$(PYTHON)" -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check $(UV)

$(VENV)/installed: requirements.txt pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(VENV) -r requirements.txt --editable .
	@touch $@

$(LOWEST)/installed: tests/lowest.txt pyproject.toml | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) -r tests/lowest.txt --editable .
	@touch $@

lock: | $(BIN)/uv
	$(LOCK) --output-file requirements.txt
	$(LOCK) --resolution lowest-direct --upgrade --output-file tests/lowest.txt

clean:
	rm -rf _build

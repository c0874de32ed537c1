# Every target does its own set-up. `make help` lists them.
# With ACTIVE=1 the active environment is used, such as conda's, and nothing is installed.
PYTHON ?= python3
ifeq ($(ACTIVE),1)
RUN := $(PYTHON) -m
ENV :=
else
RUN := .venv/bin/python -m
ENV := .venv/installed
endif
LIBRARY := $(shell find lib -name '*.py') data/datasets.toml
NOTEBOOKS := $(patsubst notebooks/%.ipynb,%,$(wildcard notebooks/claims/*.ipynb notebooks/*.ipynb))
# Two processes run side by side, and the idle threads of their BLAS would take time from each other.
PAPERMILL := OPENBLAS_NUM_THREADS=1 $(RUN) papermill --kernel python3 --no-progress-bar --log-level ERROR
PYTEST := OPENBLAS_NUM_THREADS=1 $(RUN) pytest -q -n 2
COVER := --cov=sparseis --cov-report=term:skip-covered --cov-report=html:build/coverage
OUT ?= out
SITE ?= build/site

.PHONY: help env reproduce-all run test acceptance check bench lab site wine html docs store-outputs clean FORCE
.DELETE_ON_ERROR:

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-15s %s\n", $$1, $$2}' Makefile

env: $(ENV) ## Build .venv from the lock file

.venv/installed: requirements.lock pyproject.toml
	@test -z "$(CONDA_PREFIX)" || echo "Building .venv. To use the active conda environment instead, run make ACTIVE=1."
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sparseis needs Python 3.11 or newer: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --disable-pip-version-check -r requirements.lock
	.venv/bin/python -m pip install --quiet --disable-pip-version-check --no-deps -e .
	touch $@

# Numba does not notice when a kernel's helper in another file changes, so its cache is dropped.
build/library: $(LIBRARY) $(ENV)
	@mkdir -p build
	@find lib -name '*.nb[ic]' -delete
	@touch $@

# Two run side by side, since most use one core. Migration is the longest, so it starts first.
reproduce-all: build/library ## Run each notebook at full size, into figures/
	@$(MAKE) --no-print-directory -j 2 build/claims/04_sparse_migration.ipynb $(NOTEBOOKS:%=build/%.ipynb)
	@$(RUN) tools.reproduction --after-run

# The target is the executed notebook, which git ignores, so committed figures never count as
# up to date. It is also out of date if a figure that it wrote has gone.
gone = $(foreach file,$(shell cat build/$(1).files 2>/dev/null),$(if $(wildcard $(file)),,FORCE))
.SECONDEXPANSION:
build/%.ipynb: notebooks/%.ipynb build/library $$(call gone,$$*)
	@mkdir -p $(dir $@)
	$(PAPERMILL) $< build/$*.running.ipynb -p size paper -r output_dir figures/$*
	@ls figures/$*/*.* > build/$*.files
	@mv build/$*.running.ipynb $@

run: build/library ## One notebook: make run NOTEBOOK=01_sparse_ava PARAMS="-p seed 3" OUT=out
	@test -f "notebooks/$(NOTEBOOK).ipynb" || { echo "Set NOTEBOOK to one of: $(NOTEBOOKS)" >&2; exit 2; }
	@mkdir -p "$(OUT)"
	$(PAPERMILL) notebooks/$(NOTEBOOK).ipynb "$(OUT)/$(notdir $(NOTEBOOK)).run.ipynb" -r output_dir "$(OUT)" $(PARAMS)

test: build/library ## Tests, docstring examples, and the notebooks against their stored outputs; COVERAGE=1 adds a report
	$(PYTEST) $(if $(COVERAGE),$(COVER))
	$(PYTEST) --dist loadscope --nbval --nbval-current-env notebooks solutions

acceptance: build/library ## The lessons and the site in Chromium, planted faults, old notebooks, and installs
	$(PYTEST) --dist worksteal tests/acceptance

check: $(ENV) ## Lint, format and types
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

bench: build/library ## Speed and memory beside other libraries; some parts with ONLY="ava blind"
	$(RUN) benchmarks $(ONLY)

lab: build/library ## Open the notebooks in JupyterLab
	$(RUN) sparseis lab .

store-outputs: build/library ## Renew the outputs that nbval compares with; one with NOTEBOOK=
	$(RUN) tools.store_outputs $(wildcard $(addsuffix /$(or $(NOTEBOOK),*).ipynb,notebooks notebooks/claims solutions))

# The pages of the reference are written afresh, so that none outlives its function.
site: $(ENV) ## Build the manual into build/site; a warning is an error
	@rm -rf docs/generated
	$(RUN) sphinx --quiet --fail-on-warning --fresh-env -d build/sphinx/pages -c docs . $(SITE)
	@echo "Open $(SITE)/index.html"

html: ## The same site, in build/html
	@$(MAKE) --no-print-directory site SITE=build/html

wine: $(ENV) ## The tests and the notebooks on Windows' Python, under Wine
	OPENBLAS_NUM_THREADS=1 $(RUN) tools.wine -m pytest -q -n 2 -k "not loses_a_worker"
	OPENBLAS_NUM_THREADS=1 $(RUN) tools.wine -m pytest -q -n 2 --dist loadscope --nbval --nbval-current-env notebooks solutions

docs: $(ENV) ## Renew the measured figures in the README and in docs/
	$(RUN) tools.benchmarks
	$(RUN) tools.reproduction

clean: ## Forget what has been run
	rm -rf build

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal

.PHONY: demo test test-slow mutants lint docs check-docs lab figures paper

demo: $(VENV)/.installed
	mkdir -p out
	$(BIN)/cgclosure closure examples/example1.json --certificate out/example1-certificate.json --plot out/example1.png
	$(BIN)/cgclosure verify out/example1-certificate.json
	@echo "The picture is out/example1.png"

test: $(VENV)/.installed-dev
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.installed-dev
	$(PYTEST) -m slow

# The tests leave compiled code behind. Compiling it would overrun the time that a mutant gives each test.
mutants: test $(VENV)/.installed-mutants
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.mutants

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-docs
	$(BIN)/python -m website.build
	@echo "The site is out/site/index.html"

check-docs: docs $(VENV)/.installed-dev
	$(BIN)/python -m website.check

lab: $(VENV)/.installed-notebook
	$(BIN)/jupyter lab --ServerApp.root_dir=. --LabApp.default_url=/lab/tree/notebooks

figures: $(VENV)/.installed
	$(BIN)/python figures/draw.py
	$(BIN)/python -m website.gallery

paper: $(VENV)/.installed
	$(BIN)/python paper_examples/run_all.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEMO := build/demo

.PHONY: demo test lint docs

demo: $(VENV)/.base
	mkdir -p $(DEMO)
	$(BIN)/rml compare data/features.lp --strategies seq,greedy,minlin,best-bound --solve --solver highs
	$(BIN)/rml linearize data/features.lp --strategy minlin --solver highs -o $(DEMO)/features.lp
	$(BIN)/python -c "import highspy; h = highspy.Highs(); h.silent(); h.readModel('$(DEMO)/features.lp'); h.run(); \
		h.writeSolution('$(DEMO)/features.sol', 0)"
	$(BIN)/rml postsolve $(DEMO)/features.lp.rml.json $(DEMO)/features.sol

test: $(VENV)/.test
	$(BIN)/python -m pytest -q -n auto --dist worksteal

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.test
	$(BIN)/python docs/reference.py > docs/reference.md
	$(BIN)/python docs/draw_groupings.py
	$(BIN)/python docs/store_notebooks.py

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.test $(VENV)/.lint: $(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@

# Every target sets up .venv first, with the exact versions of constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

# Notebooks must run in this environment, whichever kernel the user has named python3.
export JUPYTER_PREFER_ENV_PATH := 1

.PHONY: figures test lab notebooks bench accuracy
.NOTPARALLEL:

figures: .venv/core
	$(BIN)/lsl figures --out figures

test: .venv/test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest tests notebooks --nbval --nbval-current-env

lab: .venv/lab
	$(BIN)/jupyter lab notebooks

# Refreshes the stored outputs that `make test` compares with.
notebooks: .venv/lab
	$(BIN)/jupyter nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False \
		--ExecutePreprocessor.store_widget_state=False notebooks/*.ipynb

bench: .venv/core
	$(BIN)/python -m benchmarks.speed

accuracy: .venv/core
	$(BIN)/python -m benchmarks.accuracy

.venv/core: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

.venv/test .venv/lab: .venv/core
	$(INSTALL) ".[$(@F)]"
	touch $@

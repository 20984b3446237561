PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Byte-compiling every installed module takes half of the install, so Python does it on import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all lint docs pictures notebooks

demo: $(VENV)/.has-plot
	mkdir -p build
	$(BIN)/wavejax fit examples/records/simulated_depth20.csv --depth 20 --plot build/demo.png
	@echo "The record is a simulated sea. The picture is in build/demo.png."

# Compiling is most of the tests' time, so the workers share what they compile.
test test-all: export JAX_COMPILATION_CACHE_DIR := $(abspath $(VENV)/compiled)
test test-all: export JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS := 0.3
# Each worker has a core, so more threads for linear algebra would only wait for one another.
test test-all: export OPENBLAS_NUM_THREADS := 1
test: SELECT := -m "not slow"
test-all: $(VENV)/.has-notebooks
test test-all: $(VENV)/.has-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -q $(SELECT)

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.has-docs
	PATH="$(abspath $(BIN)):$$PATH" mkdocs build
	@echo "To read it, run: $(PYTHON) -m http.server --bind 127.0.0.1 --directory build/site"

pictures: $(VENV)/.has-dev
	$(BIN)/python -m tools.pages

notebooks: $(VENV)/.has-notebooks
	$(BIN)/python tools/run_notebooks.py

$(VENV)/.has-%: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("wavejax needs Python 3.11 or later; try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	touch $@

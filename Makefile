PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := pytest -q -n auto --maxprocesses 4 --dist worksteal
QUICK := -m "not slow and not manual and not notebooks"
FIRST := tests/test_example.py
SECOND := tests/risk/test_dispersion.py tests/export/test_deflating.py tests/scan/test_columnar.py

# Many tests start Python afresh, and without cached bytecode each would compile the source again.
export PYTHONDONTWRITEBYTECODE =

.PHONY: demo test test-slow test-lowest manual notebooks lint types install-check

demo: $(VENV)/.installed
	$(BIN)/ogvais demo

# A few files first, side by side, so that the test processes do not each compile the same kernels.
test: $(VENV)/.with-test
	$(BIN)/pytest -q $(FIRST) & $(BIN)/pytest -q $(SECOND); second=$$?; wait $$! && exit $$second
	$(BIN)/$(PYTEST) $(QUICK) $(addprefix --ignore=,$(FIRST) $(SECOND))

test-lowest:
	$(PYTHON) -m venv .venv-lowest
	.venv-lowest/bin/pip install -q uv
	.venv-lowest/bin/uv pip install -q --python .venv-lowest --resolution lowest-direct -e ".[test]"
	.venv-lowest/bin/$(PYTEST) $(QUICK)

test-slow: $(VENV)/.with-test
	$(BIN)/$(PYTEST) -m slow

manual: $(VENV)/.with-test
	$(BIN)/$(PYTEST) -m manual

notebooks: $(VENV)/.with-test $(VENV)/.with-notebooks
	$(BIN)/pytest -q -m notebooks

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy and import-linter find kernels/ and geometries/ under the name ogvais only in an installed tree.
types: $(VENV)/.with-test $(VENV)/.with-lint
	rm -rf build/lib build/typed
	$(BIN)/pip install -q --no-deps --no-compile --target build/typed .
	cp -R benchmarks build/typed/
	cd build/typed && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml ogvais benchmarks
	cd build/typed && $(abspath $(BIN))/lint-imports --no-cache --config ../../pyproject.toml

# The demo from a built wheel, with none of the extras, outside the checkout.
# Then Python inside the checkout, where the source folder hides the install.
install-check: $(VENV)/.installed
	rm -rf build/lib
	set -e; away=$$(mktemp -d); trap 'rm -rf "$$away"' EXIT; \
	$(BIN)/pip wheel -q --no-deps -w "$$away" .; \
	$(PYTHON) -m venv "$$away/venv"; cd "$$away"; \
	venv/bin/pip install -q ogvais-*.whl; venv/bin/ogvais demo; \
	cd "$(CURDIR)"; "$$away/venv/bin/python" -c "import ogvais; ogvais.open('$$away/ogvais-demo').plot('nox')"

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[$*]"
	touch $@

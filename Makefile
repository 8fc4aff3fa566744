PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: quickstart test lint docs lowest

quickstart: $(VENV)/installed
	$(BIN)/rpbench run experiments/quickstart.toml --store quickstart.zarr

# Many tests mostly wait for a cluster, so three workers keep two cores busy.
# The tests start hundreds of processes, which would each compile rpbench where Python may not cache it.
test: $(VENV)/installed-dev
	$(BIN)/python -m compileall -q rpbench
	$(BIN)/pytest -n 3 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in site/index.html. Any warning, such as a broken link, fails the build.
docs: $(VENV)/installed-dev
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . site

# Every direct dependency at its lowest declared version, in an environment of its own.
LOWEST := $(abspath $(VENV))/lowest
lowest: | $(BIN)/uv
	rm -rf $(LOWEST)
	$(BIN)/uv venv --quiet --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		--requirements pyproject.toml --extra all
	$(BIN)/uv pip install --quiet --python $(LOWEST) pytest pytest-timeout --editable .
	$(LOWEST)/bin/rpbench run experiments/quickstart.toml --store $(LOWEST)/quickstart.zarr
	$(LOWEST)/bin/pytest --quiet .ci/test_lowest_versions.py

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "rpbench needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check uv

# uv is quicker, but only pip reads pip's configuration, such as a mirror's address.
install = $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable $(1) \
	|| $(BIN)/pip install --quiet --editable $(1)

$(VENV)/installed: pyproject.toml | $(BIN)/uv
	$(call install,.)
	@touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/uv
	$(call install,'.[dev]')
	@touch $@ $(VENV)/installed

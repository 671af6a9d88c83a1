# Each target installs what it needs into .venv, at the versions in requirements.lock.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.lock
HAS_JAVA := $(shell java -version >/dev/null 2>&1 && echo yes)
SPARK := $(if $(HAS_JAVA),$(VENV)/has-spark)

LOWEST := build/lowest
EXTRAS := plot,wavelets,mri,sklearn,postgres,mysql,clickhouse,duckdb,s3,delta,iceberg
COMMA := ,

.PHONY: demo tools test test-lowest lint docs bench fuzz lock

demo: $(VENV)/has-unsketch
	$(BIN)/python examples/migration.py build/shop
	$(BIN)/unsketch verify build/shop/old.db build/shop/new.db --report build/signoff.html || [ $$? = 1 ]
	$(BIN)/unsketch build examples/births-2016.csv -o build/2016.usk --key name,sex --weight births
	$(BIN)/unsketch build examples/births-2017.csv -o build/2017.usk --key name,sex --weight births
	$(BIN)/unsketch changes build/2016.usk build/2017.usk -k 10

# Installs all that `test`, `lint` and `docs` need.
tools: $(VENV)/group-test $(VENV)/group-lint $(VENV)/group-docs $(SPARK)

test: $(VENV)/group-test $(SPARK)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadgroup -q -rfEs

# Runs the tests with each dependency at the lowest version that pyproject.toml allows.
test-lowest: $(LOWEST)/has-unsketch
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
		$(LOWEST)/bin/python -m pytest -n 2 --dist loadgroup -q -rfEs -m "not install"

lint: $(VENV)/group-test $(VENV)/group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Builds the manual into build/site, and fails on a broken link.
docs: $(VENV)/group-docs
	$(BIN)/mkdocs build --strict

# `make bench ONLY=topk` runs one benchmark.
bench: $(VENV)/group-test $(VENV)/group-bench $(VENV)/has-datacompy $(SPARK)
	@$(BIN)/python -m benchmarks $(ONLY)

# `make fuzz SECONDS=3600` fuzzes the reader of sketch files for longer.
fuzz: SECONDS ?= 300
fuzz: $(VENV)/group-test $(VENV)/group-fuzz
	$(BIN)/python -m tests.fuzz.usk -max_total_time=$(SECONDS)
	$(BIN)/python -m tests.fuzz.baselines -max_total_time=$(SECONDS)

lock: $(VENV)/has-pip
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --quiet \
		--group install --group test --group lint --group docs --group bench --group fuzz \
		--no-header --no-annotate -o requirements.lock

$(VENV)/has-pip: requirements.lock
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("unsketch needs Python 3.11 or later; set PYTHON=")'
	@echo "Installing into $(VENV)" >&2
	@$(PYTHON) -m venv $(VENV)
	@$(INSTALL) --upgrade pip
	@touch $@

$(VENV)/has-unsketch: $(VENV)/has-pip pyproject.toml
	@$(INSTALL) -e .
	@touch $@

$(VENV)/has-spark: $(VENV)/has-unsketch
	@$(INSTALL) --no-compile -e ".[spark]"
	@touch $@

# datacompy caps pandas and Polars below the versions that we test, so it has a place of its own.
$(VENV)/has-datacompy: $(VENV)/has-pip
	@$(PYTHON) -m venv $(VENV)/datacompy
	@$(VENV)/datacompy/bin/python -m pip install --quiet --disable-pip-version-check datacompy==1.1.0
	@touch $@

# Each ">=" becomes "==", so a bound that cannot be installed is an error. The tests' boto3 must
# match botocore.
$(LOWEST)/has-unsketch: pyproject.toml
	@echo "Installing into $(LOWEST)" >&2
	@$(PYTHON) -m venv $(LOWEST)
	@sed -n '/^dependencies/,/^\[project.scripts/p' pyproject.toml | grep -o '"[^"]*>=[^"]*"' \
		| sed -e 's/"//g' -e 's/\[.*\]//' -e 's/>=/==/' \
			-e '/^botocore/{p;s/botocore/boto3/;}' > $(LOWEST)/versions.txt
	@$(LOWEST)/bin/python -m pip install --quiet -c requirements.lock --upgrade pip
	@$(LOWEST)/bin/python -m pip install --quiet --no-compile -c $(LOWEST)/versions.txt \
		-e ".[$(EXTRAS)$(if $(HAS_JAVA),$(COMMA)spark)]" --group test
	@touch $@

$(VENV)/group-%: $(VENV)/has-unsketch
	@$(INSTALL) --no-compile -e ".[$(EXTRAS)]" --group $*
	@touch $@

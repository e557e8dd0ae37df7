# `make demo` and `make test` need only Rust, a C compiler and Python. They set up .venv themselves.

PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
PIP := "$(BIN)/python" -m pip --quiet --disable-pip-version-check
SOURCES := Cargo.toml Cargo.lock $(shell find rust -name '*.rs' -o -name Cargo.toml)

# One profile, one target folder and one environment for cargo, maturin and the wheel check,
# so that the Rust dependencies are compiled once.
CARGO_FLAGS := --release --locked --workspace
export CARGO_TARGET_DIR ?= $(CURDIR)/target
export PYO3_PYTHON := $(BIN)/python
export PATH := $(BIN):$(PATH):$(HOME)/.cargo/bin
unexport PYTHONPATH

.NOTPARALLEL:
.PHONY: demo test bench lint test-python test-rust test-wheel tools lint-tools clean

demo: .venv/with-plot
	"$(BIN)/modlse" demo

# pytest needs one core, so the Rust tests and the linters run beside it, and report after it.
test: lint-tools test-wheel
	nice $(MAKE) test-rust lint >.venv/beside.log 2>&1 & beside=$$!; \
	$(MAKE) test-python; status=$$?; \
	wait $$beside || status=1; \
	cat .venv/beside.log; \
	exit $$status

bench: .venv/with-dev
	"$(BIN)/modlse" bench

test-python: .venv/with-dev
	"$(BIN)/pytest"

test-wheel: .venv/with-dev
	sh scripts/check-wheel.sh

test-rust: .venv/pyvenv.cfg
	cargo test $(CARGO_FLAGS) --features modlse/serde --config scripts/quick-tests.toml
	set -e; for example in $(basename $(notdir $(wildcard rust/modlse/examples/*.rs))); do \
		"$(CARGO_TARGET_DIR)/release/examples/$$example" </dev/null; done

lint: lint-tools .venv/with-dev
	"$(BIN)/ruff" check
	"$(BIN)/ruff" format --check
	"$(BIN)/mypy"
	cargo fmt --all --check
	cargo clippy $(CARGO_FLAGS) --all-targets --all-features -- -D warnings

clean:
	rm -rf .venv target python/modlse_rs/_native.*.so

tools:
	@sh scripts/check-tools.sh "$(PYTHON)"

lint-tools:
	@sh scripts/check-tools.sh "$(PYTHON)" clippy fmt

.venv/pyvenv.cfg: | tools
	"$(PYTHON)" -m venv .venv

# The project, editable, with the extra that the name ends in.
.venv/with-%: pyproject.toml $(SOURCES) | .venv/pyvenv.cfg
	@echo "Building modlse. The first time, this takes a few minutes."
	$(PIP) install $(shell sed -n 's/^requires = \[\(.*\)\]/\1/p' pyproject.toml)
	$(PIP) install --no-build-isolation --editable ".[$*]"
	@touch $@

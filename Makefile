PYTHON ?= python3
BIN := .venv/bin
# Python compiles the few modules that it uses sooner than pip compiles them all.
INSTALL := $(BIN)/pip install -q --no-compile -e
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal
BUILT_FROM := pyproject.toml setup.py $(wildcard qtool/numerics/c/*)
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-all test-browser lint bench accuracy fuzz docs sample-data clean

demo: .venv/.base
	mkdir -p results
	$(BIN)/qtool compensate sample_data/line.sgy -o results/sharp.sgy --plot results/qc.png \
		--report results/qc.html
	$(BIN)/qtool estimate sample_data/line.sgy --quiet -o results/q.csv --plot results/q.png
	@echo "The results are in results/: sharp.sgy, qc.png, q.csv and q.png. Open qc.html in a browser."
	@echo "The true Q is in sample_data/true_q.csv."

test: .venv/.dev
	$(PYTEST)

test-slow: .venv/.dev
	$(PYTEST) -m slow

test-all: .venv/.dev
	$(PYTEST) -m "not browser"

test-browser: .venv/.browser .venv/.chromium
	$(BIN)/pytest -q -m browser tests/show

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.bench
	$(BIN)/python -m benchmarks.speed

accuracy: .venv/.base
	$(BIN)/python -m benchmarks.accuracy

fuzz: .venv/.dev
	$(BIN)/python -m tests.fuzz
	$(BIN)/python -m tests.fault_fuzz

docs: .venv/.browser .venv/.chromium
	$(BIN)/python -m benchmarks.reference
	$(BIN)/python -m benchmarks.pictures

sample-data: .venv/.base
	$(BIN)/qtool synth -c configs/sample-line.yaml
	$(BIN)/python -m benchmarks.sample_well

clean:
	rm -rf .venv results build dist *.egg-info qtool/numerics/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: $(BUILT_FROM) | $(BIN)/python
	$(INSTALL) .
	touch $@

# CHROMIUM names a browser that is not on the PATH. Without either, Debian's is installed.
.venv/.chromium: | $(BIN)/python
	command -v "$${CHROMIUM:-chromium}" || (apt-get update -qq && apt-get install -qqy chromium)
	touch $@

# uv installs these many packages in a quarter of pip's time, but knows nothing of pip's mirrors.
.venv/.dev .venv/.bench .venv/.browser: .venv/.%: $(BUILT_FROM) | $(BIN)/python
	($(BIN)/pip install -q uv && $(BIN)/uv pip install -q --python $(BIN)/python -e ".[$*]") \
		|| $(INSTALL) ".[$*]"
	touch $@ .venv/.base

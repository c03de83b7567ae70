PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench accuracy fuzz docs sample-data clean

demo: .venv/.base
	mkdir -p results
	$(BIN)/qtool compensate sample_data/line.sgy --q auto -o results/sharp.sgy --plot results/qc.png
	$(BIN)/qtool estimate sample_data/line.sgy --quiet -o results/q.csv --plot results/q.png
	@echo "The results are in results/: sharp.sgy, qc.png, q.csv and q.png."
	@echo "The true Q is in sample_data/true_q.csv."

test: .venv/.dev
	$(BIN)/python -m compileall -q qtool
	$(BIN)/pytest -q -n auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.bench
	$(BIN)/python -m compileall -q qtool
	$(BIN)/python -m benchmarks.speed

accuracy: .venv/.base
	$(BIN)/python -m benchmarks.accuracy

fuzz: .venv/.base
	$(BIN)/python -m tests.fuzz

docs: .venv/.base
	$(BIN)/python -m benchmarks.reference
	$(BIN)/python -m benchmarks.pictures

sample-data: .venv/.base
	$(BIN)/qtool synth -c configs/sample-line.yaml

clean:
	rm -rf .venv results build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[$*]"
	touch $@ .venv/.base

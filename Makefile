PYTHON ?= python3
KERNELS := $(wildcard ext/*) pyproject.toml setup.py

.PHONY: demo test lint bench clean

demo: .venv-demo/installed
	.venv-demo/bin/rig demo

test: lint
	.venv/bin/pytest -q -n 3 --dist worksteal

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/mypy --platform win32 --cache-dir .mypy_cache/win32
	.venv/bin/lint-imports

bench: .venv/installed
	.venv/bin/pip install -q -e ".[bench]"
	.venv/bin/python -m benchmarks $(if $(DATA),--data $(DATA))

.venv/installed: $(KERNELS)
	$(PYTHON) -m venv .venv
	.venv/bin/pip install -q -e ".[dev]"
	touch $@

.venv-demo/installed: $(KERNELS)
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/pip install -q -e .
	touch $@

clean:
	rm -rf .venv .venv-demo build *.egg-info synth/*.so sim/*.so sim/*/*.so rig/*.so rig/*/*.so

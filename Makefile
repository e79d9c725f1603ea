PYTHON = .venv/bin/python
SOURCE = __init__.py plugin.py algorithms core layers ui

.PHONY: setup dev test lint format

setup:  ## QGIS and other system packages with apt, then Python packages into .venv
	scripts/install-system
	scripts/install-python --dev

dev:
	@scripts/install-python --dev

test: dev
	$(PYTHON) -m pytest -q -n 2 tests

# mypy takes the package's name from its folder, so it reads a copy called mainsmith.
lint: dev
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	rm -rf build/typed && mkdir -p build/typed/mainsmith && cp -rp $(SOURCE) build/typed/mainsmith
	cd build/typed && ../../$(PYTHON) -m mypy --config-file ../../pyproject.toml --cache-dir ../mypy mainsmith

format: dev
	$(PYTHON) -m ruff check --fix-only -q .
	$(PYTHON) -m ruff format -q .


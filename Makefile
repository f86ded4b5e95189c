PYTHON ?= python3
BIN = .venv/bin
# Two stamps, so that `make run` does not wait for the test tools.
CORE = .venv/.core
DEV = .venv/.dev

.PHONY: run test test-slow lint format docs speed leaderboard tables install

run: $(CORE)
	$(BIN)/python train.py $(ARGS)

test: $(DEV)
	$(BIN)/python -m pytest -n 2 --dist worksteal

test-slow: $(DEV)
	$(BIN)/python -m pytest -n 2 --dist worksteal -m slow

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/python .ci/private_names.py eh_gym agents

format: $(DEV)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

# The page of commands runs `eh-gym --help`, so that must be on the path.
docs: $(DEV)
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/sphinx-build --fresh-env --fail-on-warning --quiet docs build/docs
	@echo "The manual is in build/docs/index.html"

leaderboard: $(CORE)
	$(BIN)/python -m benchmarks.leaderboard.run $(ARGS)

tables: $(CORE)
	$(BIN)/python -m benchmarks.leaderboard.write

speed: $(DEV)
	$(BIN)/python benchmarks/first_steps.py
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/solver.py
	$(BIN)/python benchmarks/lives.py

install: $(DEV)

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(CORE): pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -c constraints.txt -e ".[weather,bound]"
	touch $@

$(DEV): pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -c constraints.txt -e ".[dev]"
	touch $(CORE) $@

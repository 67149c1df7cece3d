# Every target sets up what it needs in .venv. PYTHON chooses the interpreter (3.11 or later).
PYTHON ?= python3
BIN := .venv/bin
C_FILES := $(wildcard qpack/*/*.c qpack/*/*.h tests/*/*.c examples/*/*.c)
C_WARNINGS := -std=c99 -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror

.PHONY: build demo test test-slow lint format bench plots clean

build: .venv/built

demo: build
	$(BIN)/python examples/demo.py

test: .venv/tools
	$(BIN)/pytest -q -n auto -m "not slow"

# Other compilers and processors, and installing.
test-slow: .venv/tools
	$(BIN)/pytest -q -n auto -m slow

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	for file in qpack/core/*.c; do $(CC) $(C_WARNINGS) -O2 -c -o /dev/null $$file || exit 1; done
	$(CC) $(C_WARNINGS) -std=c11 -fsyntax-only qpack/_native/*.c \
		-isystem "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')"

format: .venv/tools
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(C_FILES)

bench: .venv/tools
	$(BIN)/python -m benchmarks

plots: .venv/tools
	$(BIN)/python docs/images/draw.py

clean:
	rm -rf .venv build dist *.egg-info qpack/_native/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/built: pyproject.toml setup.py $(wildcard qpack/*/*.c qpack/*/*.h) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# One pip run installs the tools and builds, so a fresh `make test` compiles once.
.venv/tools: pyproject.toml setup.py $(wildcard qpack/*/*.c qpack/*/*.h) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/built

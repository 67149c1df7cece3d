# Every target sets up what it needs in .venv. PYTHON chooses the interpreter (3.11 or later).
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif
SOURCES := $(wildcard qpack/_native/*.[ch] qpack/core/*/*.[ch])
C_FILES := $(SOURCES) $(wildcard qpack/export/glue/*.[ch] tests/*/*.[ch] fuzz/*.c examples/*/*.c benchmarks/*.c)
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
C_WARNINGS := -std=c99 -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wvla -Werror
PYTHON_HEADERS = $$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')
PARALLEL := -q -n auto --dist worksteal

FUZZ_SECONDS ?= 300
FUZZ_TARGETS ?= records snapshots worlds chunks qpk player manifest toml bvh gltf table arrays captures
SANITIZED_TESTS ?= tests/rotations tests/packets tests/snapshots tests/streams tests/spec
SANITIZERS := -fsanitize=address,undefined,float-cast-overflow,fuzzer-no-link -fno-sanitize-recover=all
LIBRARY_SOURCES := $(filter-out qpack/core/playing/%,$(filter %.c,$(SOURCES)))
SANITIZED_OBJECTS := $(patsubst %.c,build/sanitized-objects/%.o,$(LIBRARY_SOURCES))
COPY_TREE = tar -c --exclude '*.so' qpack tests spec fuzz examples docs *.md pyproject.toml | tar -x -C
# Runs Python in a copy of the tree whose core has AddressSanitizer, UndefinedBehaviorSanitizer and
# libFuzzer's coverage. Their runtime comes with atheris.
SANITIZED = cd build/sanitized && PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
	LD_PRELOAD=$$(../../$(BIN)/python -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so \
	../../$(BIN)/python

JS_FILES = $$(git ls-files '*.js' '*.ts' '*.html')

.PHONY: build demo demo-web wasm test test-hosts test-slow test-lowest test-sanitized sanitized fuzz fuzz-coverage docs wheel lint format bench bench-data plots clean

build: .venv/installed

demo: build
	$(BIN)/python examples/demo.py

# Serves the arena to a browser, until Ctrl-C.
demo-web: .venv/with-web
	$(BIN)/python examples/web/server.py

# Rebuilds the WebAssembly that the package ships. It needs Clang, lld and wasi-libc.
wasm: build
	$(BIN)/python -m qpack.export.js.build

test: .venv/with-test
	$(BIN)/pytest $(PARALLEL) -m "not slow"

# Long sweeps, other compilers and processors, and installing.
test-slow: .venv/with-dev
	$(BIN)/pytest $(PARALLEL) -m "slow and not hosts"

# The exports under Node, Chromium, Mono and Wine. .ci/run lists what to install.
test-hosts: .venv/with-dev node_modules
	$(BIN)/pytest $(PARALLEL) -m hosts

node_modules: package.json
	npm install --silent --no-package-lock
	@touch $@

# The tests of the Python, with each dependency at the lowest version that pyproject.toml allows, and
# with msgpack's pure-Python build.
test-lowest: build/lowest/installed
	MSGPACK_PUREPYTHON=1 build/lowest/bin/pytest $(PARALLEL) -m "not slow" \
		-k "not reference and not simulation" --ignore tests/core --ignore tests/export \
		--ignore tests/test_examples.py --ignore tests/spec/test_wrong_implementations.py

build/lowest/installed: pyproject.toml setup.py $(SOURCES)
	$(PYTHON) -m venv build/lowest
	$(PYTHON) .ci/lowest.py >build/lowest/pins.txt
	build/lowest/bin/python -m pip install --quiet --constraint build/lowest/pins.txt --editable '.[test]'
	@touch $@

# The tests that exercise the C. The fuzzers bring other programs' files to it.
test-sanitized: sanitized
	$(SANITIZED) -m pytest $(PARALLEL) -m "not slow" -k "not reference" \
		$(SANITIZED_TESTS) --ignore tests/spec/test_wrong_implementations.py

# Each target takes FUZZ_SECONDS; make -j runs several at once. Findings go to build/sanitized/findings.
fuzz: $(FUZZ_TARGETS:%=fuzz-%)

fuzz-%: sanitized
	@$(SANITIZED) -m fuzz $* $(FUZZ_SECONDS) 2>$*.log || { tail -n 80 $*.log; exit 1; }
	@echo "$*: $$(grep DONE build/sanitized/$*.log)"

# Replays what the fuzzers have kept, and counts the lines of core/ that run. It needs GCC.
fuzz-coverage: .venv/with-dev
	rm -rf build/covered && mkdir build/covered && $(COPY_TREE) build/covered
	headers=$(PYTHON_HEADERS) && cd build/covered && for file in $(LIBRARY_SOURCES) fuzz/counts.c; do \
		gcc --coverage -fPIC -I "$$headers" -c $$file -o $$(echo $${file%.c} | tr / -).o || exit 1; done
	cd build/covered && gcc --coverage -shared *.o -o qpack/_native/_core.so
	cd build/covered && ../../$(BIN)/python -m fuzz.building player.so gcc --coverage fuzz/counts.c
	cd build/covered && ../../$(BIN)/python -m fuzz.coverage ../sanitized/inputs

sanitized: build/_core.sanitized build/player.sanitized
	mkdir -p build/sanitized
	$(COPY_TREE) build/sanitized
	cp -u build/_core.sanitized build/sanitized/qpack/_native/_core.so
	cp -u build/player.sanitized build/sanitized/player.so

build/player.sanitized: fuzz/play_file.c $(SOURCES) | .venv/with-dev
	$(BIN)/python -m fuzz.building $@ clang -Os -gline-tables-only $(SANITIZERS)

build/_core.sanitized: $(SANITIZED_OBJECTS) | .venv/with-dev
	$(PIP_INSTALL) 'atheris>=3'
	clang -shared $(SANITIZERS) $(SANITIZED_OBJECTS) -o $@

build/sanitized-objects/%.o: %.c $(filter %.h,$(SOURCES)) | .venv/with-dev
	@mkdir -p $(@D)
	@clang -c -fPIC -O1 -gline-tables-only $(SANITIZERS) $< -I "$(PYTHON_HEADERS)" -o $@

lint: .venv/with-dev node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	for file in qpack/core/*/*.c $(filter-out %/allocator.c,$(wildcard qpack/export/glue/*.c)); do $(CC) $(C_WARNINGS) -O2 -c -o /dev/null $$file || exit 1; done
	$(CC) $(C_WARNINGS) -std=c11 -fsyntax-only qpack/_native/*.c -isystem "$(PYTHON_HEADERS)"
	npx prettier --check $(JS_FILES)
	npx eslint .
	npx tsc
	mcs -warn:4 -warnaserror -langversion:6 -target:library -out:build/runtime.dll qpack/export/csharp/runtime/*.cs

format: .venv/with-dev node_modules
	npx prettier --log-level warn --write $(JS_FILES)
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(C_FILES)

bench: .venv/with-dev
	$(BIN)/python -m benchmarks

# Downloads the public clips, and makes the physics recording, that `make bench` reads.
bench-data: .venv/with-dev .venv/with-bench
	$(BIN)/python -m benchmarks.fetch

# The manual as a site, in build/site.
docs: .venv/with-docs
	$(BIN)/mkdocs build --strict

# An sdist, and a wheel built from it, in dist/. auditwheel checks the wheel, and gives it its tag.
wheel: .venv/with-dev
	rm -rf build/wheel && $(BIN)/python -m build --outdir build/wheel
	PATH=$$PWD/$(BIN):$$PATH auditwheel repair --wheel-dir dist build/wheel/*.whl
	cp build/wheel/*.tar.gz dist

plots: .venv/with-dev
	$(BIN)/python docs/images/draw.py

clean:
	rm -rf .venv node_modules build dist *.egg-info qpack/_native/*.so

.venv/pyvenv.cfg:
	@echo "Making a virtual environment in .venv"
	@$(PYTHON) -m venv .venv

.venv/setuptools: | .venv/pyvenv.cfg
	@$(PIP_INSTALL) 'setuptools>=77'
	@touch $@

# setup.py keeps its objects, so this compiles only what changed, and pip compiles nothing again.
.venv/compiled: setup.py $(SOURCES) | .venv/setuptools
	@$(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

.venv/installed: pyproject.toml | .venv/compiled
	@echo "Installing qpack and its dependencies"
	@$(PIP_INSTALL) --no-build-isolation --editable .
	@touch $@

.venv/with-%: pyproject.toml | .venv/compiled
	@echo "Installing qpack and its '$*' extra"
	@$(PIP_INSTALL) --no-build-isolation --editable '.[$*]'
	@touch $@ .venv/installed

# Each target first installs what it needs into .venv.
PYTHON ?= python3
BIN = .venv/bin
WASM = player/runtime/web/rpmbank.wasm
C_SOURCES = player/runtime/rpmbank.h $(wildcard player/runtime/core/*.c player/runtime/python/*.c)

# For the tests of the window, the sound card and the C player, which are skipped without them.
DEBIAN_PACKAGES = xvfb xauth fonts-dejavu-core libgl1 libegl1 libgl1-mesa-dri libglx-mesa0 \
	libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 \
	libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xinerama0 \
	libglib2.0-0 pulseaudio pulseaudio-utils libasound2-plugins libportaudio2 \
	gcc g++ libsdl2-dev chromium

.PHONY: demo test lint lint-web runtime benchmarks system

demo: .venv/base
	$(BIN)/rpmbank demo

test: system .venv/dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup

lint: .venv/dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports
	$(BIN)/mypy

# The first needs Node.
lint-web: .venv/dev
	npx --yes @biomejs/biome@2 lint --error-on-warnings player/runtime/web/*.js benchmarks/*.mjs
	$(BIN)/python -m rpmbank_player.runtime.building .venv/rpmbank.wasm
	cmp .venv/rpmbank.wasm $(WASM) || { echo "Run: make runtime"; exit 1; }

# After a change to the C. The library for Python is built again as it is loaded.
runtime: .venv/dev
	$(BIN)/python -m rpmbank_player.runtime.building $(WASM)
	chmod a-x $(WASM)

benchmarks: DEBIAN_PACKAGES += ffmpeg
benchmarks: system .venv/dev
	$(BIN)/python -m benchmarks

# Root installs the missing packages; anyone else is told the command.
system:
	@if command -v apt-get >/dev/null && ! dpkg -s $(DEBIAN_PACKAGES) >/dev/null 2>&1; then \
		if [ "$$(id -u)" = 0 ]; then \
			apt-get update -qq && DEBIAN_FRONTEND=noninteractive \
			apt-get install -qq -y --no-install-recommends $(DEBIAN_PACKAGES) >/dev/null; \
		else \
			echo "To test the window, the sound card and the C player too: sudo apt-get install $(DEBIAN_PACKAGES)"; \
		fi; \
	fi

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check uv

# uv is several times as quick. pip is for machines whose package index only pip is told about.
.venv/base .venv/dev: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python .venv --compile-bytecode --editable "$(PACKAGE)" \
		|| $(BIN)/pip install --quiet --editable "$(PACKAGE)"
	@touch $@

.venv/base: $(C_SOURCES)
.venv/base: PACKAGE = .
.venv/dev: PACKAGE = .[dev]

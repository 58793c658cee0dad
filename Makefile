PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

# What a board has. The board's tests run a second time on these.
BOARD_PACKAGES := python3-numpy python3-can python3-serial python3-spidev python3-smbus2 python3-bleak
TEST_PACKAGES := $(BOARD_PACKAGES) python3-pytest python3-pytest-xdist python3-hypothesis \
	gcc g++ libc6-dev openssh-client \
	libnss-wrapper libwrap0 chromium socat device-tree-compiler
# The release that the tests and the published figures were run with.
TORCH := torch==2.13.0
FROM_SOURCE := PYTHONPATH=$(CURDIR)/shared:$(CURDIR)/device:$(CURDIR)/host
ARM_ROOT := build/armhf
ARM_COMPILER := gcc-arm-linux-gnueabihf libc6-dev-armhf-cross
# Python itself has no sanitizer, so the engine's must be loaded first.
# The sanitizer must find the C++ library at its start, or the first exception in matplotlib aborts the run.
SANITIZED := LOCOMODE_CFLAGS='-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all' \
	LD_PRELOAD=$$(gcc -print-file-name=libasan.so):libstdc++.so.6 ASAN_OPTIONS=detect_leaks=0:quarantine_size_mb=1
GUEST_PACKAGES := mmdebstrap qemu-user-static debian-archive-keyring uidmap arch-test qemu-system-arm \
	qemu-utils e2fsprogs fakeroot apt-utils openssh-client git
CORTEX_PACKAGES := gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm \
	arduino-builder arduino-core-avr arduino-ctags gcc-avr avr-libc

.PHONY: demo test lint test-debian test-slow test-arm test-board test-windows test-installs test-ros test-opensourceleg \
	test-view test-c test-cortex bench bench-c bench-instructions bench-reading bench-view \
	accuracy faults figures models simulation soak reproduce

demo: $(VENV)/installed
	$(BIN)/locomode demo

test: lint $(VENV)/system-packages
	$(BIN)/pytest -q -n 2 --dist worksteal -m 'not slow'
	$(MAKE) test-debian

lint: $(VENV)/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-debian: $(VENV)/system-packages
	@if /usr/bin/python3 -c 'import tomllib, numpy, can, bleak, xdist, hypothesis'; then \
		$(FROM_SOURCE) /usr/bin/python3 -m pytest -q -n 2 -m 'not slow' \
			tests/shared tests/device tests/end_to_end/test_board_process.py tests/end_to_end/test_record_command.py; \
	else echo "skipped the tests on Debian's Python: it needs Debian 12 or later"; fi

test-slow: $(VENV)/dev-installed
	$(BIN)/pytest -q -n 2 --dist loadfile -m slow

test-arm: $(VENV)/dev-installed $(ARM_ROOT)
	tools/system_packages.sh $(ARM_COMPILER)
	$(BIN)/python -m tools.arm.parity $(ARM_ROOT)
	$(BIN)/python -m tools.microcontroller.engine_on_arm $(ARM_ROOT)

test-board: $(VENV)/installed
	tools/system_packages.sh $(GUEST_PACKAGES)
	$(BIN)/python -m tools.board

test-windows: $(VENV)/dev-installed $(VENV)/system-packages
	tools/system_packages.sh wine64 wine
	$(BIN)/pytest -q tests/laptops/check_windows.py tests/laptops/check_commands.py -k windows

test-installs: $(VENV)/dev-installed
	$(BIN)/pytest -q tests/laptops/check_commands.py -k 'not windows'

# ROS discovery multicasts, so these tests get a network that has nothing but loopback.
test-ros: build/ros/installed
	@command -v ip >/dev/null || tools/system_packages.sh iproute2
	unshare --map-root-user --net sh -c 'ip link set lo up && \
		$(FROM_SOURCE) build/ros/bin/python -m pytest -q tests/frameworks/check_ros2.py'

test-opensourceleg: build/opensourceleg/installed
	$(FROM_SOURCE) build/opensourceleg/bin/python -m pytest -q tests/frameworks/check_opensourceleg.py

test-view: $(VENV)/dev-installed $(VENV)/system-packages
	$(BIN)/pytest -q tests/viewer/test_page.py tests/viewer/check_page.py

test-c: $(VENV)/dev-installed $(VENV)/system-packages
	$(BIN)/pytest -q tests/microcontroller/check_builds.py
	$(SANITIZED) $(BIN)/pytest -q tests/microcontroller/check_bad_models.py tests/microcontroller/test_engine.py
	$(BIN)/python -m tools.microcontroller.parity

test-cortex: $(VENV)/dev-installed $(VENV)/system-packages
	tools/system_packages.sh $(CORTEX_PACKAGES)
	$(BIN)/python -m tools.microcontroller.cortex
	$(BIN)/pytest -q tests/microcontroller/check_arduino.py tests/microcontroller/check_teensy.py

bench-c: $(VENV)/dev-installed $(VENV)/system-packages build/emlearn
	$(BIN)/python -m tools.microcontroller.benchmark

bench: $(VENV)/dev-installed
	$(BIN)/python -m tools.benchmarks.step
	$(BIN)/python -m tools.benchmarks.daemon_cpu
	$(BIN)/python -m tools.benchmarks.evaluating
	$(BIN)/python -m tools.benchmarks.scikit_learn
	$(BIN)/python -m tools.benchmarks.kinds
	$(BIN)/python -m tools.benchmarks.start

bench-instructions: $(VENV)/installed $(ARM_ROOT)
	tools/system_packages.sh qemu-user gcc libc6-dev $(ARM_COMPILER)
	$(BIN)/python -m tools.arm.instructions $(ARM_ROOT)

bench-reading: $(VENV)/dev-installed
	$(BIN)/python -m tools.benchmarks.reading

bench-view: $(VENV)/dev-installed $(VENV)/system-packages
	$(BIN)/python -m tools.benchmarks.view

accuracy: $(VENV)/dev-installed build/peers
	$(BIN)/python -m tools.accuracy.report $(PARTS)

models: $(VENV)/dev-installed
	$(BIN)/python -m tools.models.ready_made
	$(MAKE) figures

figures: $(VENV)/dev-installed
	$(BIN)/python -m tools.models.figures

faults: $(VENV)/dev-installed
	$(BIN)/python -m tools.faults.mid_walk
	$(BIN)/python -m tools.faults.false_alarms

simulation: $(VENV)/dev-installed
	$(BIN)/python -m tools.accuracy.simulation

reproduce: $(VENV)/dev-installed
	$(BIN)/python -m tools.reproduction.papers $(PAPERS)

soak: $(VENV)/dev-installed $(VENV)/system-packages
	$(BIN)/python -m tools.soak.simulated
	$(SANITIZED) $(BIN)/python -m tools.soak.simulated --engine c
	$(BIN)/python -m tools.soak.real_time
	$(BIN)/python -m tools.soak.real_time --engine c

build/%/installed: tests/frameworks/%-requirements.txt | $(BIN)/pip
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q -r $<
	touch $@

build/peers: | $(BIN)/pip
	$(BIN)/pip install -q --no-deps --ignore-requires-python --target $@ adaptive-oscillator==0.2.1 loguru

build/emlearn: | $(BIN)/pip
	$(BIN)/pip install -q --no-deps --target $@ emlearn==0.23.2

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "locomode needs Python 3.11 or later: make PYTHON=python3.11"; exit 1; }
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || tools/system_packages.sh python3-venv
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/dev-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[dev,deep,cluster]' $(TORCH)
	touch $@ $(VENV)/installed

# sshd is only unpacked: installing its package would open port 22 on this machine.
$(VENV)/system-packages: Makefile | $(BIN)/pip
	tools/system_packages.sh $(TEST_PACKAGES)
	if command -v apt-get >/dev/null && [ ! -x /usr/sbin/sshd ]; then \
		cd $(VENV) && apt-get -qq download openssh-server && \
		dpkg -x openssh-server*.deb openssh && rm openssh-server*.deb; fi
	touch $@

$(ARM_ROOT):
	tools/system_packages.sh mmdebstrap qemu-user-static debian-archive-keyring uidmap
	rm -rf $@.part && mkdir -p $@.part
	mmdebstrap --quiet --variant=extract --architectures=armhf --skip=check/qemu \
		--include=python3,python3-numpy,python3-serial,python3-can,libblas3,liblapack3,libopenblas0-pthread \
		bookworm - > $@.tar
	tar -xf $@.tar -C $@.part --exclude=./dev && rm $@.tar
	mv $@.part $@

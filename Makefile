# Everything runs in .venv, which is made on first use: that builds the messages, in a few minutes.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
BUILD_INPUTS := CMakeLists.txt package.xml pyproject.toml setup.py setup_backend.py $(wildcard cmake/* msg/* vendor/*/*.* vendor/*/msg/*)

.PHONY: demo test test-tutorials test-wheel test-home-assistant wheel check bench accuracy install clean

demo: $(INSTALLED)
	$(BIN)/wsn-loc demo --output demo-output

# The live tests mostly wait, so more workers than cores still pay.
test: $(INSTALLED)
	@PATH="$$PATH:/usr/sbin" command -v mosquitto >/dev/null || \
	  echo "mosquitto is missing, so the MQTT tests are skipped: sudo apt-get install mosquitto"
	@command -v chromium >/dev/null || command -v chromium-browser >/dev/null || \
	  command -v google-chrome >/dev/null || \
	  echo "Chromium is missing, so the web page's tests are skipped: sudo apt-get install chromium"
	$(BIN)/pytest --numprocesses 3 --dist worksteal

test-tutorials: $(INSTALLED)
	$(BIN)/pytest -m tutorial

# Pure Python: it installs on any machine, with no compiler and no ROS.
wheel:
	test -x build/venv/bin/pip || $(PYTHON) -m venv build/venv
	WSN_ROS=0 build/venv/bin/pip wheel --quiet --no-deps --wheel-dir dist .

test-wheel: wheel
	.ci/test-wheel

# Home Assistant needs Python 3.14, and so an environment of its own. CI has no time for this.
PYTHON314 ?= python3.14
HOME_ASSISTANT ?= build/home-assistant
test-home-assistant: $(INSTALLED)
	test -x $(HOME_ASSISTANT)/bin/pip || $(PYTHON314) -m venv $(HOME_ASSISTANT)
	$(HOME_ASSISTANT)/bin/pip install --quiet --requirement .ci/home-assistant.txt
	WSN_HOME_ASSISTANT_PYTHON=$(abspath $(HOME_ASSISTANT))/bin/python \
	  $(BIN)/pytest test/drivers/mqtt/test_real_home_assistant.py

check: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks

# For example: make accuracy ARGS="--recordings DIR --seeds 0 office"
accuracy: $(INSTALLED)
	$(BIN)/python -m benchmarks.accuracy $(ARGS)

install: $(INSTALLED)

$(INSTALLED): $(BUILD_INPUTS)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --editable '.[dev]'
	touch $@

clean:
	rm -rf .venv build dist demo-output *.egg-info wsn_localization/msg wsn_localization/*.so

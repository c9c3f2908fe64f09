PYTHON ?= python3
VENV ?= .venv
CONSTRAINTS ?= constraints.txt
BIN := $(VENV)/bin

.PHONY: run test test-slow test-lowest lint docs coverage perf published pretrained

# Each set of extras installs once, and again when the dependencies change.
# compileall uses every core, where pip uses one. Like pip, we ignore files that do not compile.
# Type checkers and editors find the two renamed packages through the links.
$(VENV)/.has-%: pyproject.toml $(CONSTRAINTS)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile -c $(CONSTRAINTS) -e ".[$(EXTRAS)]"
	$(BIN)/python -W ignore -m compileall -qq -j 0 $(VENV)/lib || true
	mkdir -p build/typing
	ln -sfn ../../baselines build/typing/msec_baselines
	ln -sfn ../../agents build/typing/msec_agents
	touch $@

$(VENV)/.has-train: EXTRAS = train
$(VENV)/.has-dev: EXTRAS = train,cluster,dev
$(VENV)/.has-docs: EXTRAS = docs
$(VENV)/.has-perf: EXTRAS = train,perf

# A second run finishes or reuses the agent, and redraws the plot of it.
run: $(VENV)/.has-train
	$(BIN)/msec train --out runs/ppo --resume
	$(BIN)/msec compare dp br ai index nonadaptive runs/ppo --plot runs/ppo/regret.png --overwrite

test: $(VENV)/.has-dev
	$(BIN)/pytest -n auto --dist loadfile -m "not slow"

test-slow: $(VENV)/.has-dev
	$(BIN)/pytest -n auto -m slow

test-lowest:
	$(MAKE) test VENV=build/lowest CONSTRAINTS=constraints-lowest.txt

coverage: $(VENV)/.has-dev
	$(BIN)/pytest -n auto --dist loadfile --cov

# Always from scratch, since Sphinx cannot tell when the command's help has changed.
docs: $(VENV)/.has-docs
	$(BIN)/sphinx-build --fresh-env --fail-on-warning --quiet --doctree-dir build/doctrees docs build/docs
	@echo "Open build/docs/index.html"

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p msec_env -p msec_baselines -p msec_agents -p msec_bench

perf: $(VENV)/.has-perf
	$(BIN)/python perf/run.py

# It takes hours. Finished runs are kept in runs/published.
published: $(VENV)/.has-train
	$(BIN)/python examples/published/publish.py

pretrained: TRAIN = $(BIN)/msec train --seed 0 --overwrite
pretrained: $(VENV)/.has-train
	for name in uniform5 skewed5 uniform10 kleinberg rising5 falling5 late3 fares5 \
			vague5 boom5 fading3; do \
		$(TRAIN) --algo boundary --distribution $$name --out agents/pretrained/$$name || exit; \
	done
	for name in hidden3 polar3 hidden5; do \
		$(TRAIN) --algo hindsight-net --distribution $$name --out agents/pretrained/$$name || exit; \
	done
	$(TRAIN) --algo rollout-net --distribution assorted --out agents/pretrained/portable
	$(TRAIN) --algo hindsight-net --distribution drifting --out agents/pretrained/generalist \
		--steps 6000000 --set 'horizon_range=[8, 250]'

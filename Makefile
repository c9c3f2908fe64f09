PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint perf pretrained

# Each set of extras installs once, and again when the dependencies change.
# Type checkers and editors find the two renamed packages through the links.
.venv/.has-%: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e ".[$(EXTRAS)]"
	mkdir -p build/typing
	ln -sfn ../../baselines build/typing/msec_baselines
	ln -sfn ../../agents build/typing/msec_agents
	touch $@

.venv/.has-train: EXTRAS = train
.venv/.has-dev: EXTRAS = train,cluster,dev
.venv/.has-perf: EXTRAS = train,perf

# A second run finishes or reuses the agent, and redraws the plot of it.
run: .venv/.has-train
	$(BIN)/msec train --out runs/ppo --resume
	$(BIN)/msec compare dp br ai index nonadaptive runs/ppo --plot runs/ppo/regret.png --overwrite

test: .venv/.has-dev
	$(BIN)/pytest -n auto --dist loadfile

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p msec_env -p msec_baselines -p msec_agents -p msec_bench

perf: .venv/.has-perf
	$(BIN)/python perf/run.py

pretrained: TRAIN = $(BIN)/msec train --seed 0 --overwrite
pretrained: .venv/.has-train
	for name in uniform5 skewed5 uniform10 kleinberg rising5 falling5 late3 fares5 \
			vague5 boom5 fading3; do \
		$(TRAIN) --algo boundary --distribution $$name --out agents/pretrained/$$name || exit; \
	done
	for name in hidden3 polar3 hidden5; do \
		$(TRAIN) --algo hindsight-net --distribution $$name --out agents/pretrained/$$name || exit; \
	done
	$(TRAIN) --algo hindsight-net --distribution drifting --out agents/pretrained/generalist \
		--steps 6000000 --set 'horizon_range=[8, 250]'

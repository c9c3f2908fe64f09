"""An algorithm is one class and one line in a table."""

import ast
import json
from pathlib import Path

import numpy as np
import pytest

from msec_agents import ALGORITHMS, load_agent, recipe, train
from msec_agents.learners import BY_NAME, Algorithm, Learner
from msec_env import InputError, Problem, ThresholdPolicy, View, exact_regret

ROOT = Path(__file__).parents[3]


class RunningMean(Learner):
    """Learns the mean ability, and accepts from there."""

    total = 0.0

    def run(self, after_update):
        while self.steps < self.options.steps:
            values, levels = self.options.problem.distribution.deal(self.steps, 100)
            self.total += values[levels].sum()
            self.steps += 100
            after_update()

    def policy_arrays(self):
        return {"least": np.array(self.total / self.steps)}

    def training_arrays(self):
        return {"total": np.array(self.total)}

    def restore(self, arrays, steps, decisions=None):
        self.total, self.steps = float(arrays["total"]), steps


class Toy(Algorithm):
    tuned = {"steps": 2000}  # noqa: RUF012

    def check(self, options):
        if options.unknown:
            raise InputError("the toy needs a known distribution")

    def make_learner(self, options, seed):
        return RunningMean(options, View.of(options.problem))

    def load(self, view, arrays, deterministic):
        return ThresholdPolicy(lambda time, budget: arrays["least"])


def test_a_toy_algorithm_trains_resumes_saves_and_scores(msec, monkeypatch):
    monkeypatch.setitem(BY_NAME, "toy", Toy())

    def interrupt(steps, regret):
        if steps == 1000:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(recipe("toy", distribution="skewed5"), "toy", on_progress=interrupt)
    assert msec("train", "--out", "toy", "--resume")[0] == 0

    problem = Problem(distribution="skewed5", horizon=40, budget=15)
    expected = exact_regret(lambda t, b, x: x > 0.65, problem).regret
    assert exact_regret(load_agent("toy"), problem).regret == pytest.approx(expected)
    sizes = "--distribution", "skewed5", "--horizon", 40, "--budget", 15
    (row,) = json.loads(msec("compare", "toy", *sizes, "--json")[1])["results"]
    assert row["regret"] == pytest.approx(expected)
    with pytest.raises(InputError, match="the toy needs"):
        recipe("toy", prior=1)


def test_a_name_without_a_line_trains_nothing():
    with pytest.raises(InputError, match="unknown algo 'toy'"):
        recipe("toy")


def test_no_code_compares_the_name_of_an_algorithm_or_a_view():
    from msec_env.views import VIEWS

    names, comparisons = {*ALGORITHMS, *VIEWS}, []
    for folder in ("msec_env", "baselines", "agents", "msec_bench"):
        for file in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(file.read_bytes())):
                if isinstance(node, ast.Compare | ast.MatchValue):
                    constants = {it.value for it in ast.walk(node) if isinstance(it, ast.Constant)}
                    comparisons += [f"{file.name}:{node.lineno}"] if constants & names else []
    assert comparisons == []

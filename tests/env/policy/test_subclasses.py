"""A user's class is made as the baselines are, from Python and from the command."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from msec_env import (
    InputError,
    MemoryPolicy,
    Policy,
    Problem,
    ThresholdPolicy,
    exact_regret,
    simulate,
)

P = Problem(horizon=60, budget=18)
BEST_ONLY = exact_regret(lambda t, b, x: x == 2, P).regret


class Mine(Policy):
    def accept_probability(self, time_remaining, budget, ability):
        return 1.0 * (ability == self.problem.distribution.highest)


class MyThreshold(ThresholdPolicy):
    def threshold(self, time_remaining, budget):
        return self.problem.distribution.highest


class MyMemory(MemoryPolicy):
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        return 1 * (observation[:, 2] == self.problem.distribution.highest), None


class Coin(Policy):
    def accept_probability(self, time_remaining, budget, ability):
        return np.full(np.shape(ability), 0.5)


def test_each_base_class_takes_the_problem():
    for kind in (Mine, MyThreshold):
        assert exact_regret(kind(P), P).regret == pytest.approx(BEST_ONLY)
    assert simulate(MyMemory(P), P, 20).regret == simulate(Mine(P), P, 20).regret


def test_a_seed_is_taken_in_either_place():
    seen = np.tile([5, 2, 1.1], (40, 1))
    tosses = [policy.predict(seen)[0].tolist() for policy in (Coin(3), Coin(seed=3), Coin(P, 3))]
    assert tosses[0] == tosses[1] == tosses[2] != Coin(4).predict(seen)[0].tolist()
    with pytest.raises(InputError, match="takes a Problem"):
        Coin("uniform5")


def test_the_command_makes_a_class(msec, monkeypatch):
    monkeypatch.setattr("sys.path", [*sys.path])
    Path("own_classes.py").write_text(
        "from msec_env import Policy\n"
        "class Mine(Policy):\n"
        "    def accept_probability(self, t, b, x): return x == 2\n"
        "class Bare(Mine):\n"
        "    def __init__(self): pass\n"
    )
    sizes = "--horizon", 60, "--budget", 18
    _, out, _ = msec("compare", "own_classes:Mine", "own_classes:Bare", *sizes, "--json")
    assert [row["regret"] for row in json.loads(out)["results"]] == pytest.approx([BEST_ONLY] * 2)

"""A user's class is made as the baselines are, from Python and from the command."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from msec_baselines.adaptive_index import AdaptiveIndex
from msec_baselines.budget_ratio import BudgetRatio
from msec_env import (
    AssumptionWarning,
    InputError,
    MemoryPolicy,
    NotExactError,
    Policy,
    Problem,
    ThresholdPolicy,
    exact_regret,
    sample_paths,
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


def test_any_object_with_accept_probability_is_a_policy():
    class BestOnly:
        def accept_probability(self, time_remaining, budget, ability):
            return ability == 2

    # It earns 2 unless both candidates are worse.
    result = exact_regret(BestOnly(), Problem(horizon=2, budget=1))
    assert result.value == pytest.approx(2 * (1 - 0.8**2))


class Vetoing(BudgetRatio):
    def predict(self, observation, *rest, **options):
        actions, state = super().predict(observation, *rest, **options)
        return actions * (np.asarray(observation)[..., 2] >= 1.2), state


def test_a_predict_of_ones_own_has_the_last_word():
    problem = Problem(horizon=40, budget=12)
    result = exact_regret(Vetoing(problem), problem)
    assert result.regret == pytest.approx(0.8071, abs=1e-4)
    assert "its predict" in result.note

    def vetoed(t, b, x):
        return BudgetRatio(problem).accept_probability(t, b, x) * (x >= 1.2)

    assert simulate(Vetoing(problem), problem, 50).regret == simulate(vetoed, problem, 50).regret


def test_a_predict_that_keeps_a_state_is_played_with_it():
    class AcceptsOnce(BudgetRatio):
        def predict(self, observation, state=None, episode_start=None, deterministic=False):
            return np.full(np.shape(observation)[:-1], state is None), "done"

    with pytest.raises(NotExactError, match="memory"):
        exact_regret(AcceptsOnce(P), P)
    assert (sample_paths(AcceptsOnce(P), P, 5).budget[:, -1] == P.budget - 1).all()


@pytest.mark.parametrize("distribution", ["uniform5", "uniform01"])
def test_a_predict_that_cannot_be_scored_in_every_state_gets_a_warning(distribution):
    class Logging(AdaptiveIndex):
        def predict(self, observation, *rest, **options):
            return super().predict(observation, *rest, **options)

    problem = Problem(distribution=distribution, horizon=20, budget=6)
    with pytest.warns(AssumptionWarning, match="predict of its own"):
        found = exact_regret(Logging(problem), problem).regret
    assert found == pytest.approx(exact_regret(AdaptiveIndex(problem), problem).regret)

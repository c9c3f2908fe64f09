"""The unseen track and its agent. The regrets are from plain recursions over full tables."""

import numpy as np
import pytest

from msec_agents import load_agent, load_portable, recipe, train
from msec_baselines import BudgetRatio, DynamicProgram
from msec_bench import TRACKS, bench, compare
from msec_env import Finite, Problem, exact_regret

REGRETS = [
    ("mixed4", 100, 40, 11.502473, 15.255225),
    ("mixed4", 1000, 350, 11.521418, 15.286248),
    ("mixed8", 100, 55, 30.705799, 33.096785),
    ("mixed8", 1000, 250, 38.811602, 62.38676),
    ("close3", 100, 50, 0.681515, 0.893404),
    ("close3", 1000, 450, 0.681561, 0.893451),
    ("steep6", 200, 15, 40.833591, 61.069898),
    ("steep6", 2000, 60, 86.532556, 98.317052),
    ("uniform20", 100, 35, 0.656381, 0.674342),
    ("uniform20", 1000, 620, 1.085833, 1.107866),
    ("kleinberg", 1000, 470, 3.376768, 3.501549),
    ("kleinberg", 10000, 4700, 11.467534, 11.596504),
    ("rising5", 1200, 480, 0.431253, 0.439737),
    ("falling5", 1200, 480, 0.436299, 0.472285),
    ("fares5", 2800, 100, 241.642, 246.40984),
    ("fares5", 2800, 200, 255.437116, 317.221445),
]


def score(policy, problem):
    own, best, simple = (
        exact_regret(player, problem).regret
        for player in (policy, DynamicProgram(problem), BudgetRatio(problem))
    )
    return (own - best) / (simple - best)


def test_the_track_has_the_reference_instances_and_regrets():
    for problem, (name, horizon, budget, *regrets) in zip(TRACKS["unseen"], REGRETS, strict=True):
        assert problem == Problem(distribution=name, horizon=horizon, budget=budget)
        for kind, regret in zip((DynamicProgram, BudgetRatio), regrets, strict=True):
            assert exact_regret(kind(problem), problem).regret == pytest.approx(regret, abs=1e-6)


@pytest.mark.slow
def test_pretrained_means_portable_on_this_track():
    scores = bench(["pretrained", "portable"], track="unseen", quick=True).scores
    regrets = {
        name: [it.regret for it in scores if it.policy == name]
        for name in ("pretrained", "portable")
    }
    assert regrets["pretrained"] == regrets["portable"] != []


def test_portable_plays_a_users_own_values_in_any_unit():
    regrets = []
    for unit in (1, 1e4):
        law = Finite(np.array([310, 120, 95, 40]) * unit, [0.1, 0.2, 0.3, 0.4])
        problem = Problem(distribution=law, horizon=120, budget=50)
        assert score(load_portable(), problem) < 1
        regrets.append(compare(["portable"], problem)["portable"].regret / unit)
    assert regrets[0] == pytest.approx(regrets[1])


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["rollout-net", "hindsight-net"])
def test_an_agent_trained_on_assorted_is_saved_and_plays_any_distribution(algo, tmp_path):
    train(
        recipe(algo, distribution="assorted", steps=200_000, horizon_range=(10, 60)), tmp_path / "a"
    )
    problem = Problem(distribution="mixed4", horizon=50, budget=20)
    assert score(load_agent(tmp_path / "a"), problem) < 2


@pytest.mark.slow
def test_portable_meets_its_target():
    scores = np.array([score(load_portable(), problem) for problem in TRACKS["unseen"]])
    assert np.median(scores) <= 0.15
    assert (scores < 1).sum() >= 14

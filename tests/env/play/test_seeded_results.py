"""A seed keeps its candidates and its coins: these are the results of release 0.3.0.

Each is kept as a checksum, the sum of the result's entries with a different weight for each.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from msec_agents import load_generalist, load_portable, logit_gradients
from msec_baselines import (
    AdaptiveIndex,
    BudgetRatio,
    ExploreThenCommit,
    PlugInBudgetRatio,
    RunningRank,
    StaticIndex,
)
from msec_bench import review
from msec_env import (
    MemoryPolicy,
    Problem,
    Ramps,
    RulePolicy,
    ThresholdPolicy,
    play_sequences,
    sample_paths,
    simulate,
)

RECORDED = json.loads(Path(__file__).with_name("seeded_results.json").read_text("utf-8"))


def for_arrays(time, budget, ability):
    return np.clip(ability - 2 + 4 * budget / time, 0, 1)


def for_one_state(time, budget, ability):
    return 1 if budget >= time else min(ability / 2.5, 1)


class OwnRamps(RulePolicy):
    def ramps(self, time_remaining, level):
        return Ramps(time_remaining * level / 6, time_remaining * level / 4 + 1, 0.9)


class BeatsTheLast(MemoryPolicy):
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        ability = observation[:, 2].copy()
        return 1 * (ability > (np.inf if state is None else state)), ability


POLICIES = {
    "br": BudgetRatio,
    "ai": AdaptiveIndex,
    "index": StaticIndex,
    "plugin": PlugInBudgetRatio,
    "explore": ExploreThenCommit,
    "rank": RunningRank,
    "generalist": lambda problem: load_generalist(),
    "portable": load_portable,
    "arrays": lambda problem: for_arrays,
    "one state": lambda problem: for_one_state,
    "threshold": lambda problem: ThresholdPolicy(lambda t, b: 2 - 3 * b / t),
    "ramps": OwnRamps,
    "memory": lambda problem: BeatsTheLast(),
    "counts": lambda problem: lambda t, b, x, counts: counts[:, 0] <= b,
}


def checksum(numbers):
    flat = np.ravel(numbers).astype(float)
    return float(flat @ np.sqrt(np.arange(2, len(flat) + 2)))


def given_sequences(policy, problem):
    law, random = problem.distribution, np.random.default_rng(0)
    values = law.marginal.values if law.finite else np.linspace(0.1, 2, 9)
    sequences = [random.choice(values, length) for length in (24, 3, 17, 24, 1, 9)]
    return np.concatenate(play_sequences(policy, problem, sequences, [7, 1, 5, 0, 2, 4], seed=3))


WAYS = {
    "simulate": lambda policy, problem: simulate(policy, problem, 60, seed=3).regrets,
    "review": lambda policy, problem: review(policy, problem, 60, seed=3).costs,
    "sample_paths": lambda policy, problem: sample_paths(policy, problem, 60, seed=3).budget,
    "play_sequences": given_sequences,
}


def result_of(policy, distribution, way):
    problem = Problem(distribution=distribution, horizon=24, budget=7)
    return checksum(WAYS[way](POLICIES[policy](problem), problem))


def sampled_gradient(reward):
    chances = np.random.default_rng(0).random((9, 3, 5))
    problem = Problem(horizon=9, budget=3)
    return checksum(logit_gradients(chances, problem, reward=reward, episodes=50, seed=3)[1])


@pytest.mark.parametrize("policy", POLICIES)
def test_a_seed_gives_what_it_gave(policy):
    for distribution, recorded in RECORDED[policy].items():
        found = {way: result_of(policy, distribution, way) for way in recorded}
        assert found == pytest.approx(recorded, rel=1e-9, abs=1e-9), distribution


@pytest.mark.parametrize("reward", ["ability", "regret"])
def test_a_seed_gives_the_sampled_gradient_that_it_gave(reward):
    assert sampled_gradient(reward) == pytest.approx(RECORDED["logit_gradients"][reward], rel=1e-9)

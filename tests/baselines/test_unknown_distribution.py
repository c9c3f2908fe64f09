from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest

from msec_baselines import ExploreThenCommit, PlugInBudgetRatio, RunningRank
from msec_env import Dirichlet, Finite, InputError, Problem, exact_regret, play_sequence, simulate

VALUES = [2, 1.55, 1.1, 0.65, 0.2]


def budget_ratio_on(sample, time, budget, ability):
    better = sum(seen > ability for seen in sample)
    threshold = Fraction(2 * better + sample.count(ability), 2 * len(sample))
    return budget > 0 and (better == 0 or Fraction(budget, time) >= threshold)


@pytest.mark.parametrize("seed", range(5))
def test_both_policies_follow_their_definitions(seed):
    sequence = np.random.default_rng(seed).choice(VALUES, 60).tolist()
    problem = Problem(horizon=60, budget=12 * seed + 5)
    for policy, rule in (
        (
            PlugInBudgetRatio(problem),
            lambda i, b: budget_ratio_on(sequence[: i + 1], 60 - i, b, sequence[i]),
        ),
        (
            ExploreThenCommit(problem, exploration=10),
            lambda i, b: (
                budget_ratio_on(sequence[:10], 60 - i, b, sequence[i]) if i >= 10 else b >= 60 - i
            ),
        ),
    ):
        expected = []
        for position in range(60):
            expected.append(rule(position, problem.budget - sum(expected)))
        assert play_sequence(policy, problem, sequence).tolist() == expected


@pytest.mark.parametrize("kind", [PlugInBudgetRatio, ExploreThenCommit])
def test_simulate_plays_as_a_loop_over_the_env_that_flags_episode_starts(kind):
    env = gym.make("MultiSecretaryUnknown-v0", horizon=40, budget=15)
    problem, state, regrets = env.unwrapped.problem, None, []
    policy = kind(problem)
    for episode in range(8):
        observation, info = env.reset(seed=None if episode else 5)
        start = True
        while not info:
            action, state = policy.predict(observation, state, np.array([start]))
            observation, *_, info = env.step(action)
            start = False
        regrets.append(info["regret"])
    assert simulate(policy, problem, 8, seed=5).regrets == pytest.approx(regrets)


def test_the_plug_in_rule_never_sees_the_probabilities():
    problem = Problem(horizon=80, budget=30)
    misled = Problem(distribution=Finite(VALUES, [0.96, 0.01, 0.01, 0.01, 0.01]), horizon=80)
    assert simulate(PlugInBudgetRatio(misled), problem, 50) == simulate(
        PlugInBudgetRatio(problem), problem, 50
    )


def test_exact_regret_refuses_memory_and_priors_with_the_reason():
    with pytest.raises(InputError, match=r"memory.*simulate"):
        exact_regret(PlugInBudgetRatio(Problem()), Problem())
    with pytest.raises(InputError, match=r"dependent.*simulate"):
        exact_regret(lambda t, b, x: x > 1, Problem(distribution=Dirichlet(VALUES)))


@pytest.mark.parametrize("kind", [PlugInBudgetRatio, ExploreThenCommit, RunningRank])
@pytest.mark.parametrize("law", ["uniform5", "uniform20", "fares5", "hidden3"])
@pytest.mark.parametrize("budget", [0, 1, 70, 10**15])
def test_whole_episodes_in_a_kernel_are_those_of_predict(kind, law, budget):
    class Asked(kind):
        """A subclass is asked step by step."""

    problem = Problem(distribution=law, horizon=200, budget=budget)
    # Made for other values, a policy takes each ability for the nearest of its own.
    for made_for in (problem, Problem(distribution="skewed5", horizon=50)):
        quick, asked = (simulate(it(made_for), problem, 12, seed=3) for it in (kind, Asked))
        assert (quick, quick.regrets.tolist()) == (asked, asked.regrets.tolist())

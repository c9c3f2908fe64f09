"""Every played result comes from one rollout, which plays as the user's own loop would."""

import functools
import random

import gymnasium as gym
import numpy as np
import pytest

from msec_agents.adapters.observation_policy import ObservationPolicy
from msec_baselines import BudgetRatio, PlugInBudgetRatio
from msec_bench import compare, review
from msec_env import (
    Demonstrator,
    Finite,
    NotExactError,
    Problem,
    Ramps,
    RecordDecisions,
    exact_regret,
    play_sequence,
    play_sequences,
    sample_paths,
    simulate,
)


def test_a_policy_that_counts_plays_a_given_sequence():
    problem = Problem(distribution=Finite([2, 1], [0.5, 0.5]), horizon=6, budget=2)
    # After the first 2, a 1 needs a budget / time of over a half, which it never has.
    accepted = play_sequence(PlugInBudgetRatio(problem), problem, [2, 1, 1, 1, 2, 2])
    assert np.flatnonzero(accepted).tolist() == [0, 4]


def test_a_demonstrator_predicts_as_sb3_does():
    env = gym.make("MultiSecretary-v0", horizon=10, budget=3, observation="ratio")
    teacher = Demonstrator(BudgetRatio(env.unwrapped.problem), env)
    for best_first, action in (([2] * 10, 1), ([0.2] * 10, 0)):
        observation, _ = env.reset(options={"abilities": best_first})
        assert teacher.predict(observation) == (action, None)


P = Problem(horizon=40, budget=12)


def paths_in_the_env(act, problem, episodes, reset=lambda: None):
    """The budgets and the regrets of a user's own loop."""
    env, paths, regrets = gym.make("MultiSecretary-v0", **problem.to_json()), [], []
    for episode in range(episodes):
        reset()
        observation, info = env.reset(seed=None if episode else 0)
        paths.append([problem.budget])
        while not info:
            observation, _, _, _, info = env.step(int(act(*observation.tolist())))
            paths[-1].append(int(observation[1]))
        paths[-1] += paths[-1][-1:] * (problem.horizon + 1 - len(paths[-1]))
        regrets.append(info["regret"])
    return paths, regrets


class NearTheBest:
    """Its memory fills up, and then it looks steady. It takes arrays too."""

    def __init__(self):
        self.resets = self.best = 0

    def reset(self):
        self.resets, self.best = self.resets + 1, 0

    def __call__(self, time, budget, ability):
        self.best = max(self.best, np.max(ability))
        return (ability >= 0.75 * self.best) | (budget >= time)

    def on_observations(self, rows):
        return self(*rows.T)


@pytest.mark.parametrize(
    "as_policy",
    [
        lambda agent: agent,
        lambda agent: agent.__call__,
        functools.partial,
        lambda agent: ObservationPolicy(agent.on_observations, P, "raw", "actions"),
    ],
)
def test_an_object_with_reset_has_it_called_at_each_start(as_policy):
    with pytest.raises(NotExactError, match="two answers"):
        exact_regret(as_policy(NearTheBest()), P)
    agent = NearTheBest()
    paths, regrets = paths_in_the_env(agent, P, 100, agent.reset)
    agent = NearTheBest()
    assert simulate(as_policy(agent), P, 100).regrets == pytest.approx(regrets)
    assert agent.resets == 100
    assert sample_paths(as_policy(agent), P, 100).budget.tolist() == paths


def test_such_an_object_has_the_regret_of_its_real_play_everywhere():
    assert simulate(NearTheBest(), P, 1000).regret == pytest.approx(1.96, abs=0.15)
    reviewed = review(NearTheBest(), P, 200)
    assert reviewed.interval[0] < 1.96 < reviewed.interval[1]
    assert compare([NearTheBest()], P, episodes=200).results[0].regret == reviewed.regret
    decisions = play_sequences(NearTheBest(), P, [[2, 0.2, 1.1], [1.1, 0.2, 0.2]], [2, 1])
    assert np.array(decisions).tolist() == [[True, False, True], [True, False, False]]


def test_a_reset_that_changes_nothing_leaves_the_regret_exact():
    class Steady(NearTheBest):
        def __call__(self, time, budget, ability):
            return ability == 2

    assert exact_regret(Steady(), P).regret == pytest.approx(6.2573, abs=1e-4)


def test_an_env_that_gives_advice_is_never_reset():
    class Advises(gym.Wrapper):
        def reset(self):
            pytest.fail("reset")

        def advice(self, time, budget, ability):
            return ability == 2

    assert simulate(Advises(gym.make("MultiSecretary-v0")).advice, P, 30).episodes == 30


def beats_the_last(horizon, takes_arrays):
    last = [0.0]

    def policy(time, budget, ability):
        accepts = ability > np.where(time == horizon, np.inf, last[0])
        last[0] = np.ravel(ability)[-1]
        return accepts if takes_arrays else bool(accepts)

    return policy


@pytest.mark.parametrize("takes_arrays", [False, True])
def test_every_played_result_of_a_function_with_a_memory_is_that_of_the_env(takes_arrays):
    problem = Problem(horizon=20, budget=6)
    policy = beats_the_last(20, takes_arrays)
    paths, regrets = paths_in_the_env(policy, problem, 200)
    assert sample_paths(policy, problem, 200).budget.tolist() == paths
    assert simulate(policy, problem, 200).regrets == pytest.approx(regrets)
    env = RecordDecisions(gym.make("MultiSecretary-v0", **problem.to_json()))
    for episode in range(200):
        observation, info = env.reset(seed=None if episode else 0)
        while not info:
            observation, _, _, _, info = env.step(int(policy(*observation)))
    assert review(policy, problem, 200).costs == pytest.approx(review(env).costs)


def test_a_costly_function_of_arrays_is_asked_once_a_decision_however_long_the_review():
    problem, asked = Problem(horizon=300, budget=90), []

    def policy(time, budget, ability):
        asked.append(np.size(time))
        return ability > 1.5

    review(policy, problem, 400)
    made = np.count_nonzero(sample_paths(lambda t, b, x: x > 1.5, problem, 400).budget[:, :-1])
    assert made <= sum(asked) <= made + 100


def test_ramps_that_vary_are_asked_anew_for_separate_batches():
    class Jittery(BudgetRatio):
        def ramps(self, time_remaining, level):
            return Ramps.from_least_budget(time_remaining * level / 5 + random.randrange(3))

    assert "coin tosses" in simulate(Jittery(P), P, 100).note

"""Things that the manual allows, and that the main tests have no need for."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from msec_baselines import BudgetRatio, FirstCome, PlugInBudgetRatio
from msec_env import (
    Demonstrator,
    Dirichlet,
    Finite,
    Problem,
    Recorded,
    as_distribution,
    exact_regret,
    has_exact_regret,
    offline_value,
    play_sequence,
    relaxation_value,
    simulate,
)


def test_any_object_with_accept_probability_is_a_policy():
    class BestOnly:
        def accept_probability(self, time_remaining, budget, ability):
            return ability == 2

    # It earns 2 unless both candidates are worse.
    result = exact_regret(BestOnly(), Problem(horizon=2, budget=1))
    assert result.value == pytest.approx(2 * (1 - 0.8**2))


@pytest.mark.parametrize("law", [Finite([3, 1], ["1/3", "2/3"]), Dirichlet([3, 1], [1, 2])])
def test_a_repr_rebuilds_the_distribution(law):
    assert eval(repr(law)) == law


@pytest.mark.parametrize("law", [stats.expon(1, 2), stats.uniform(1, 2), "drifting"])
def test_a_plain_form_rebuilds_the_distribution(law):
    made = as_distribution(law)
    assert as_distribution(made.to_json()) == made


def test_no_budget_is_worth_nothing_on_a_continuous_law():
    problem = Problem(distribution="exponential", budget=0)
    assert offline_value(problem) == relaxation_value(problem) == 0


def test_one_episode_has_no_standard_error():
    assert simulate(FirstCome(), Problem(horizon=5, budget=2), episodes=1).stderr == np.inf


def test_a_size_past_the_limits_is_still_of_the_exact_kind():
    problem = Problem(horizon=10**7, budget=3 * 10**6)
    assert has_exact_regret(lambda time, budget, ability: ability > 1, problem)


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


@pytest.mark.parametrize(
    "law", ["drifting", Recorded([[1, 2, 3], [4, 5, 6]], offsets=[[-5, -1, 0], [-3, -3, -2]])]
)
def test_a_vector_env_renders_stored_episodes_as_one_env_does(law):
    arguments = {"distribution": law, "budget": 3, "render_mode": "ansi"}
    one = gym.make("MultiSecretary-v0", **arguments)
    many = gym.make_vec("MultiSecretary-v0", 2, **arguments)
    one.reset(seed=0)
    many.reset(seed=0)
    for action in (1, 0):
        one.step(action)
        many.step(np.array([action, action]))
    assert many.render()[0] == one.render()

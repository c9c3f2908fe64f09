"""A newcomer's first lines: the env that is quick to learn, and the note if nothing is."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3 import A2C, PPO

from msec_agents import ObservationPolicy, make_sb3_env
from msec_bench import compare
from msec_env import InputError, Problem, exact_regret, simulate

TRAINING = "MultiSecretaryTraining-v0"
MAKERS = [
    lambda **arguments: gym.make(TRAINING, **arguments).unwrapped,
    lambda **arguments: gym.make_vec(TRAINING, 2, **arguments),
    lambda **arguments: make_sb3_env(2, env_id=TRAINING, **arguments),
]


def test_it_is_the_same_game_with_other_defaults():
    spelled_out = {"observation": "ratio", "reward": "regret", "horizon_range": (2, 30)}
    plays = []
    for env in gym.make(TRAINING), gym.make("MultiSecretary-v0", **spelled_out):
        plays.append([(*env.reset(seed=seed)[0], env.step(1)[1]) for seed in range(20)])
    assert plays[0] == plays[1]
    assert gym.make(TRAINING, render_mode="ansi").spec.make().render_mode == "ansi"


@pytest.mark.parametrize("make", MAKERS)
def test_a_size_takes_effect_or_is_refused_with_the_remedy(make):
    assert (make().view.name, make().reward_name, make().problem.horizon) == ("ratio", "regret", 30)
    for size in ({"horizon": 100}, {"budget": 300}, {"horizon": 100, "budget": 7}):
        with pytest.raises(InputError, match="add horizon_range=None"):
            make(**size)
    with pytest.raises(InputError, match="add budget_ratio_range=None"):
        make(budget=7, horizon_range=None, budget_ratio_range=(0, 1))
    assert make(horizon=100, budget=7, horizon_range=None).problem == Problem(horizon=100, budget=7)


def always(action, algorithm=PPO, env="MultiSecretary-v0", network="MlpPolicy", **options):
    model = algorithm(network, gym.make(env), **options)
    with torch.no_grad():
        model.policy.action_net.bias[action] = 100
    return model


def test_the_note_on_a_model_that_accepts_everyone_names_the_causes_and_the_remedy():
    result = exact_regret(always(1), Problem())
    assert result.regret == pytest.approx(300 * (1.85 - 1.1), abs=0.1)
    for words in ("accepts everyone", "gamma is 0.99", "raw view", TRAINING):
        assert words in result.note
    assert "gamma" not in exact_regret(always(1, gamma=1.0), Problem()).note
    note = exact_regret(always(0, env=TRAINING), Problem()).note
    assert "rejects everyone" in note
    assert "gamma" not in note


def test_any_learned_policy_gets_the_note_in_any_result():
    problem = Problem(horizon=20, budget=6)
    recurrent = always(1, RecurrentPPO, network="MlpLstmPolicy")
    assert "accepts everyone" in simulate(recurrent, problem, 4).note

    def agent(lowest):
        return ObservationPolicy(lambda seen: seen[:, 2] - lowest, problem, "raw", "logits")

    notes = compare({"none": agent(9), "some": agent(1)}, problem).notes
    assert [note.split(",")[0] for note in notes if "everyone" in note] == ["none rejects everyone"]


@pytest.mark.slow
def test_sb3s_defaults_learn_it():
    regrets = []
    for seed in range(3):
        model = A2C("MlpPolicy", make_sb3_env(4, env_id=TRAINING), seed=seed).learn(50_000)
        regrets.append(exact_regret(model, Problem()).regret)
    assert np.median(regrets) < 1

"""A model is scored on what it saw, or refused."""

import base64
import json
import pickle
import random
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import ARS, TRPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import SubprocVecEnv, VecFrameStack, VecMonitor, VecNormalize

from msec_agents import ExactRegretCallback, SB3Policy, make_sb3_env
from msec_bench import compare
from msec_env import InputError, Problem, exact_regret, simulate
from msec_env.regret.dispatch import chain_for
from msec_env.regret.mlp_bounds import PerceptronRates

PROBLEM = Problem(horizon=12, budget=5)
SIZES = PROBLEM.to_json()


def trained(env, kind=PPO, policy="MlpPolicy", **options):
    options |= {"learning_starts": 0} if kind is DQN else {"n_steps": 64}
    return kind(policy, env, gamma=1.0, seed=0, **options).learn(128)


def scored(path):
    return compare([path], PROBLEM).results[0]


@pytest.mark.parametrize("kind", [PPO, DQN])
@pytest.mark.parametrize("view", ["raw", "ratio"])
def test_a_normalised_model_needs_its_statistics(kind, view, tmp_path):
    env = VecNormalize(make_sb3_env(4, observation=view, **SIZES), norm_reward=False)
    model = trained(env, kind)
    live, path = exact_regret(model, PROBLEM), tmp_path / "model.zip"
    assert live.view == f"{view}, normalised"
    model.save(path)
    with pytest.raises(InputError, match="VecNormalize"):
        exact_regret(kind.load(path), PROBLEM)
    other = VecNormalize(make_sb3_env(4, observation=view))
    other.reset()
    other.save(tmp_path / "vecnormalize.pkl")
    with pytest.raises(InputError, match="VecNormalize"):
        scored(path)
    (tmp_path / "model").mkdir()
    env.save(tmp_path / "model" / "vecnormalize.pkl")
    assert scored(path).regret == live.regret
    assert exact_regret(SB3Policy(kind.load(path), PROBLEM, normalizer=env), PROBLEM) == live

    env.training = False
    for shown in (env, make_sb3_env(4, observation=view, seed=0, **SIZES)):
        mean, std = evaluate_policy(SB3Policy(model, PROBLEM), VecMonitor(shown), 1000)
        assert abs(mean - live.value) <= 4 * std / 1000**0.5 + 1e-6


def test_statistics_that_nobody_named_run_no_code(tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "touched",)

    trained(VecNormalize(make_sb3_env(4, **SIZES))).save(tmp_path / "model.zip")
    (tmp_path / "vecnormalize.pkl").write_bytes(pickle.dumps(Touch()))
    with pytest.raises(InputError, match="VecNormalize"):
        scored(tmp_path / "model.zip")
    assert not (tmp_path / "touched").exists()


def test_normalised_rewards_alone_change_nothing(tmp_path):
    model = trained(VecNormalize(make_sb3_env(4, **SIZES), norm_obs=False))
    model.save(tmp_path / "model.zip")
    assert scored(tmp_path / "model.zip").regret == exact_regret(model, PROBLEM).regret


def one_env(view):
    return gym.make("MultiSecretary-v0", observation=view, **SIZES)


WRAPPED = {
    "ratio rescaled": lambda: gym.wrappers.RescaleObservation(one_env("ratio"), 0.0, 1.0),
    "raw rescaled": lambda: gym.wrappers.RescaleObservation(one_env("raw"), 0.0, 1.0),
    "scaled squared": lambda: gym.wrappers.TransformObservation(one_env("scaled"), np.square, None),
    "halved": lambda: gym.wrappers.TransformObservation(
        one_env("raw"), lambda it: it * [1, 1, 0.4], None
    ),
    "stacked": lambda: VecFrameStack(make_sb3_env(2, observation="scaled", **SIZES), 2),
}


@pytest.mark.parametrize("wrapper", WRAPPED)
def test_a_model_from_behind_a_wrapper_is_refused_live_and_saved(wrapper, tmp_path):
    model = trained(WRAPPED[wrapper]())
    model.save(tmp_path / "model.zip")
    for policy in (model, tmp_path / "model.zip"):
        with pytest.raises(InputError, match="trained"):
            scored(policy)


def test_a_wrapper_that_changes_nothing_is_no_obstacle():
    model = trained(gym.wrappers.FlattenObservation(one_env("scaled")))
    assert "was scored on the scaled view" in compare([model], PROBLEM).notes[0]


@pytest.mark.parametrize("kind", [PPO, DQN])
def test_a_stock_model_is_bounded_and_gives_what_asking_it_does(kind):
    model, problem = trained(make_sb3_env(4, observation="ratio"), kind), Problem()
    assert type(chain_for(model, problem).rates) is PerceptronRates
    asked = exact_regret(SB3Policy(model, problem).accept_probability, problem)
    assert exact_regret(model, problem).regret == pytest.approx(asked.regret, abs=1e-9)


class OwnPolicy(ActorCriticPolicy):
    pass


@pytest.mark.parametrize(
    "make",
    [
        lambda: ARS("MlpPolicy", one_env("ratio"), zero_policy=False, seed=0),
        lambda: TRPO("MlpPolicy", one_env("ratio"), seed=0),
        lambda: trained(one_env("ratio"), policy=OwnPolicy),
        lambda: trained(one_env("discrete")),
    ],
)
def test_zips_of_other_algorithms_policies_and_views(make, tmp_path):
    model = make()
    model.save(tmp_path / "model.zip")
    assert scored(tmp_path / "model.zip").regret == exact_regret(model, PROBLEM).regret


def test_a_schedule_from_another_python_is_never_unpickled(tmp_path):
    model = trained(one_env("ratio"), learning_rate=lambda left: 1e-3 * left)
    model.save(tmp_path / "own.zip")
    with (
        zipfile.ZipFile(tmp_path / "own.zip") as own,
        zipfile.ZipFile(tmp_path / "other.zip", "w") as other,
    ):
        data = json.loads(own.read("data"))
        for name in ("learning_rate", "lr_schedule", "clip_range"):
            data[name][":serialized:"] = base64.b64encode(b"no pickle").decode()
        for name in own.namelist():
            other.writestr(name, json.dumps(data) if name == "data" else own.read(name))
    before = random.getstate(), torch.get_rng_state().tolist()
    assert scored(tmp_path / "other.zip").regret == exact_regret(model, PROBLEM).regret
    assert (random.getstate(), torch.get_rng_state().tolist()) == before


def test_the_callback_serves_as_an_eval_callbacks_child():
    child = ExactRegretCallback()
    parent = EvalCallback(VecMonitor(make_sb3_env(**SIZES)), child, eval_freq=64, verbose=0)
    PPO("MlpPolicy", make_sb3_env(**SIZES), n_steps=64).learn(64, parent)
    assert [steps for steps, _ in child.history] == [64]


def test_attributes_take_effect_or_are_refused():
    env = make_sb3_env(2, **SIZES)
    for name in ("budget", "np_random", "problem", "num_envs"):
        with pytest.raises(InputError, match=name):
            env.set_attr(name, 2)
    env.set_attr("label", "mine")
    assert env.env_method("get_wrapper_attr", "label") == ["mine"] * 2
    assert env.env_method("has_wrapper_attr", "missing") == [False] * 2
    with pytest.raises(InputError, match="max_episode_steps"):
        make_sb3_env(max_episode_steps=5)


@pytest.mark.parametrize("view", ["ratio", "history"])
def test_a_normalised_model_that_remembers_is_simulated_as_it_plays(view):
    env = make_sb3_env(4, env_id="MultiSecretaryUnknown-v0", observation=view, **SIZES)
    model = trained(normalised := VecNormalize(env, norm_reward=False))
    normalised.training = False
    mean, std = evaluate_policy(model, VecMonitor(normalised), 2000)
    assert abs(simulate(model, env.problem).value - mean) < 5 * std / 2000**0.5


def test_a_model_on_the_season_view_is_scored_as_it_plays(tmp_path):
    problem = Problem(distribution="rising5", horizon=12, budget=5)
    env = make_sb3_env(4, observation="season", seed=0, **problem.to_json())
    model = trained(env)
    model.save(tmp_path / "model.zip")
    result = compare([tmp_path / "model.zip"], problem).results[0]
    mean, std = evaluate_policy(model, VecMonitor(env), 1000)
    assert result.view == "season"
    assert abs(mean - result.value) <= 4 * std / 1000**0.5 + 1e-6


def test_a_second_normaliser_is_refused():
    twice = VecNormalize(VecNormalize(make_sb3_env(4, observation="ratio", **SIZES)))
    with pytest.raises(InputError, match="second VecNormalize"):
        exact_regret(trained(twice), PROBLEM)


@pytest.mark.parametrize(
    "wrapped",
    [
        lambda env: gym.wrappers.TransformObservation(env, lambda seen: seen[::-1].copy(), None),
        gym.wrappers.NormalizeObservation,
    ],
)
def test_a_wrapper_in_another_process_is_refused_too(wrapped):
    env = SubprocVecEnv([lambda: wrapped(one_env("ratio"))], start_method="fork")
    try:
        with pytest.raises(InputError, match="not trained on"):
            exact_regret(trained(env), PROBLEM)
    finally:
        env.close()


def test_a_zip_that_is_no_model_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "holiday.zip", "w") as archive:
        archive.writestr("beach.txt", "sand")
    with pytest.raises(InputError, match="not a Stable-Baselines3 model"):
        scored(tmp_path / "holiday.zip")


def test_every_info_of_the_sb3_env_can_be_full():
    env = make_sb3_env(2, full_info=True, **SIZES)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.ones(2, dtype=int))
    first = env.reset()
    infos = env.step(np.ones(2, dtype=int))[3]
    assert [info["online_value"] for info in infos] == first[:, 2].tolist()

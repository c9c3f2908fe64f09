"""Masks, delays and saved statistics: a model is scored as it played, or refused."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from msec_agents import SB3Policy, make_sb3_env
from msec_bench import compare
from msec_env import AssumptionWarning, InputError, Problem, exact_regret

P = Problem(horizon=60, budget=18)
SIZES = P.to_json()


def one_env(view="ratio"):
    return gym.make("MultiSecretary-v0", observation=view, **SIZES)


def trained(env, kind=PPO, steps=64, seed=0, callback=None):
    options = {"learning_starts": 0} if kind is DQN else {"n_steps": 32, "batch_size": 32}
    return kind("MlpPolicy", env, seed=seed, **options).learn(steps, callback)


class OwnMask(gym.Wrapper):
    def action_masks(self):
        return np.array([True, self.unwrapped.state[1] > 2])  # it keeps two units back


@pytest.mark.parametrize(
    "mask",
    [
        lambda env: ActionMasker(env, lambda it: np.array([True, it.unwrapped.state[2] >= 1])),
        lambda env: ActionMasker(env, lambda it: np.array([it.unwrapped.state[2] < 2, True])),
        OwnMask,
    ],
)
def test_a_mask_that_forbids_a_choice_is_named(mask, tmp_path):
    model = trained(mask(one_env()), MaskablePPO)
    model.save(tmp_path / "model.zip")
    loaded = MaskablePPO.load(tmp_path / "model.zip", env=mask(one_env()))
    with pytest.raises(InputError, match="mask"):  # its last rollout shows the mask at work
        exact_regret(model, P)
    for masked in (loaded, MaskablePPO("MlpPolicy", mask(one_env()))):
        with pytest.warns(AssumptionWarning, match="Mask"):
            exact_regret(masked, P)
    assert any("does not keep" in note for note in compare([tmp_path / "model.zip"], P).notes)


def test_our_own_masks_work_through_any_wrapper_and_the_env_is_left_alone(tmp_path):
    logged = Monitor(one_env(), str(tmp_path / "log"))
    model = trained(ActionMasker(logged, lambda it: it.unwrapped.action_masks()), MaskablePPO)
    state, log = logged.unwrapped.state, (tmp_path / "log.monitor.csv").read_text()
    with pytest.warns(AssumptionWarning, match="ActionMasker"):
        assert exact_regret(model, P) == exact_regret(model.policy, P)
    assert logged.unwrapped.state.tolist() == state.tolist()
    assert (tmp_path / "log.monitor.csv").read_text() == log
    assert model.policy.training


@pytest.mark.parametrize("view", ["raw", "scaled", "ratio", "discrete", "history"])
def test_a_delay_is_refused_live_and_wherever_the_zip_shows_it(view, tmp_path):
    delayed = gym.wrappers.DelayObservation(one_env(view), 2)
    model = trained(DummyVecEnv([lambda: delayed]))
    queue = copy.deepcopy(delayed.observation_queue)
    with pytest.raises(InputError, match="DelayObservation"):
        compare([model], P)
    assert np.array_equal(delayed.observation_queue, queue)
    model.learn(0)  # the last observation is then the first of an episode
    model.save(tmp_path / "model.zip")
    with pytest.raises(InputError, match="wrapper"):
        compare([tmp_path / "model.zip"], P)


def normalised(view, envs=4, **options):
    return VecNormalize(make_sb3_env(envs, observation=view, **SIZES), **options)


@pytest.mark.parametrize("kind", [PPO, DQN])
@pytest.mark.parametrize("view", ["raw", "scaled", "ratio"])
@pytest.mark.parametrize("envs", [1, 4])
def test_a_checkpoint_takes_its_own_statistics_and_no_others(kind, view, envs, tmp_path):
    for seed in (0, 1):
        saver = CheckpointCallback(30, str(tmp_path / str(seed)), save_vecnormalize=True)
        trained(normalised(view, envs), kind, 90 * envs, seed, saver)
    for steps in (30 * envs, 90 * envs):
        path = tmp_path / "0" / f"rl_model_{steps}_steps.zip"
        statistics = path.with_name(f"rl_model_vecnormalize_{steps}_steps.pkl")
        own = VecNormalize.load(statistics, make_sb3_env(envs, observation=view, **SIZES))
        expected = exact_regret(SB3Policy(kind.load(path), P, normalizer=own), P).regret
        assert compare([path], P).results[0].regret == pytest.approx(expected)
        with pytest.raises(InputError, match="VecNormalize"):
            compare([path.rename(tmp_path / "1" / "stray.zip")], P)


@pytest.mark.parametrize("view", ["raw", "scaled", "ratio"])
def test_statistics_that_were_saved_after_an_evaluation_still_serve(view, tmp_path):
    env = normalised(view)
    model = trained(env)
    model.save(tmp_path / "model.zip")
    expected = exact_regret(model, P).regret
    env.training = False
    env.reset()
    env.save(tmp_path / "vecnormalize.pkl")
    assert compare([tmp_path / "model.zip"], P).results[0].regret == pytest.approx(expected)


def test_a_model_loaded_onto_an_env_that_scales_only_rewards_is_scored(tmp_path):
    env = normalised("ratio", norm_obs=False)
    model = trained(env)
    model.save(tmp_path / "model.zip")
    expected = exact_regret(model, P)
    assert exact_regret(PPO.load(tmp_path / "model.zip", env=env), P) == expected
    given = SB3Policy(PPO.load(tmp_path / "model.zip"), P, normalizer=env)
    assert exact_regret(given, P).regret == expected.regret


def test_a_model_whose_rewards_alone_were_scaled_is_scored_however_it_is_loaded():
    model = trained(normalised("ratio", norm_obs=False))
    model.save("model.zip")
    expected = exact_regret(model, P)
    assert exact_regret(PPO.load("model.zip"), P) == expected
    with pytest.warns(AssumptionWarning, match="load it with no env"):
        assert exact_regret(PPO.load("model.zip", env=one_env()), P) == expected


@pytest.mark.parametrize(("view", "dtype"), [("raw", np.float32), ("ratio", np.float64)])
def test_a_zip_whose_observations_were_cast_is_scored(view, dtype):
    model = trained(gym.wrappers.DtypeObservation(one_env(view), dtype))
    model.save("model.zip")
    result = compare(["model.zip"], P).results[0]
    assert (result.regret, result.view) == (exact_regret(model, P).regret, view)

"""Resetting some sub-environments, with any options, leaves the running ones as they were."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from msec_env import Finite, RandomHorizon

KNOWN, UNKNOWN = "MultiSecretary-v0", "MultiSecretaryUnknown-v0"
HORIZON = 21


def test_a_running_episode_keeps_its_regret_rewards_when_another_is_given_abilities():
    envs = gym.make_vec(KNOWN, 2, horizon=6, budget=2, reward="regret")
    observations, _ = envs.reset(seed=0)
    abilities, rewards = [], []
    for step in range(6):
        if step == 2:
            envs.reset(options={"reset_mask": np.array([False, True]), "abilities": [0.3] * 6})
        abilities.append(observations[0, 2])
        observations, reward, *_ = envs.step([0, 0])
        rewards.append(reward[0])

    # A rejection loses what the candidate has over the second best who is still to come.
    prices = [sorted([*abilities[step + 1 :], 0, 0])[-2] for step in range(6)]
    assert rewards == pytest.approx(np.minimum(np.subtract(prices, abilities), 0))


@pytest.mark.parametrize("distribution", ["uniform5", "assorted"])
def test_a_running_episode_is_still_told_of_truly_after_a_new_generator(distribution):
    arguments = {"distribution": distribution, "horizon": 9, "budget": 4, "render_mode": "ansi"}
    envs, single = gym.make_vec(KNOWN, 2, **arguments), gym.make(KNOWN, **arguments)
    envs.reset(seed=0)
    single.reset(seed=0)
    for seed in (1, 2):
        envs.np_random = np.random.default_rng(seed)
        envs.reset(options={"reset_mask": np.array([False, True])})
        envs.step([1, 0])
        single.step(1)
        assert envs.episode_distribution[0] == single.unwrapped.episode_distribution
        assert envs.render()[0] == single.render()


def any_sequence(random, length):
    """With few values, with ties, or all different: each has its own way to find a price."""
    values = random.uniform(0, 1, size=random.choice([1, 3, 12, 500]))
    return random.choice(values, size=length)


def any_options(random, sets_the_horizon, own_values):
    options = {}
    if sets_the_horizon and random.random() < 0.3:
        options["horizon"] = int(random.integers(1, 70))
    if random.random() < 0.3:
        options["budget"] = int(random.integers(0, 9))
    if random.random() < 0.5:
        length = options.get("horizon", HORIZON)
        if own_values is None:
            options["abilities"] = any_sequence(random, length)
        else:
            options["abilities"] = random.choice(own_values, size=length)
    return options


def assert_same(ours, theirs):
    """The quantile view's kernel rounds in another order than one env does."""
    np.testing.assert_allclose(ours[0], theirs[0], atol=1e-5)
    assert data_equivalence(ours[1:], theirs[1:], exact=True)


def slow(*case):
    """Each case compiles kernels of its own."""
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("env_id", "size", "arguments"),
    [
        (KNOWN, 4, {"observation": "quantile", "render_mode": "ansi"}),
        (KNOWN, 4, {"observation": "quantile", "distribution": "assorted"}),
        (KNOWN, 4, {"distribution": "uniform01", "horizon_range": (1, HORIZON)}),
        (KNOWN, 101, {"observation": "quantile", "distribution": "assorted"}),
        slow(KNOWN, 101, {"observation": "history", "distribution": "exponential"}),
        slow(KNOWN, 4, {"observation": "quantile", "distribution": Finite.from_samples(range(40))}),
        slow(KNOWN, 4, {"distribution": RandomHorizon("uniform5", range(5, HORIZON + 1))}),
        slow(UNKNOWN, 4, {}),
    ],
)
def test_any_mix_of_steps_and_resets_matches_separate_envs(env_id, size, arguments):
    arguments = {"horizon": HORIZON, "budget": 9, "reward": "regret"} | arguments
    native = gym.make_vec(env_id, size, **arguments)
    sync = gym.make_vec(env_id, size, "sync", **arguments)
    sets_the_horizon = arguments.get("observation") in ("quantile", "history")
    own_values = native.unwrapped.view.counted or None
    random = np.random.default_rng(1)

    assert_same(native.reset(seed=1), sync.reset(seed=1))
    for _ in range(600 // size + 60):
        if random.random() < 0.15:
            mask = random.random(size) < 0.3
            mask[random.integers(size)] = True
            options = any_options(random, sets_the_horizon, own_values)
            assert_same(
                native.reset(options=options | {"reset_mask": mask}),
                sync.reset(options=options | {"reset_mask": mask}),
            )
        actions = (random.random(size) < 0.25).astype(int)
        assert_same(native.step(actions), sync.step(actions))
        if native.render_mode is not None:
            assert native.render() == sync.render()

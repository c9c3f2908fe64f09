"""Seeds behave as CartPole's do, and an argument cannot be set to no effect."""

import copy

import gymnasium as gym
import numpy as np
import pytest

from msec_env import InputError, MultiSecretaryEnv, Problem
from msec_env.envs.setup import ARGUMENTS

ID, SIZES = "MultiSecretary-v0", {"distribution": "uniform01", "horizon": 12, "budget": 4}


def test_reading_the_seed_of_a_vector_env_changes_nothing():
    read, unread = gym.make_vec(ID, 8, **SIZES), gym.make_vec(ID, 8, **SIZES)
    for envs in (read, unread):
        envs.reset(seed=list(range(8)))
    assert read.np_random_seed >= 0
    assert np.array_equal(read.reset()[0], unread.reset()[0])


@pytest.mark.parametrize("make", [gym.make, lambda *it, **sizes: gym.make_vec(*it, 3, **sizes)])
@pytest.mark.parametrize("read_first", [False, True])
def test_the_seed_that_an_unseeded_env_reports_repeats_its_episodes(make, read_first):
    env = make(ID, **SIZES)
    if read_first:
        assert env.np_random_seed >= 0
    episodes = [env.reset()[0], env.reset()[0]]
    assert np.array_equal([env.reset(seed=env.np_random_seed)[0], env.reset()[0]], episodes)


def test_a_copy_knows_the_future_whatever_its_generator():
    env = MultiSecretaryEnv(**SIZES)
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    twin.np_random = np.random.default_rng(1)
    assert np.array_equal(twin.step(0)[0], env.step(0)[0])


@pytest.mark.parametrize("name", [*sorted(set(ARGUMENTS) - {"render_mode"}), "prior", "problem"])
def test_setting_an_argument_is_refused(name):
    env, envs = gym.make(ID), gym.make_vec(ID, 2)
    ways = [
        lambda: env.set_wrapper_attr(name, 5),
        lambda: setattr(env.unwrapped, name, 5),
        lambda: setattr(envs.unwrapped, name, 5),
        lambda: gym.make_vec(ID, 2, "sync").set_attr(name, 5),
    ]
    for set_it in ways:
        with pytest.raises(InputError, match=f"cannot set '{name}'.*make a new env"):
            set_it()
    assert env.unwrapped.problem == Problem()


def test_subclasses_and_wrappers_keep_attributes_of_their_own():
    class Mine(MultiSecretaryEnv):
        def __init__(self):
            self.horizon = 9
            super().__init__(horizon=self.horizon)

    assert Mine().horizon == Mine().problem.horizon == 9
    wrapped = gym.Wrapper(gym.make(ID))
    wrapped.budget = 1
    wrapped.set_wrapper_attr("budget", 2)
    wrapped.set_wrapper_attr("label", "mine")
    assert (wrapped.budget, wrapped.label) == (2, "mine")

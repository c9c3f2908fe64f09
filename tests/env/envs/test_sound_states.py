"""An interruption, a copy or a refused call leaves an env sound, or asking for a reset."""

import contextlib
import io
import itertools
import pickle
import sys

import gymnasium as gym
import numpy as np
import pytest

from msec_agents import make_sb3_env
from msec_env import Finite, InputError, View, check_distribution
from msec_env.distributions import Distribution

SETUPS = [
    {},
    {"observation": "history", "reward": "regret", "distribution": "uniform01"},
    {"distribution": "assorted", "observation": "quantile", "autoreset_mode": "SameStep"},
    {"distribution": "boom5"},
]


def begun(num_envs=6, **arguments):
    envs = gym.make_vec("MultiSecretary-v0", num_envs, **{"horizon": 5, "budget": 2} | arguments)
    envs.reset(seed=0)
    return envs


def played(envs, steps=12):
    actions = np.arange(envs.num_envs) % 2
    return np.array([np.column_stack(envs.step(actions)[:3]) for _ in range(steps)])


def is_interrupted(call, lines):
    """Raise KeyboardInterrupt in our code after this many lines, if the call has so many."""
    count = itertools.count()

    def trace(frame, event, _):
        if event == "line" and next(count) == lines:
            raise KeyboardInterrupt
        return trace if "envs" in frame.f_code.co_filename else None

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(before)
    return False


@pytest.mark.parametrize("arguments", SETUPS)
@pytest.mark.parametrize("steps", [1, 2])
def test_after_an_interrupted_step_the_envs_go_on_or_ask_for_a_reset(arguments, steps):
    whole = played(begun(**arguments), 16)
    for lines in itertools.count(step=2):
        envs = begun(**arguments)
        played(envs, steps)
        if not is_interrupted(lambda envs=envs: played(envs, 1), lines):
            break
        try:
            rest = played(envs)
        except gym.error.ResetNeeded:
            envs.reset(seed=0)
            assert np.array_equal(played(envs, 16), whole)
        else:
            assert any(np.array_equal(rest, whole[at : at + 12]) for at in (steps, steps + 1))
    assert lines > 10


def test_so_does_one_env():
    def stepped_once():
        env = gym.make("MultiSecretaryUnknown-v0", horizon=9, budget=5, reward="regret").unwrapped
        env.reset(seed=0)
        return env

    env = stepped_once()
    whole = [env.step(1)[0].tolist() for _ in range(2)]
    for lines in range(60):
        env = stepped_once()
        is_interrupted(lambda env=env: env.step(1), lines)
        with contextlib.suppress(gym.error.ResetNeeded):
            assert env.step(1)[0].tolist() in whole


def with_every_array_apart(thing):
    """A copy such as joblib makes: two names for one array become two arrays."""
    arrays, file = [], io.BytesIO()

    class Pickler(pickle.Pickler):
        def persistent_id(self, part):
            if type(part) is np.ndarray:
                arrays.append(part.copy(order="K"))
                return len(arrays) - 1
            return None

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, number):
            return arrays[number]

    Pickler(file).dump(thing)
    return Unpickler(io.BytesIO(file.getvalue())).load()


@pytest.mark.parametrize("arguments", SETUPS)
def test_a_copy_whose_arrays_came_apart_plays_on_alike(arguments):
    envs = begun(**arguments)
    played(envs, 3)
    twin = with_every_array_apart(envs)
    assert np.array_equal(played(twin), played(envs))


@pytest.mark.parametrize(
    ("arguments", "refused"),
    [
        (
            {"num_envs": 100_000},
            {"options": {"distribution": Finite.from_samples(np.linspace(0, 2, 2000))}},
        ),
        ({"num_envs": 200, "observation": "quantile"}, {"options": {"horizon": 10**6}}),
        ({}, {"options": 5}),
        ({}, {"options": {"reset_mask": [[True], []]}}),
        ({}, {"seed": [1, 2, 3, 4, 5, -6]}),
    ],
)
def test_a_refused_reset_changes_nothing(arguments, refused):
    envs, untouched = begun(**arguments), begun(**arguments)
    played(envs, 1), played(untouched, 1)
    with pytest.raises(InputError):
        envs.reset(**{"seed": 7} | refused)
    assert np.array_equal(played(envs, 7), played(untouched, 7))


@pytest.mark.parametrize(
    "actions", [[0, [1, 0], 0, 0, 0, 0], [0, 1, 2, 0, 0, 0], [None] * 6, "010101"]
)
def test_a_refused_step_changes_nothing(actions):
    envs, of_sb3 = begun(), make_sb3_env(6)
    of_sb3.reset()
    for refusing in envs, of_sb3:
        with pytest.raises(InputError, match="actions must"):
            refusing.step(actions)
    of_sb3.step(np.zeros(6))
    assert np.array_equal(played(envs), played(begun()))


def test_options_must_be_a_dict_in_every_form_of_the_env():
    with pytest.raises(InputError, match="options must be a dict"):
        gym.make("MultiSecretary-v0").unwrapped.reset(options=5)
    with pytest.raises(InputError, match="options must be a dict"):
        make_sb3_env(2).set_options(5)


def test_assorted_rows_stay_with_the_kernel_after_a_horizon_is_chosen(monkeypatch):
    arguments = {"distribution": "assorted", "observation": "quantile", "horizon": 50}
    envs = begun(**arguments)
    envs.reset(seed=3, options={"horizon": 20})
    one = gym.make("MultiSecretary-v0", budget=2, **arguments)
    one.reset(seed=4, options={"horizon": 20})
    expected = one.step(1)[0]
    monkeypatch.delattr(View, "observe")  # the way that goes row by row
    assert envs.step(np.ones(6, dtype=int))[0][1] == pytest.approx(expected, abs=1e-6)


class Jackpot(Distribution):
    mean, std, highest = 2.0, 1000.0, 1e6

    def deal(self, key, horizon):
        is_usual = np.random.default_rng(key).random(horizon) >= 1e-6
        return np.array([1e6, 1.0]), is_usual.astype(int)

    def to_json(self):
        return "jackpot"

    def describe(self):
        return "a jackpot"


class Stuck(Jackpot):
    mean, std, highest = 0.5, 0.5, 1.0

    def deal(self, key, horizon):
        return np.array([1.0, 0.0]), np.arange(horizon) % 2


class Boasting(Jackpot):
    mean = 200.0


def test_the_checker_passes_a_rare_jackpot_and_fails_a_deal_that_ignores_its_key():
    check_distribution(Jackpot())
    with pytest.raises(InputError, match=r"Boasting\.mean"):
        check_distribution(Boasting())
    with pytest.raises(InputError, match="the same episode for every key"):
        check_distribution(Stuck())

"""A kind of distribution that the rest of the code has never heard of."""

import json
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from msec_agents import load_agent, recipe, train
from msec_env import (
    Distribution,
    InputError,
    NotExactError,
    Problem,
    Sampler,
    exact_regret,
    simulate,
)
from msec_env.kernels.seeding import dirichlet_draws


def one_price_a_day(rng, horizon):
    return np.full(horizon, rng.integers(1, 4))


class Countdown(Distribution):
    """Only what the base class requires."""

    mean, std, highest = 5.0, 3.0, 99.0

    def deal(self, key, horizon):
        return np.arange(horizon, 0, -1.0), np.arange(horizon)

    def to_json(self):
        return {"object": "countdown", "fingerprint": ""}

    def describe(self):
        return "a countdown"


def test_a_sampler_is_simulated_and_never_exact():
    problem = Problem(distribution=Sampler(one_price_a_day, highest=3), horizon=9, budget=4)
    sample = simulate(lambda t, b, x: x > 1, problem, 3000)
    assert abs(sample.regret - 4 / 3) < 4 * sample.stderr  # a day in three is all refused
    with pytest.raises(NotExactError, match="simulate"):
        exact_regret(lambda t, b, x: x > 1, problem)


@pytest.mark.parametrize("law", [Sampler(one_price_a_day, highest=3), Countdown()], ids=str)
@pytest.mark.parametrize("algo", ["ppo", "boundary"])
def test_training_takes_it(law, algo, tmp_path):
    sizes = {"horizon": 9, "budget": 4, "horizon_range": (2, 9), "num_envs": 8, "batch_size": 64}
    record = train(recipe(algo, distribution=law, steps=512, **sizes), tmp_path)
    problem = Problem(distribution=law, horizon=9, budget=4)
    assert simulate(load_agent(tmp_path), problem, 2000).regret == record.curve[-1][1]
    assert record.trained_on(law)
    assert not record.trained_on(Sampler(lambda rng, n: rng.random(n), highest=3))


def test_the_commands_take_it_and_mark_the_figures(msec, monkeypatch):
    monkeypatch.setattr("sys.path", [*sys.path])
    Path("my_days.py").write_text(
        "from msec_env import Sampler\nlaw = Sampler(lambda rng, n: sorted(rng.random(n)), 1)"
    )
    options = ["--distribution", "my_days:law", "--episodes", 20]
    found = json.loads(msec("compare", *options, "--horizon", 9, "--budget", 4, "--json")[1])
    assert {found["offline_method"], *(it["method"] for it in found["results"])} == {"simulated"}
    assert "simulated" in msec("bench", "br", *options)[1]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda rng, n: np.ones(n + 1), "10 abilities for horizon 9"),
        (lambda rng, n: np.full(n, 4), "above highest"),
        (lambda rng, n: -np.ones(n), "negative"),
        (lambda rng, n: np.random.default_rng().random(n), "two episodes for one seed"),
    ],
)
def test_a_samplers_slips_are_named(function, message):
    with pytest.raises(InputError, match=message):
        gym.make("MultiSecretary-v0", distribution=Sampler(function, highest=3), horizon=9).reset()


@pytest.mark.parametrize("alphas", [[1, 1, 1], [4, 1, 4], [0.3, 0.01], [0.01, 0.02], [1e9, 2.5]])
def test_quick_seeding_is_numpys(alphas):
    seeds = np.array([0, 1, 2**32, 2**64 - 1, *range(2**63, 2**63 + 500)], dtype=np.uint64)
    expected = [np.random.default_rng(int(seed)).dirichlet(alphas) for seed in seeds]
    drawn = dirichlet_draws(seeds, np.array(alphas, dtype=float))
    assert drawn == pytest.approx(np.array(expected), rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("env_id", "law", "abilities"),
    [
        ("MultiSecretary-v0", "skewed5", [0.8, 1.0, 0.8, 0.5]),
        (
            "MultiSecretary-v0",
            "exponential",
            [0.965422346910962, 2.23725330195662, 0.96992974554751, 0.31044338147269457],
        ),
        ("MultiSecretaryUnknown-v0", "uniform10", [1.8, 2.0, 1.8, 0.6]),
    ],
)
def test_released_seeds_keep_their_candidates(env_id, law, abilities):
    envs = gym.make_vec(env_id, 2, distribution=law)
    seen = [envs.reset(seed=7)[0], *(envs.step([0, 0])[0] for _ in range(3))]
    assert [it[1, 2] for it in seen] == pytest.approx(abilities, rel=1e-14)

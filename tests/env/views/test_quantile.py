import math

import gymnasium as gym
import numpy as np
import pytest

from msec_env import Assorted, Finite, InputError, Problem, Schedule, View, exact_regret

VALUES = [9.0, 5.0, 4.0, 1.0]
MASSES = [[0.1, 0.2, 0.3, 0.4], [0.5, 0.0, 0.25, 0.25], [0.0, 0.6, 0.1, 0.3]]
LAWS = {
    "steady": (Finite(VALUES, MASSES[0]), [MASSES[0]] * 30),
    "schedule": (Schedule(VALUES, MASSES, periods=[10] * 3), np.repeat(MASSES, 10, axis=0)),
}


def mean_gap(ability, others, reach):
    """Walk along (value, expected number) pairs. Past their end, the last value goes on."""
    total, left = 0.0, reach
    for value, expected in others:
        total += abs(value - ability) * min(expected, left)
        left -= min(expected, left)
    last = others[-1][0] if others else ability
    return (total + abs(last - ability) * left) / reach / (VALUES[0] - VALUES[-1])


def by_hand(periods, time, budget, level):
    to_come = np.reshape(periods[len(periods) - time + 1 :], (-1, 4))
    pairs = list(zip(VALUES, to_come.sum(axis=0), strict=True))
    usable = min(budget, time)
    spares, gaps = [], []
    for chances, others in (
        (to_come[:, :level].sum(axis=1), pairs[:level][::-1]),
        (to_come[:, : level + 1].sum(axis=1), pairs[level + 1 :]),
    ):
        deviation = math.sqrt((chances * (1 - chances)).sum() + 0.05)
        spares.append((usable - 0.5 - chances.sum()) / deviation)
        gaps.append([mean_gap(VALUES[level], others, reach * deviation) for reach in (0.5, 2)])
    (up_near, up_far), (down_near, down_far) = gaps

    def squashed(number, scale):
        return number / (abs(number) + scale)

    def balance(one, other):
        return (one**0.5 - other**0.5) / (one**0.5 + other**0.5) if one + other else 0

    return [
        squashed(spares[0], 2),
        squashed(spares[1], 2),
        squashed(sum(spares), 1),
        squashed(sum(spare * abs(spare) for spare in spares), 2),
        balance(down_near, up_near),
        balance(down_far, up_far),
        balance(down_near + up_near, down_far + up_far),
        2 * usable / time - 1,
        2 / math.sqrt(time) - 1,
        2 / math.sqrt(usable) - 1,
    ]


@pytest.mark.parametrize("name", LAWS)
def test_each_entry_is_what_the_manual_says(name):
    law, periods = LAWS[name]
    view = View.of(Problem(distribution=law, horizon=30, budget=12), "quantile")
    for time in (2, 3, 7, 11, 12, 25, 30):
        for budget in (1, 4, 12):
            for level, value in enumerate(VALUES):
                seen = view.observe(np.array([time, budget, value]))
                assert seen == pytest.approx(by_hand(periods, time, budget, level), abs=1e-5)


@pytest.mark.parametrize("horizon", [3, 40, 20_000])
def test_the_vector_env_shows_what_one_env_does_on_awkward_laws(horizon):
    """Its kernel finds the gaps in another way, and in float32."""
    random = np.random.default_rng(0)
    laws = [
        Finite([7], [1]),
        Finite([1e6, 1, 0], [1e-7, 0.5, 0.5 - 1e-7]),
        Finite([3, 2, 1], [0.5, 1e-9, 0.5 - 1e-9]),
        Finite(random.lognormal(size=8), random.dirichlet([0.3] * 8)),
        Finite(random.lognormal(size=300), random.dirichlet([1] * 300)),
    ]
    arguments = {"observation": "quantile", "horizon": horizon, "budget": horizon // 2}
    native, sync = (
        gym.make_vec("MultiSecretary-v0", 70, mode, distribution=Assorted(laws), **arguments)
        for mode in ("vector_entry_point", "sync")
    )
    assert native.reset(seed=0)[0] == pytest.approx(sync.reset(seed=0)[0], abs=1e-5)
    for actions in random.integers(2, size=(12, 70)):
        assert native.step(actions)[0] == pytest.approx(sync.step(actions)[0], abs=1e-5)


def test_it_has_no_unit_and_one_space():
    def episode(distribution):
        env = gym.make(
            "MultiSecretary-v0",
            distribution=distribution,
            observation="quantile",
            horizon=20,
            budget=8,
        )
        seen = [env.reset(seed=0)[0]] + [env.step(step % 3 == 0)[0] for step in range(20)]
        assert all(map(env.observation_space.contains, seen))
        return env.observation_space, np.array(seen)

    space, seen = episode(Finite(VALUES, MASSES[0]))
    assert episode(Finite([1e6 * value + 3 for value in VALUES], MASSES[0]))[1] == pytest.approx(
        seen, abs=1e-5
    )
    assert space == episode("assorted")[0] == episode("rising5")[0] == episode("uniform20")[0]


@pytest.mark.parametrize("distribution", ["uniform01", "hidden3", "vague5"])
def test_it_refuses_what_it_cannot_describe(distribution):
    with pytest.raises(InputError, match="quantile"):
        gym.make("MultiSecretary-v0", distribution=distribution, observation="quantile")


@pytest.mark.parametrize("distribution", ["steep6", "falling5"])
def test_an_sb3_model_from_assorted_is_scored_on_any_distribution(distribution):
    from stable_baselines3 import PPO

    env = gym.make("MultiSecretary-v0", distribution="assorted", observation="quantile")
    model = PPO("MlpPolicy", env, seed=1)
    problem = Problem(distribution=distribution, horizon=12, budget=4)
    view = View.of(problem, "quantile")

    def by_state(time, budget, ability):
        states = np.stack(np.broadcast_arrays(time, budget, ability), axis=-1)
        seen = view.observe(states.reshape(-1, 3))
        return model.predict(seen, deterministic=True)[0].reshape(states.shape[:-1])

    assert exact_regret(model, problem).regret == pytest.approx(
        exact_regret(by_state, problem).regret
    )

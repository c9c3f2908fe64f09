"""PPO's recipe for each view, and the envs that it trains in."""

import numpy as np
import pytest

from msec_agents import load_agent, make_sb3_env, recipe, train
from msec_agents.learners.parts.training_envs import TrainingEnvs
from msec_baselines import BudgetRatio
from msec_env import InputError, Problem, Schedule, exact_regret

DRIFTING = Schedule([8, 5, 3, 1], [[0.05, 0.15, 0.3, 0.5], [0.4, 0.3, 0.2, 0.1]], 200)


def on_a_schedule(**changes):
    return recipe(distribution=DRIFTING, observation="quantile", **changes)


@pytest.mark.parametrize(("share", "longest"), [(0, "LLLL"), (0.6, "SSLL"), (1, "SSSS")])
def test_each_env_plays_as_one_with_its_own_range_and_seed(share, longest):
    together = TrainingEnvs(on_a_schedule(num_envs=4, short_share=share))
    together.seed(100)
    apart = [
        make_sb3_env(
            distribution=DRIFTING,
            observation="quantile",
            reward="regret",
            horizon_range=(2, 30 if kind == "S" else 400),
            seed=100 + place,
        )
        for place, kind in enumerate(longest)
    ]
    assert np.array_equal(together.reset(), np.concatenate([env.reset() for env in apart]))

    episodes = np.zeros(4)
    for actions in np.random.default_rng(0).integers(2, size=(400, 4)):
        observations, rewards, dones, infos = together.step(actions)
        episodes += dones
        for place, env in enumerate(apart):
            observation, reward, done, info = env.step(actions[[place]])
            assert np.array_equal(observations[place], observation[0])
            assert rewards[place] == pytest.approx(reward[0] / DRIFTING.std)
            assert (dones[place], infos[place].keys()) == (done[0], info[0].keys())
    assert episodes.all()


def test_short_envs_keep_the_scale_of_the_view():
    settings = recipe(observation="scaled", horizon_range=(2, 300), num_envs=64, short_share=1)
    assert TrainingEnvs(settings).reset()[:, 0].max() <= np.float32(30 / 300)


def test_horizons_of_the_users_own_hold_for_every_env():
    assert on_a_schedule().short_share == 0.875
    assert on_a_schedule(horizon_range=(400, 400)).short_share == 0
    with pytest.raises(InputError, match=r"short_share is for horizons up to 30.*start at 400"):
        on_a_schedule(horizon_range=(400, 400), short_share=0.5)


@pytest.mark.parametrize("observation", ["ratio", "quantile"])
@pytest.mark.parametrize("changes", [{"reward": "ability"}, {"diagnose": True}])
def test_no_discount_where_it_would_mislead(observation, changes):
    for steps in (10_000, 100_000, 1_000_000):
        assert recipe(observation=observation, steps=steps, **changes).gamma == 1


def test_the_ability_reward_keeps_its_short_episodes():
    assert recipe(steps=100_000).horizon_range == (2, 120)
    assert recipe(steps=100_000, reward="ability").horizon_range == (2, 30)


def test_runs_of_the_earlier_recipes_are_still_recognised():
    settings = on_a_schedule(steps=1_000_000)
    sizes = [(each.num_envs, each.hidden, each.short_share) for each in settings.formers]
    assert (128, (64, 64), 0) in sizes
    assert (512, (64, 64), 0) in sizes


@pytest.mark.slow
def test_it_beats_budget_ratio_on_a_schedule(tmp_path):
    train(on_a_schedule(steps=300_000), tmp_path)
    problem = Problem(distribution=DRIFTING, horizon=400, budget=220)
    ours = exact_regret(load_agent(tmp_path), problem).regret
    assert ours < exact_regret(BudgetRatio(problem), problem).regret

"""Right collectors pass `check_advantages`, and each planted bug is caught."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from msec_agents import check_advantages
from msec_env import InputError


def collector(
    make_envs, act, value, mode="SameStep", gae_lambda=0.9, gamma=1.0, bug=None, size=(32, 512)
):
    steps, num_envs = size
    envs = make_envs(num_envs, autoreset_mode=mode)
    seen, _ = envs.reset(seed=0)
    rows = []
    for _ in range(steps):
        actions = act(seen)
        following, rewards, ends, _, _ = envs.step(actions)
        rows.append((seen, actions, rewards, ends))
        seen = following
    observations, actions, rewards, ends = map(np.array, zip(*rows, strict=True))
    are_decisions = np.ones_like(ends)
    if mode == "NextStep" and bug != "reset steps":
        are_decisions[1:] = ~ends[:-1]

    values = value(np.concatenate([observations, seen[None]]))
    if bug == "no last value":
        values[-1] = 0
    if bug in ("late ends", "early ends"):
        ends = np.roll(ends, 1 if bug == "late ends" else -1, axis=0)
    if bug == "late rewards":
        rewards = np.roll(rewards, 1, axis=0)
    if bug == "clipped rewards":
        rewards = rewards.clip(0, 10)
    if bug == "ends of env 0":
        ends = ends[:, :1].repeat(num_envs, axis=1)
    keeps_value = 1.0 if bug in ("no masks", "no mask on the value") else ~ends
    keeps_advantage = np.ones_like(ends) if bug in ("no masks", "no mask on the sum") else ~ends
    differences = rewards + gamma * keeps_value * values[1:] - values[:-1]
    advantages, carried = np.zeros_like(differences), 0.0
    for step in range(steps) if bug == "forwards" else reversed(range(steps)):
        carried = differences[step] + gamma * gae_lambda * keeps_advantage[step] * carried
        advantages[step] = carried

    advantages = {
        "sign": -advantages,
        "normalised": (advantages - advantages.mean()) / advantages.std(),
        "halved": advantages / 2,
        "returns": advantages + values[:-1],
        "late": np.roll(advantages, 1, axis=0),
        "early": np.roll(advantages, -1, axis=0),
        "flattened otherwise": advantages.T.reshape(advantages.shape),
    }.get(bug, advantages)
    if bug == "actions sampled again":
        actions = act(observations)
    if mode == "NextStep":
        return observations[are_decisions], actions[are_decisions], advantages[are_decisions]
    return observations, actions, advantages.astype(np.float32)


MODES = ["SameStep", "NextStep"]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("gamma", "gae_lambda"), [(1, 0), (1, 0.95), (1, 1), (0.9, 1), (0, 0.5)])
def test_right_code_passes(mode, gamma, gae_lambda):
    rollout = partial(collector, mode=mode, gamma=gamma, gae_lambda=gae_lambda)
    assert check_advantages(rollout, gamma) is None


@pytest.mark.slow
def test_small_rollouts_with_one_seed_pass_too():
    assert check_advantages(partial(collector, size=(3, 16))) is None


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("bug", "cause"),
    [
        ("no masks", "bootstrap across"),
        ("no mask on the value", "bootstrap across"),
        ("no mask on the sum", "bootstrap across"),
        ("no last value", "rollout is cut off"),
        ("sign", "the sign"),
        ("normalised", "were normalised"),
        ("halved", "scaled"),
        ("returns", "these are returns"),
        ("late", "shift"),
        ("early", "shift"),
        ("late ends", "shift"),
        ("early ends", "shift"),
        ("late rewards", "shift"),
        ("clipped rewards", "rewards that were changed"),
        ("ends of env 0", "true advantage of"),
        ("forwards", "true advantage of"),
        ("flattened otherwise", "true advantage of"),
        ("actions sampled again", "true advantage of"),
    ],
)
def test_a_planted_bug_is_caught(mode, bug, cause):
    with pytest.raises(InputError, match=cause):
        check_advantages(partial(collector, mode=mode, bug=bug))


def test_a_reset_step_is_no_decision():
    with pytest.raises(InputError, match="a step after the end"):
        check_advantages(partial(collector, mode="NextStep", bug="reset steps"))


@pytest.mark.parametrize(("used", "told"), [(0.99, 1), (0.9, 1), (1, 0.95), (0, 1)])
def test_another_gamma_is_named(used, told):
    with pytest.raises(InputError, match=f"another gamma. Yours looks like {used}"):
        check_advantages(partial(collector, gamma=used), told)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda seen, actions, advantages: None, "must return"),
        (lambda seen, actions, advantages: (seen, actions, advantages.T), "shapes"),
        (lambda seen, actions, advantages: (seen / 2, actions, advantages), "not normalised"),
        (lambda seen, actions, advantages: (seen, actions, advantages * np.nan), "NaN"),
    ],
)
def test_what_cannot_be_judged_is_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        check_advantages(lambda *given: spoil(*collector(*given)))


@pytest.mark.slow
def test_right_code_passes_with_many_seeds_and_needs_no_torch():
    for seed in range(60):
        check_advantages(partial(collector, mode=MODES[seed % 2], gae_lambda=seed / 59), seed=seed)
    script = (
        "import doctest, sys; import msec_agents.diagnostics.advantages as module; "
        "print(doctest.testmod(module).failed, 'torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == [
        "0",
        "False",
    ]

"""PPO in one file, in CleanRL's manner, with no Stable-Baselines3. It logs exact regret as it goes.

    python examples/cleanrl_ppo.py
    msec bench examples.cleanrl_ppo:agents br --out runs/mine

Run it with other `--seed` and `--distribution` values, and `agents` enters every run.
"""

import argparse
import time
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from torch import nn
from torch.distributions import Categorical

from msec_agents import ObservationPolicy
from msec_bench import Trained
from msec_env import Problem, exact_regret

RUNS = Path("runs/cleanrl_ppo")


@dataclass
class Settings:
    distribution: str = "uniform5"
    seed: int = 0
    steps: int = 3_000_000
    """Decisions to train on, over all envs."""
    num_envs: int = 512
    rollout_steps: int = 64
    learning_rate: float = 5e-3
    """At the start; it falls linearly."""
    gae_lambda: float = 0.8
    """Gamma is 1: anything less states another problem."""
    epochs: int = 4
    minibatch: int = 4096
    clip: float = 0.2
    entropy: float = 0.003
    overwrite: bool = False
    """Replace an earlier run of this distribution and seed."""


def perceptron(outputs: int, last_gain: float) -> nn.Sequential:
    layers = [nn.Linear(3, 64), nn.Linear(64, 64), nn.Linear(64, outputs)]
    for layer, gain in zip(layers, (2**0.5, 2**0.5, last_gain), strict=True):
        nn.init.orthogonal_(layer.weight, gain)
        nn.init.zeros_(layer.bias)
    return nn.Sequential(layers[0], nn.Tanh(), layers[1], nn.Tanh(), layers[2])


def curve_problem(distribution: str) -> Problem:
    return Problem(distribution=distribution, horizon=200, budget=70)


def train(settings: Settings) -> dict:
    began = time.monotonic()
    torch.manual_seed(settings.seed)
    torch.set_num_threads(1)
    # Short episodes of many sizes, in the ratio view, teach a rule that carries over to long ones.
    envs = gym.make_vec(
        "MultiSecretary-v0",
        settings.num_envs,
        autoreset_mode="SameStep",
        distribution=settings.distribution,
        observation="ratio",
        reward="regret",
        horizon_range=(2, 300),
    )
    actor, critic = perceptron(2, 0.01), perceptron(1, 1.0)
    parameters = [*actor.parameters(), *critic.parameters()]
    optimizer = torch.optim.Adam(parameters, eps=1e-5)
    problem, curve = curve_problem(settings.distribution), []
    policy = ObservationPolicy(actor, problem, observation="ratio", output="logits")

    shape = (settings.rollout_steps, settings.num_envs)
    observations, actions = torch.zeros(*shape, 3), torch.zeros(shape, dtype=torch.long)
    log_chances, rewards, ends = torch.zeros(shape), torch.zeros(shape), torch.zeros(shape)
    # Env i is seeded seed + i, so runs need seeds that are far apart.
    observation = torch.tensor(envs.reset(seed=settings.seed * settings.num_envs)[0])
    updates = -(-settings.steps // np.prod(shape))
    for update in range(updates):
        with torch.no_grad():
            for step in range(settings.rollout_steps):
                choice = Categorical(logits=actor(observation))
                observations[step], actions[step] = observation, choice.sample()
                log_chances[step] = choice.log_prob(actions[step])
                seen, reward, terminated, _, _ = envs.step(actions[step].numpy())
                observation, ends[step] = torch.tensor(seen), torch.tensor(terminated)
                rewards[step] = torch.tensor(reward / problem.distribution.std)

            values = critic(torch.cat([observations, observation[None]]))[..., 0]
            advantages, running = torch.zeros(shape), 0.0
            for step in reversed(range(settings.rollout_steps)):
                goes_on = 1 - ends[step]
                surprise = rewards[step] + goes_on * values[step + 1] - values[step]
                advantages[step] = running = surprise + goes_on * settings.gae_lambda * running
            returns = advantages + values[:-1]

        optimizer.param_groups[0]["lr"] = settings.learning_rate * (1 - update / updates)
        batch = [
            it.flatten(0, 1) for it in (observations, actions, log_chances, advantages, returns)
        ]
        for _ in range(settings.epochs):
            for rows in torch.randperm(len(batch[0])).split(settings.minibatch):
                seen, action, old_log_chance, advantage, target = (it[rows] for it in batch)
                advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
                choice = Categorical(logits=actor(seen))
                ratio = (choice.log_prob(action) - old_log_chance).exp()
                clipped = ratio.clamp(1 - settings.clip, 1 + settings.clip)
                loss = -torch.min(ratio * advantage, clipped * advantage).mean()
                loss += 0.5 * (critic(seen)[:, 0] - target).square().mean()
                loss -= settings.entropy * choice.entropy().mean()
                optimizer.zero_grad()
                loss.backward()
                nn.utils.clip_grad_norm_(parameters, 0.5)
                optimizer.step()

        if (updates - 1 - update) % 5 == 0:
            curve.append((int((update + 1) * np.prod(shape)), exact_regret(policy, problem).regret))
            print("{:>10,} steps: exact regret {:.4f}".format(*curve[-1]), flush=True)
    seconds = time.monotonic() - began
    return asdict(settings) | {"actor": actor.state_dict(), "curve": curve, "seconds": seconds}


def agents() -> list[Trained]:
    """Every saved run, for `msec bench`."""
    found = []
    for file in sorted(RUNS.glob("*.pt")):
        run, actor = torch.load(file), perceptron(2, 0.01)
        actor.load_state_dict(run["actor"])
        trained = Trained(
            partial(ObservationPolicy, actor),
            run["distribution"],
            seed=run["seed"],
            decisions=run["curve"][-1][0],
            curve=run["curve"],
            curve_problem=curve_problem(run["distribution"]),
            seconds=run["seconds"],
        )
        found.append(trained)
    if not found:
        raise FileNotFoundError(f"{RUNS} holds no run: first run python examples/cleanrl_ppo.py")
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    for name, default in asdict(Settings()).items():
        kind = {"action": "store_true"} if default is False else {"type": type(default)}
        parser.add_argument("--" + name.replace("_", "-"), default=default, **kind)
    settings = Settings(**vars(parser.parse_args()))
    file = RUNS / f"{settings.distribution}-seed{settings.seed}.pt"
    if file.exists() and not settings.overwrite:
        parser.error(f"{file} exists: choose another --seed, or pass --overwrite")
    run = train(settings)
    RUNS.mkdir(parents=True, exist_ok=True)
    torch.save(run, file.with_suffix(".tmp"))
    file.with_suffix(".tmp").replace(file)
    print(f"Saved {file}. Next: msec bench examples.cleanrl_ppo:agents br --out runs/mine")

"""Why does PPO fail on long kleinberg: its network, the states it visits, or its gradient's noise?

It takes the folder of an agent. docs/ground-truth.md says how to train one.
"""

import argparse
from pathlib import Path

import numpy as np
import torch

from msec_agents import (
    ObservationPolicy,
    exact_value,
    grid_observations,
    load_agent,
    logit_gradients,
)
from msec_baselines import DynamicProgram
from msec_bench import bench
from msec_bench.plots import COLORS, log_scale, panels
from msec_env import Problem

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("agent", help="the folder of a PPO agent for kleinberg")
parser.add_argument("--steps", type=int, default=50, help="steps along the exact gradient")
parser.add_argument("--horizon", type=int, default=300, help="the longest that PPO trained on")
parser.add_argument("--plot", default="why_ppo_fails.png", type=Path)
options = parser.parse_args()
if options.plot.exists():
    parser.error(f"{options.plot} already exists: choose another with --plot")
torch.set_num_threads(1)
random = np.random.default_rng(0)


def problem_of(horizon, share=0.47):
    return Problem(distribution="kleinberg", horizon=horizon, budget=max(round(share * horizon), 1))


def ppo_network():
    layers = []
    for weight, bias in load_agent(options.agent).network.layers:
        layers += [torch.nn.Linear(*weight.shape), torch.nn.Tanh()]
        layers[-2].load_state_dict({"weight": torch.tensor(weight.T), "bias": torch.tensor(bias)})
    return torch.nn.Sequential(*layers[:-1])


def without_noise(starts):
    """PPO's network, after following the exact gradient of its value from these starts."""
    network = ppo_network()
    optimizer = torch.optim.LBFGS(
        network.parameters(),
        max_iter=options.steps,
        tolerance_change=0,
        line_search_fn="strong_wolfe",
    )

    def loss():
        optimizer.zero_grad()
        total = -sum(exact_value(network, start) for start in starts)
        total.backward()
        return total

    optimizer.step(loss)
    return network


def cosine(network, starts, episodes):
    """Between the true gradient from these starts, and one from `episodes` at each."""
    logits = network(torch.tensor(grid_observations(problem_of(short.horizon, 1)))).diff()[..., 0]
    chances = logits.detach().double().sigmoid().numpy()
    weights = np.zeros((2, *chances.shape))
    for start in starts:
        part, seed = np.s_[..., : start.horizon, : start.budget, :], int(random.integers(2**31))
        weights[part] += logit_gradients(chances[part], start, episodes=episodes, seed=seed)
    gradients = [
        torch.autograd.grad(logits, [*network.parameters()], it, retain_graph=True)
        for it in logits.new_tensor(weights)
    ]
    true, sampled = map(torch.nn.utils.parameters_to_vector, gradients)
    return float(torch.cosine_similarity(true, sampled, dim=0))


def rare_boundary(network):
    """The least budget that accepts the rare middle value, less DP's, at each time."""
    budgets = np.arange(1, long.horizon + 1)
    accepts = ObservationPolicy(network, long).accept_probability(times[:, None], budgets, 2.0)
    return 1 + (accepts == 0).sum(axis=1) - DynamicProgram(long).least_budgets()[times, 1]


short, medium, long = (problem_of(options.horizon * it // 300) for it in (300, 1000, 10_000))
times = np.linspace(1, long.horizon, 100).astype(int)
# PPO's episodes have a log-uniform horizon and any budget.
horizons = np.geomspace(2, short.horizon, 64).astype(int).tolist()
kinds = {
    "PPO's starts": [problem_of(horizon, random.uniform()) for horizon in horizons],
    "a start on the boundary": [short],
}
networks = {"PPO": ppo_network()}
networks |= {f"exact gradient, {kind}": without_noise(starts) for kind, starts in kinds.items()}

figure, (left, right) = panels(1, 2)
for (name, network), color in zip(networks.items(), (COLORS[1], COLORS[0], COLORS[2]), strict=True):
    results = bench([lambda problem, it=network: ObservationPolicy(it, problem)], [medium, long])
    print(name, *(f"scores {it.score:.3g} at n = {it.horizon};" for it in results.scores))
    left.plot(times, rare_boundary(network), label=name, color=color)
left.set(title="The boundary of the rare value", xlabel="time remaining")
left.set(ylabel="units of budget from DP's")
left.legend(frameon=False)

for (kind, starts), color in zip(kinds.items(), (COLORS[0], COLORS[2]), strict=True):
    length = sum(start.horizon for start in starts)
    counts = [max(options.horizon * it // length, 2) for it in (27, 110, 440, 1750)]
    cosines = [np.mean([cosine(networks["PPO"], starts, it) for _ in range(8)]) for it in counts]
    print(f"{kind}: cosines {np.round(cosines, 2)} from {np.multiply(counts, length)} candidates")
    right.plot(np.multiply(counts, length), cosines, "o-", color=color, label=f"from {kind}")
right.set(title="PPO's network: sampled against true gradient", ylabel="mean cosine")
right.set(xlabel="candidates in a gradient")
right.legend(frameon=False)
log_scale(right, "x")
figure.savefig(options.plot, dpi=110)

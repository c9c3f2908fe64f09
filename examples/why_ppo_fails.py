"""Why does PPO fail on long kleinberg: its network, the states it visits, or its gradient's noise?

msec train --distribution kleinberg --out runs/kleinberg
python examples/why_ppo_fails.py runs/kleinberg
"""

import argparse

import numpy as np
import torch

from msec_agents import ObservationPolicy, exact_value, gradient_cosine, load_agent
from msec_baselines import DynamicProgram
from msec_bench import bench
from msec_bench.plots import COLORS, log_scale, panels, save_figure
from msec_env import Problem

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("agent", help="the folder of a PPO agent for kleinberg")
parser.add_argument("--steps", type=int, default=60, help="steps along the exact gradient")
parser.add_argument("--horizon", type=int, default=1000)
parser.add_argument("--plot", default="why_ppo_fails.png")
options = parser.parse_args()
torch.set_num_threads(1)


def problem_of(horizon):
    return Problem(distribution="kleinberg", horizon=horizon, budget=round(0.47 * horizon))


def torch_copy():
    layers = []
    for weight, bias in load_agent(options.agent).network.layers:
        layers += [torch.nn.Linear(*weight.shape), torch.nn.Tanh()]
        layers[-2].load_state_dict({"weight": torch.tensor(weight.T), "bias": torch.tensor(bias)})
    return torch.nn.Sequential(*layers[:-1])


def score(network):
    (found,) = bench([lambda problem: ObservationPolicy(network, problem)], [long]).scores
    return found.score


def rare_boundary(network):
    """The least budget that accepts the rare middle value, less DP's, at each time."""
    budgets = np.arange(1, long.horizon + 1)
    accepts = ObservationPolicy(network, long).accept_probability(times[:, None], budgets, 2.0)
    return 1 + (accepts == 0).sum(axis=1) - DynamicProgram(long).least_budgets()[times, 1]


def follow_exact_gradient(horizons):
    """From PPO's weights, without noise. The value is summed over these horizons."""
    network = torch_copy()
    optimizer = torch.optim.Adam(network.parameters(), maximize=True)
    for step in range(options.steps):
        optimizer.param_groups[0]["lr"] = 1e-3 * (1 - step / options.steps)
        optimizer.zero_grad()
        sum(exact_value(network, problem_of(horizon)) for horizon in horizons).backward()
        optimizer.step()
    return network


long, ppo = problem_of(options.horizon), torch_copy()
times, short = np.linspace(1, long.horizon, 100).astype(int), long.horizon * 3 // 10
networks = {
    "PPO": ppo,
    f"exact gradient, horizon {short:,}": follow_exact_gradient([short]),
    f"exact gradient, horizon {long.horizon:,}": follow_exact_gradient([long.horizon]),
}
figure, (left, right) = panels(1, 2)
for (name, network), color in zip(networks.items(), (COLORS[1], COLORS[0], COLORS[2]), strict=True):
    print(label := f"{name}: score {score(network):.3f}")
    left.plot(times, rare_boundary(network), label=label, color=color)
left.set(
    title="The boundary of the rare value",
    xlabel="time remaining",
    ylabel="units of budget from DP's",
)
left.legend(frameon=False, fontsize=9)

counts = 4 ** np.arange(1, 7)
for name, network in [*networks.items()][::2]:
    color = COLORS[1] if name == "PPO" else COLORS[2]
    cosines = [
        np.mean(
            [
                gradient_cosine(network, problem_of(short), episodes=count, seed=seed)
                for seed in range(8)
            ]
        )
        for count in counts
    ]
    print(f"{name}: cosines with the regret reward {np.round(cosines, 2)} from {counts} episodes")
    right.plot(counts, cosines, "o-", color=color, label=name)
right.set(
    title=f"Sampled against true gradient, horizon {short:,}",
    xlabel="episodes in a gradient",
    ylabel="cosine",
    ylim=(-0.5, 1.05),
)
log_scale(right, "x")
save_figure(figure, options.plot)

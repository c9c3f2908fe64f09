"""The README's picture: python examples/plot_regret.py runs/ppo"""

import sys

from msec_agents import load_agent
from msec_baselines import AdaptiveIndex, BudgetRatio, DynamicProgram, StaticIndex
from msec_bench.plots import log_scale, panels, save_figure
from msec_env import regret_by_horizon

policies = {
    "optimum (DP)": DynamicProgram,
    "Budget-Ratio": BudgetRatio,
    "Adaptive-Index": AdaptiveIndex,
    "static index": StaticIndex,
} | {folder: load_agent(folder) for folder in sys.argv[1:]}
horizons = [10, 30, 100, 300, 1000, 3000, 10_000]

figure, (axes,) = panels(size=(7, 3))
for name, policy in policies.items():
    regrets = regret_by_horizon(policy, "uniform5", horizons, 0.4)
    axes.plot(horizons, regrets, "o:" if name in sys.argv else "-", ms=4, label=name)
    print(f"{name}: regret {regrets.round(4)}")
axes.set(title="Exact regret on uniform5, with k = 0.4 n", xlabel="candidates n", ylabel="regret")
log_scale(axes, "xy")
axes.legend(frameon=False, fontsize=9)
save_figure(figure, "regret.png")

"""The figures of how the budget is spent."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from msec_baselines import BudgetRatio, action_index
from msec_env import Paths, Problem, expected_picks, mean_path, sample_paths

from ..plots import panels, plot_decision_map
from ..resolve.policies import BASELINES
from .study import STYLES, Drawing, Study

_LINES = {"dp": "-", "br": "--"}
_THRESHOLD: dict[str, Any] = {"color": "grey", "linestyle": ":", "linewidth": 1}


def mean_paths(study: Study) -> Drawing:
    """Figure 3: the mean budget and ratio under DP and BR, sampled and exact."""
    horizon, trials = study.sizes.short, study.sizes.trials
    figure, grid = panels(3, 2, size=(5.6, 2.9), sharex=True)
    rows: list[Sequence[Any]] = []
    for left, right, ratio in zip(grid[::2], grid[1::2], (0.26, 0.3, 0.34), strict=True):
        problem = Problem(horizon=horizon, budget=round(ratio * horizon))
        for name, line in _LINES.items():
            policy = BASELINES[name](problem)
            mean = Paths(sample_paths(policy, problem, trials).budget.mean(axis=0))
            exact = mean_path(policy, problem)
            left.plot(mean.ratio, line, **STYLES[name])
            right.plot(mean.budget, line, **STYLES[name])
            columns = zip(mean.ratio, mean.budget, exact.ratio, exact.budget, strict=False)
            rows += [(name, problem.budget, t, *numbers) for t, numbers in enumerate(columns)]
        left.axhline(0.3, label="$T_2 = 0.3$", **_THRESHOLD)
        left.set(title=f"k = {problem.budget}", ylabel="mean ratio")
        right.set(title=f"k = {problem.budget}", ylabel="mean remaining budget")
    for axes in grid[-2:]:
        axes.set_xlabel("candidates seen, t")
    grid[0].legend(frameon=False, loc="lower left")
    figure.suptitle(f"Means over {trials:,} trials on uniform5, n = {horizon:,}")
    header = ["policy", "budget", "t", "mean_ratio", "mean_budget", "exact_ratio", "exact_budget"]
    return Drawing(figure, header, rows)


def ratio_sample_paths(study: Study) -> Drawing:
    """Figure 4: one path of the ratio under each, on the same candidates."""
    horizon = study.sizes.short
    figure, grid = panels(1, 2, sharey=True)
    rows: list[Sequence[Any]] = []
    for axes, ratio in zip(grid, (0.3, 0.34), strict=True):
        problem = Problem(horizon=horizon, budget=round(ratio * horizon))
        for name in _LINES:
            path = sample_paths(BASELINES[name](problem), problem).ratio[0]
            axes.plot(path, linewidth=1, **STYLES[name])
            rows += [(name, problem.budget, *point) for point in enumerate(path)]
        axes.axhline(0.3, label="$T_2 = 0.3$", **_THRESHOLD)
        axes.set(title=f"k = {problem.budget}", xlabel="candidates seen, t", ylim=(0.15, 0.45))
    grid[0].set_ylabel("$K_t / (n - t)$")
    grid[0].legend(frameon=False, loc="upper left")
    figure.suptitle(
        f"Ratio paths on common draws: uniform5, n = {horizon:,} (the last steps leave the frame)"
    )
    return Drawing(figure, ["policy", "budget", "t", "ratio"], rows)


def decisions_and_picks(study: Study) -> Drawing:
    """Not in the paper: where BR's decisions differ from DP's, and whom each policy takes."""
    figure, (left, right) = panels(1, 2, size=(5.9, 4.2))
    small = Problem(horizon=40, budget=40)
    plot_decision_map(BudgetRatio(small), small, left)
    left.set_title("BR's decisions on uniform5")
    problem = Problem(horizon=study.sizes.short, budget=round(0.4 * study.sizes.short))
    rows: list[Sequence[Any]] = []
    for place, name in enumerate(("dp", "br", "ai", "index")):
        picks = expected_picks(BASELINES[name](problem), problem)
        spots = np.arange(len(picks.values)) + 0.2 * (place - 1.5)
        right.bar(spots, picks.online - picks.offline, 0.2, **STYLES[name])
        rows += [
            (name, *row) for row in zip(picks.values, picks.online, picks.offline, strict=True)
        ]
    right.set_xticks(range(len(picks.values)), [f"{value:g}" for value in picks.values])
    right.set(xlabel="ability", ylabel="expected picks − the offline sort's")
    right.set_title(
        f"n = {problem.horizon:,}, k = {problem.budget}, $j_0$ = {action_index(problem)}"
    )
    right.legend(frameon=False)
    return Drawing(figure, ["policy", "ability", "expected_picks", "offline_picks"], rows)

"""The figures of how the budget is spent."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from msec_baselines import BudgetRatio, action_index, orbit_times
from msec_env import Paths, Problem, expected_picks, mean_path, sample_paths

from ..plots import COLORS, panels, plot_decision_map
from ..resolve.policies import BASELINES
from .study import STYLES, Drawing, Study

_LINES = {"dp": "-", "br": "--"}
_THRESHOLD: dict[str, Any] = {"color": "grey", "linestyle": ":", "linewidth": 1}


def thresholds_and_orbit(study: Study) -> Drawing:
    """The caption fixes skewed5, δ = 19/224 and k/n = 0.6; the horizon is our choice."""
    problem, delta = Problem(distribution="skewed5", horizon=300, budget=180), 19 / 224
    policy = BudgetRatio(problem)
    paths = sample_paths(policy, problem, episodes=50)
    orbits = orbit_times(paths, problem, delta)
    # Show the first path that leaves its orbit before the clock stops it.
    shown = int(np.argmax(orbits.exit < problem.horizon - 2 / delta - 1))
    entry, leaving, index = (int(times[shown]) for times in orbits)
    ratio, thresholds = paths.ratio[shown], np.array(policy.thresholds, dtype=np.float64)
    centre = thresholds[index - 1]

    figure, (axes,) = panels(size=(9, 5.6))
    axes.grid(visible=False)
    for number, (low, high) in enumerate(zip(thresholds, [*thresholds[1:], 1], strict=True), 1):
        axes.axhline(low, color="grey", linewidth=0.8, linestyle="--")
        axes.text(
            1.01,
            (low + high) / 2,
            f"accept $X \\geq a_{number}$",
            va="center",
            transform=axes.get_yaxis_transform(),
        )
    for near in thresholds[action_index(problem) - 1 :][:2]:
        entrance = axes.fill_between(
            [0, entry], near - delta / 2, near + delta / 2, color="#f3c9a8"
        )
    entrance.set_label(r"entry: within $\delta/2$ of a threshold")
    orbit = rf"orbit: within $\delta$ of $T_{index}$"
    axes.fill_between(
        [entry, problem.horizon], centre - delta, centre + delta, color="#fbe9db", label=orbit
    )
    axes.plot(ratio, color=COLORS[0], label="a sample path")
    for time, name in ((entry, r"\tau_0"), (leaving, r"\tau")):
        axes.vlines(time, 0, ratio[time], "black", ":")
        axes.plot(time, ratio[time], "ko", ms=4)
        axes.text(time - 2, 0.02, f"${name} = {time}$", ha="right")
    axes.set_yticks(thresholds, [f"$T_{j}$ = {tick:.3f}" for j, tick in enumerate(thresholds, 1)])
    axes.set_yticks(
        policy.levels.at_least,
        [rf"$\bar F(a_{j})$" for j in range(2, 6)] + ["1"],
        minor=True,
        color="grey",
    )
    axes.set(xlabel="candidates seen, t", ylabel="$K_t / (n - t)$", xlim=(0, 300), ylim=(0, 1.02))
    axes.set_title("Budget-Ratio's thresholds on skewed5: n = 300, k = 180, δ = 19/224")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    header = ["t", "budget", "ratio", "tau0", "tau", "orbit_index", *(f"T{j}" for j in range(1, 6))]
    fixed = (entry, leaving, index, *thresholds)
    budget = paths.budget[shown]
    return Drawing(figure, header, [(t, budget[t], ratio[t], *fixed) for t in range(len(ratio))])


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

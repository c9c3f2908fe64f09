"""Figure 2: Budget-Ratio's thresholds, and one path that enters an orbit and leaves it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msec_baselines import BudgetRatio, action_index, orbit_times
from msec_env import Problem, sample_paths
from msec_env.utils.arrays import Floats, Ints

from ..plots import COLORS, panels
from .study import Drawing, Study

# The caption fixes skewed5, δ and k/n = 0.6; the horizon is our choice.
_PROBLEM = Problem(distribution="skewed5", horizon=300, budget=180)
_DELTA = 19 / 224


class _Path(NamedTuple):
    """One episode of BR, which orbits threshold number `orbit` from `entry` to `leaving`."""

    budget: Ints
    ratio: Floats
    entry: int
    leaving: int
    orbit: int
    thresholds: Floats


def thresholds_and_orbit(study: Study) -> Drawing:
    """The figure, and the numbers behind it."""
    path = _a_path_that_leaves_its_orbit()
    return Drawing(_figure(path), *_table(path))


def _a_path_that_leaves_its_orbit() -> _Path:
    """The first that does so before the clock stops it."""
    policy = BudgetRatio(_PROBLEM)
    paths = sample_paths(policy, _PROBLEM, episodes=50)
    orbits = orbit_times(paths, _PROBLEM, _DELTA)
    shown = int(np.argmax(orbits.exit < _PROBLEM.horizon - 2 / _DELTA - 1))
    entry, leaving, orbit = (int(times[shown]) for times in orbits)
    thresholds = np.array(policy.thresholds, dtype=np.float64)
    return _Path(paths.budget[shown], paths.ratio[shown], entry, leaving, orbit, thresholds)


def _table(path: _Path) -> tuple[list[str], list[Sequence[Any]]]:
    header = ["t", "budget", "ratio", "tau0", "tau", "orbit_index", *(f"T{j}" for j in range(1, 6))]
    fixed = (path.entry, path.leaving, path.orbit, *path.thresholds)
    return header, [(t, path.budget[t], ratio, *fixed) for t, ratio in enumerate(path.ratio)]


def _figure(path: _Path) -> Figure:
    figure, (axes,) = panels(size=(9, 5.6))
    axes.grid(visible=False)
    _draw_thresholds(axes, path.thresholds)
    _draw_bands(axes, path)
    axes.plot(path.ratio, color=COLORS[0], label="a sample path")
    for time, name in ((path.entry, r"\tau_0"), (path.leaving, r"\tau")):
        axes.vlines(time, 0, path.ratio[time], "black", ":")
        axes.plot(time, path.ratio[time], "ko", ms=4)
        axes.text(time - 2, 0.02, f"${name} = {time}$", ha="right")
    axes.set(xlabel="candidates seen, t", ylabel="$K_t / (n - t)$", xlim=(0, 300), ylim=(0, 1.02))
    axes.set_title("Budget-Ratio's thresholds on skewed5: n = 300, k = 180, δ = 19/224")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw_thresholds(axes: Axes, thresholds: Floats) -> None:
    beside_the_axes = axes.get_yaxis_transform()
    for number, (low, high) in enumerate(zip(thresholds, [*thresholds[1:], 1], strict=True), 1):
        axes.axhline(low, color="grey", linewidth=0.8, linestyle="--")
        rule = f"accept $X \\geq a_{number}$"
        axes.text(1.01, (low + high) / 2, rule, va="center", transform=beside_the_axes)
    axes.set_yticks(thresholds, [f"$T_{j}$ = {tick:.3f}" for j, tick in enumerate(thresholds, 1)])
    survivals = [rf"$\bar F(a_{j})$" for j in range(2, 6)] + ["1"]
    axes.set_yticks(_PROBLEM.distribution.marginal.at_least, survivals, minor=True, color="grey")


def _draw_bands(axes: Axes, path: _Path) -> None:
    before, after = [0, path.entry], [path.entry, _PROBLEM.horizon]
    for near in path.thresholds[action_index(_PROBLEM) - 1 :][:2]:
        entrance = axes.fill_between(before, near - _DELTA / 2, near + _DELTA / 2, color="#f3c9a8")
    entrance.set_label(r"entry: within $\delta/2$ of a threshold")
    centre = path.thresholds[path.orbit - 1]
    label = rf"orbit: within $\delta$ of $T_{path.orbit}$"
    axes.fill_between(after, centre - _DELTA, centre + _DELTA, color="#fbe9db", label=label)

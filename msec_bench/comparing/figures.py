"""The figures of a comparison."""

from collections.abc import Sequence
from itertools import cycle
from typing import Protocol

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from msec_env import Problem

from ..plots import COLORS, literal, log_scale, panels
from .evaluation import Result


class Compared(Protocol):
    """What is drawn of a `Comparison`."""

    @property
    def problem(self) -> Problem: ...
    @property
    def optimum(self) -> float | None: ...
    @property
    def results(self) -> Sequence[Result]: ...


def plot_comparison(comparison: Compared) -> Figure:
    """Each policy's regret as a bar, with the optimum as a line."""
    results = comparison.results
    figure, (axes,) = panels(size=(7.5, 1.4 + 0.42 * len(results)))
    regrets = np.array([result.regret for result in results])
    ends = np.array([result.interval or (result.regret,) * 2 for result in results])
    errors = np.abs(ends.T - regrets)
    bars = axes.barh(range(len(results)), regrets, 0.6, xerr=errors if errors.any() else None)
    axes.bar_label(bars, [result.regret_text() for result in results], padding=4, fontsize=9)
    axes.set_yticks(range(len(results)), [literal(result.policy) for result in results])
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.margins(x=0.25)
    spread = regrets.min() > 1e-9 * regrets.max() and regrets.max() > 30 * regrets.min()
    if spread:
        axes.set_xlim(regrets.min() / 2, regrets.max() * 3)
        log_scale(axes, "x")
    if comparison.optimum is not None:
        axes.axvline(comparison.optimum, color=COLORS[1], linewidth=1, label="the optimum")
        figure.legend(loc="outside lower right", frameon=False, fontsize=9)
    label = "regret against the offline sort"
    axes.set_xlabel(f"{label} (log scale)" if spread else label)
    axes.set_title(literal(comparison.problem), loc="left")
    return figure


def plot_worst_cases(comparison: Compared) -> Figure:
    """Each policy's expected regret against the share of the offline sort that it is sure of."""
    figure, (axes,) = panels(size=(7.5, 4.4))
    results = [result for result in comparison.results if result.worst_ratio is not None]
    # Hollow markers of several shapes stay visible where policies coincide.
    for result, marker in zip(results, cycle("osD^vP*X")):
        point = [result.worst_ratio or 0.0], [result.regret]
        axes.plot(*point, marker, ms=9, mew=1.8, mfc="none", label=" " + literal(result.policy))

    regrets = [result.regret for result in results]
    if regrets and min(regrets) > 0 and max(regrets) > 30 * min(regrets):
        log_scale(axes, "y")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlim=0, ylabel="expected regret (lower is better)")
    axes.set_xlabel("worst ratio: the least share of the offline sort (higher is better)")
    axes.set_title(literal(comparison.problem), loc="left")
    if results:
        figure.legend(loc="outside right upper", frameon=False)
    return figure

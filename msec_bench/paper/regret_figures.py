"""The figures of regret against the budget, the horizon and ε."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from msec_env import as_distribution
from msec_env.distributions import finite_part

from ..plots import COLORS, log_scale, panels
from .study import STYLES, Drawing, Study, growth_exponent, styled

_PAIR = ("dp", "br")


def kleinberg_example(study: Study) -> Drawing:
    """Figure 1: regret against 1/ε, and against the budget."""
    figure, (left, right) = panels(1, 2)
    inverses, horizon = study.sizes.inverse_epsilons, study.sizes.long
    rows: list[Sequence[Any]] = []
    for name, line in zip(_PAIR, ("-", "--"), strict=True):
        for at_threshold, budget, marker in ((True, "T₂n", "o"), (False, "n/2", "x")):
            regrets = study.by_epsilon(name, at_threshold)
            label = f"{STYLES[name]['label']} at k = {budget}"
            left.plot(inverses, regrets, line, marker=marker, ms=4, **styled(name, label=label))
            points = zip(inverses, study.kleinberg_problems(at_threshold), regrets, strict=True)
            rows += [
                ("left", name, inverse, problem.horizon, problem.budget, regret)
                for inverse, problem, regret in points
            ]
        curve = study.by_budget(name, "kleinberg", horizon)
        peak = f"{STYLES[name]['label']}: peak {curve.max():.4f}\nat k = {curve.argmax():,}"
        right.plot(curve, line, **styled(name, label=peak))
        rows += [("right", name, 100, horizon, *point) for point in enumerate(curve.tolist())]
    left.set(title="n = 1/ε², where T₂ = 1/2 − 3ε", xlabel="1/ε", ylabel="regret")
    right.set(title=f"ε = 0.01, n = {horizon:,}", xlabel="budget k", ylabel="regret")
    left.legend(frameon=False)
    right.legend(frameon=False, loc="upper right")
    figure.suptitle("Kleinberg's example: a rare middle value makes regret large")
    header = ["panel", "policy", "inverse_epsilon", "horizon", "budget", "regret"]
    return Drawing(figure, header, rows)


def _over_budgets(study: Study, title: str, names: Sequence[str]) -> Drawing:
    figure, grid = panels(1, 2, sharey=True)
    rows: list[Sequence[Any]] = []
    for axes, horizon in zip(grid, (study.sizes.short, study.sizes.long), strict=True):
        for shade, name in enumerate(names):
            levels = finite_part(as_distribution(name), "this figure")
            for policy, line in zip(_PAIR, ("-", "--"), strict=True):
                curve, style = study.by_budget(policy, name, horizon), STYLES[policy]
                if len(names) > 1:
                    label = f"{style['label']}, {len(levels)} points"
                    style = {"color": COLORS[shade], "label": label}
                axes.plot(curve, line, linewidth=1.2, **style)
                rows += [(name, policy, horizon, *point) for point in enumerate(curve.tolist())]
        if len(names) == 1:
            jumps = horizon * levels.at_least[:-1]
            axes.vlines(
                jumps, 0, 1, "grey", ":", label="a jump of F", transform=axes.get_xaxis_transform()
            )
            axes.grid(axis="x", visible=False)
        axes.set(title=f"n = {horizon:,}", xlabel="budget k")
    grid[0].set(ylabel="regret", ylim=0)
    figure.legend(
        *grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False
    )
    figure.suptitle(title)
    return Drawing(figure, ["distribution", "policy", "horizon", "budget", "regret"], rows)


def skewed_budgets(study: Study) -> Drawing:
    """Figure 5: regret over all budgets on `skewed5`."""
    return _over_budgets(study, "Regret over all budgets on skewed5", ["skewed5"])


def uniform_budgets(study: Study) -> Drawing:
    """Figure 6: the same on three uniform distributions."""
    title = "Regret over all budgets on uniform distributions from 0.2 to 2"
    return _over_budgets(study, title, ["uniform5", "uniform10", "uniform20"])


def against_the_horizon(study: Study) -> Drawing:
    """Figure 7: DP and BR stay bounded on a jump, where AI does not."""
    figure, (axes,) = panels(size=(6.6, 4.2))
    horizons = study.sizes.horizons
    curves = {name: study.by_horizon(name, "uniform10", horizons, 0.7) for name in (*_PAIR, "ai")}
    for name, curve in reversed(curves.items()):
        label = f"{STYLES[name]['label']}: {curve[-1]:.4f} at n = {horizons[-1]:,}"
        axes.plot(horizons, curve, "--" if name == "br" else "-", **styled(name, label=label))
    axes.set(xlabel="horizon n", ylabel="regret", ylim=0)
    axes.set_title("On a jump of uniform10 (k/n = 0.7), AI's regret grows")
    axes.legend(frameon=False)
    rows = zip(horizons, (round(0.7 * n) for n in horizons), *curves.values(), strict=True)
    return Drawing(figure, ["horizon", "budget", *curves], list(rows))


def value_of_adaptivity(study: Study) -> Drawing:
    """Figure 8: non-adaptive regret grows like √n, as the relaxation's gap does on a jump."""
    figure, (left, right) = panels(1, 2)
    horizons, columns = study.sizes.growth_horizons, {}
    for name in ("index", "nonadaptive", "br"):
        columns[name] = curve = study.by_horizon(name, "uniform5", horizons, 0.3)
        label = f"{STYLES[name]['label']}: exponent {growth_exponent(horizons, curve):z.2f}"
        left.plot(horizons, curve, marker="o", ms=3, **styled(name, label=label))
    guide = 2 * columns["index"][0] * np.sqrt(np.array(horizons) / horizons[0])
    left.plot(horizons, guide, ":", color="grey", label="slope of √n")
    left.set(title="Regret at k/n = 0.3", xlabel="horizon n", ylabel="regret")
    log_scale(left, "xy")
    for place, ratio in (("on", 0.4), ("off", 0.3)):
        columns[f"relaxation_gap_{place}_jump"] = gaps = study.relaxation_gaps(ratio)
        right.plot(horizons, gaps, marker="o", ms=3, label=f"{place} a jump: k/n = {ratio}")
    right.set(title="Deterministic relaxation − offline sort", xlabel="horizon n", ylabel="gap")
    left.legend(frameon=False, fontsize=9)
    right.legend(frameon=False)
    figure.suptitle("The value of adaptivity, on uniform5")
    return Drawing(
        figure, ["horizon", *columns], list(zip(horizons, *columns.values(), strict=True))
    )

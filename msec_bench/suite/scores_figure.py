"""The benchmark in one figure: score against decisions, or a dot for each policy and instance."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ..plots import COLORS, literal, log_scale, panels
from .budgets import PUBLISHED, standings_by_budget
from .instances import YARDSTICKS
from .leaderboard import Standing, standings_of
from .rows import Records

_LEAST_SHOWN = 1e-4  # a logarithmic axis has no place for an optimal score


def plot_scores(results: Records, published_beside: Callable[[Records], Records]) -> Figure:
    """A panel for each track. One that has no scores shows regrets."""
    tracks = results.by_track() or {"steady": results}
    by_budget = {
        track: standings_by_budget(rows, published_beside(rows)) for track, rows in tracks.items()
    }
    most_policies = max(len({score.policy for score in rows.scores}) for rows in tracks.values())
    height = 4.2 if any(by_budget.values()) else 1.3 + 0.36 * most_policies
    figure, grid = panels(len(tracks), 1, size=(6.4, height))
    for axes, (track, rows) in zip(grid, tracks.items(), strict=True):
        axes.set_title(rows.title, loc="left")
        if by_budget[track]:
            _draw_budgets(axes, track, by_budget[track])
        else:
            _draw_track(axes, track, rows)
    return figure


def _draw_budgets(axes: Axes, track: str, by_policy: dict[str, list[Standing]]) -> None:
    for policy, standings in by_policy.items():
        budgets = np.array([standing.allowed for standing in standings])
        figures = [(row.median, *(row.median_interval or [row.median] * 2)) for row in standings]
        median, low, high = np.maximum(figures, _LEAST_SHOWN).T
        # A leading space keeps matplotlib from hiding a name that starts with an underscore.
        style = "o--" if policy.endswith(PUBLISHED) else "o-"
        (line,) = axes.plot(budgets, median, style, ms=4, label=" " + literal(policy))
        axes.vlines(budgets, low, high, color=line.get_color())
        axes.fill_between(budgets, low, high, color=line.get_color(), alpha=0.12, linewidth=0)
    best, unit = YARDSTICKS[track]
    axes.axhline(1, color="black", linestyle=":", linewidth=0.8)
    axes.set(xlabel="training decisions", ylabel=f"median score (0 is {best}, 1 is {unit})")
    log_scale(axes, "xy")
    axes.legend(frameon=False, fontsize=8)


def _draw_track(axes: Axes, track: str, rows: Records) -> None:
    ranked = [standing.policy for standing in standings_of(rows)]
    policies = ranked or list(dict.fromkeys(score.policy for score in rows.scores))
    for place, policy in enumerate(policies):
        by_instance = defaultdict(list)
        for score in rows.scores:
            figure = score.score if ranked else score.regret
            if score.policy == policy and figure is not None:
                by_instance[score.instance].append(figure)
        medians = [float(np.median(of_seeds)) for of_seeds in by_instance.values()]
        axes.plot(medians, [place] * len(medians), "o", color=COLORS[0], alpha=0.45, ms=5)
        axes.plot(np.median(medians), place, "|", color=COLORS[1], ms=16, mew=2)

    simulated = {score.policy for score in rows.scores if score.method != "exact"}
    labels = [literal(name) + (" (simulated)" if name in simulated else "") for name in policies]
    axes.set_yticks(range(len(policies)), labels)
    axes.set(ylim=(len(policies) - 0.5, -0.5), xlabel="regret on each instance, and the median")
    if ranked:
        best, unit = YARDSTICKS[track]
        axes.axvline(1, color="black", linestyle="--", linewidth=0.8)
        axes.set_xscale("symlog", linthresh=0.01, linscale=0.5)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda tick, _: f"{tick:,.10g}"))
        axes.set_xlim(left=-0.003)
        axes.set_xlabel(f"score on each instance, and the median (0 is {best}, 1 is {unit})")

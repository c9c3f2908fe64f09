"""The benchmark in one figure: a dot for each policy and instance."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ..plots import COLORS, literal, panels
from .instances import YARDSTICKS
from .leaderboard import standings_of
from .rows import Records


def plot_scores(results: Records) -> Figure:
    """A panel for each track. One that has no scores shows regrets."""
    tracks = results.by_track() or {"steady": results}
    most_policies = max(len({score.policy for score in rows.scores}) for rows in tracks.values())
    figure, grid = panels(len(tracks), 1, size=(6.4, 1.3 + 0.36 * most_policies))
    for axes, (track, rows) in zip(grid, tracks.items(), strict=True):
        _draw_track(axes, track, rows)
    return figure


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
    axes.set_title(rows.title, loc="left")
    if ranked:
        best, unit = YARDSTICKS[track]
        axes.axvline(1, color="black", linestyle="--", linewidth=0.8)
        axes.set_xscale("symlog", linthresh=0.01, linscale=0.5)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda tick, _: f"{tick:,.10g}"))
        axes.set_xlim(left=-0.003)
        axes.set_xlabel(f"score on each instance, and the median (0 is {best}, 1 is {unit})")

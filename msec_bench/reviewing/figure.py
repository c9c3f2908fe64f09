"""The figure of a review."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msec_env import Problem
from msec_env.utils.arrays import Floats

from ..plots import draw_loss_map, literal, panels

_MOST_BARS = 50


def plot_review(
    title: str, problem: Problem, by_state: Floats, by_time: Floats, with_boundaries: bool
) -> Figure:
    """The mean cost on the map of states, and against the time."""
    figure, (on_the_map, over_time) = panels(1, 2, size=(5.2, 3.9))
    mesh = draw_loss_map(on_the_map, by_state, problem, by_state.max(), with_boundaries)
    on_the_map.set(title="Where value is lost", ylabel="budget / time")
    figure.colorbar(mesh, ax=on_the_map, label="cost in an episode", pad=0.02)
    _draw_over_time(over_time, by_time[:0:-1])
    figure.suptitle(literal(title))
    return figure


def _draw_over_time(axes: Axes, by_position: Floats) -> None:
    """An agent that learns within an episode should lose less as it goes."""
    edges = np.unique(np.linspace(0, len(by_position), _MOST_BARS + 1).round().astype(int))
    means = np.add.reduceat(by_position, edges[:-1]) / np.diff(edges)
    axes.stairs(means, edges, fill=True)
    axes.set(title="When it is lost", xlabel="time: candidates seen", ylabel="cost of a decision")
    axes.set(xlim=(0, len(by_position)), ylim=0)

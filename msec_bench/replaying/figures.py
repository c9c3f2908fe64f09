"""The figure of a replay."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msec_env import Clock
from msec_env.utils.arrays import Floats

from ..clock_times import ClockTimes
from ..plots import label_clock_axis, literal, panels

_POINTS_OF_A_CURVE = 2000


def plot_replay(
    regrets: Mapping[str, Floats], groups: Sequence[str], curves: tuple[Clock, Clock] | None
) -> Figure:
    """Each policy's regret in each group, its running total, and any booking curves."""
    figure, (each, total, *for_curves) = panels(2 if curves is None else 3, 1, size=(8, 2.9))
    each.sharex(total)
    each.tick_params(labelbottom=False)
    are_few = len(groups) < 50
    for name, regret in regrets.items():
        each.plot(regret, ".", ms=6 if are_few else 3, alpha=0.7)
        total.plot(np.cumsum(regret), marker="." if are_few else "", label=" " + literal(name))

    ticks = np.unique(np.linspace(0, len(groups) - 1, 6).round().astype(int))
    total.set_xticks(ticks, [literal(groups[at][:20]) for at in ticks])
    each.set(title="Regret by group, against the offline sort", ylabel="in the group")
    total.set(ylabel="in all so far", xlabel="groups played, in order")
    total.legend(frameon=False, fontsize=9)
    if curves is not None:
        _draw_booking_curves(for_curves[0], *curves)
    return figure


def _draw_booking_curves(axes: Axes, fitted: Clock, played: Clock) -> None:
    times = ClockTimes.of(fitted)
    for clock, label, line in ((fitted, "fitted", "-"), (played, "played", "--")):
        so_far = np.cumsum(clock.counts) / clock.groups
        shown = np.unique(np.linspace(0, len(so_far) - 1, _POINTS_OF_A_CURVE).astype(int))
        places = times.on_an_axis(clock.offsets[shown])
        axes.step(places, so_far[shown], line, where="post", color="black", label=label)
    axes.set(title="The booking curve", ylabel="requests so far, in a group", ylim=0)
    label_clock_axis(axes, times)
    axes.legend(frameon=False, fontsize=9)

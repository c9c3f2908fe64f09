"""An episode so far, as text or as a picture: the budget ratio's path and each decision."""

import numpy as np

from ..utils.arrays import Array, Bools, Floats
from .setup import Episode

_BARS = " ▁▂▃▄▅▆▇█"
_PATH_WIDTH = 60
_RECENT = 8


def render_episode(mode: str, episode: Episode, accepted: Bools) -> str | Array:
    """One frame, given the decisions made so far."""
    done = len(accepted)
    times = episode.shown_times()[: done + 1]
    budgets = episode.budget - np.append(0, np.cumsum(accepted))
    ratios = np.minimum(budgets / np.maximum(times, 1), 1.0)
    abilities = episode.values[episode.levels[: done + 1]]
    status = (
        f"time left {times[-1]:,}   budget {budgets[-1]:,}   ratio {ratios[-1]:.3f}   "
        f"earned {abilities[:done][accepted].sum():,.2f}"
    )
    if done < len(episode.levels) and (budgets[-1] > 0 or done == 0):
        status += f"   candidate {abilities[done]:.4g}"
    if mode == "ansi":
        return _text(status, ratios, abilities, accepted)
    return _picture(status, ratios, abilities[:done], accepted, horizon=done + int(times[-1]))


def _text(status: str, ratios: Floats, abilities: Floats, accepted: Bools) -> str:
    shown = ratios[np.linspace(0, len(ratios) - 1, min(len(ratios), _PATH_WIDTH)).astype(int)]
    path = "".join(_BARS[int(height)] for height in np.ceil(shown * (len(_BARS) - 1)))
    recent = range(max(len(accepted) - _RECENT, 0), len(accepted))
    decisions = "  ".join(f"{'+' if accepted[i] else '-'}{abilities[i]:.4g}" for i in recent)
    return f"{status}\nbudget ratio  {path}\naccepted (+) and rejected (-)  {decisions}\n"


def _picture(
    status: str, ratios: Floats, abilities: Floats, accepted: Bools, horizon: int
) -> Array:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.0), dpi=100)
    canvas = FigureCanvasAgg(figure)
    path, candidates = figure.subplots(2, 1, sharex=True)
    figure.subplots_adjust(left=0.1, right=0.97, top=0.92, bottom=0.12, hspace=0.25)
    path.plot(ratios, color="#0072B2")
    path.set(ylabel="budget / time", ylim=(-0.03, 1.03), xlim=(-0.5, horizon + 0.5))
    path.set_title(status, fontsize=9)
    arrivals = np.arange(len(accepted))
    for chosen, marker, color, label in (
        (~accepted, "x", "#999999", "rejected"),
        (accepted, "o", "#009E73", "accepted"),
    ):
        candidates.plot(arrivals[chosen], abilities[chosen], marker, c=color, ms=3, label=label)
    candidates.set(xlabel="candidates seen", ylabel="ability")
    candidates.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, frameon=False)
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.array(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]

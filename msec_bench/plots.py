"""The house style of figures, and the two plots that take any policy."""

import io
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from msec_baselines import DynamicProgram
from msec_env import Problem, decision_map
from msec_env.adapt.as_policy import PolicyLike
from msec_env.utils.arrays import Floats, Ints
from msec_env.utils.checks import one_of
from msec_env.utils.files import PathLike, check_unused, write_atomically

from .clock_times import ClockTimes
from .maps import map_edges
from .text import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLORS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
_MOST_BOUNDARIES, _LONGEST_WITH_BOUNDARIES = 20, 20_000
_TYPE_3 = (
    "this PDF's earlier pages have Type 3 fonts, so all must: to avoid them, set "
    'matplotlib.rcParams["pdf.fonttype"] = 42 before the first page'
)
_NO_GLYPHS = (
    "the figure's font lacks some characters of the labels, which show as boxes: name a font "
    "that has them as font.family in a matplotlibrc"
)


def literal(text: object) -> str:
    """Users' text as a label: a dollar sign must not start mathematics."""
    return printable(text).replace("$", r"\$")


def _use_truetype_until_closed(pages: Any) -> None:
    """A `PdfPages` writes its fonts as it closes, and all pages must be drawn for their type."""
    usual, close = matplotlib.rcParams["pdf.fonttype"], pages.close
    if usual == 42:
        return
    if pages.get_pagecount():
        warnings.warn(_TYPE_3, stacklevel=4)
        return

    def close_and_restore() -> None:
        try:
            close()
        finally:
            matplotlib.rcParams["pdf.fonttype"] = usual

    matplotlib.rcParams["pdf.fonttype"] = 42
    vars(pages)["close"] = close_and_restore


class PaperFigure(Figure):
    """It saves with TrueType fonts, since publishers refuse matplotlib's usual Type 3."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        target = arguments[0] if arguments else options.get("fname")
        if isinstance(target, PdfPages):
            _use_truetype_until_closed(target)
            super().savefig(*arguments, **options)
            return
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """A notebook shows it, although pyplot does not know of it."""
        return image_bytes(self)


def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (5.6, 3.9), **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure, and its axes row by row. It leaves pyplot's global state alone."""
    figure = PaperFigure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for axes in grid:
        axes.set_prop_cycle(color=COLORS)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e8e8e8", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, grid


def log_scale(axes: Axes, which: str) -> None:
    """Make the named axes ("x", "y" or "xy") logarithmic, with ticks in plain numbers."""
    for letter in which:
        axes.set(**{f"{letter}scale": "log"})
        axis = axes.xaxis if letter == "x" else axes.yaxis
        low, high = sorted(axis.get_view_interval())
        if high < 50 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 4 * low else "all"))
        axis.set_major_formatter(FuncFormatter(lambda tick, _: f"{tick:,.10g}"))
        axis.set_minor_formatter(NullFormatter())


def label_clock_axis(axes: Axes, times: ClockTimes) -> None:
    """Name the horizontal axis of a clock, and let time run to the right."""
    axes.set_xlabel(times.axis_label)
    if times is ClockTimes.DAYS_BEFORE:
        axes.invert_xaxis()


def image_bytes(figure: Figure, kind: str = "png") -> bytes:
    """The figure as the content of a file of this kind."""
    buffer = io.BytesIO()
    with warnings.catch_warnings(record=True, action="always") as caught:
        figure.savefig(buffer, format=kind, dpi=130)
    # matplotlib warns once for each character.
    messages = {_NO_GLYPHS if _is_of_glyphs(each.message) else str(each.message) for each in caught}
    for message in sorted(messages):
        warnings.warn(message, stacklevel=2)
    return buffer.getvalue()


def _is_of_glyphs(warning: object) -> bool:
    return "missing from" in str(warning) or "natively" in str(warning)


def check_plot_path(path: Path, overwrite: bool) -> str:
    """The image format that `path` asks for, if it may be written."""
    check_unused(path, overwrite, folder=False)
    return one_of("plot file ending", path.suffix.lower(), (".png", ".svg", ".pdf"))[1:]


def save_figure(figure: Figure, path: PathLike, overwrite: bool = False) -> None:
    """Write the figure atomically, as the PNG, SVG or PDF that `path` ends in."""
    write_atomically(Path(path), image_bytes(figure, check_plot_path(Path(path), overwrite)))


def saved(figure: Figure, path: PathLike | None, overwrite: bool) -> Figure:
    """The figure, after saving it if there is a path."""
    if path is not None:
        save_figure(figure, path, overwrite)
    return figure


def draw_optimal_boundaries(axes: Axes, problem: Problem, as_ratio: bool, color: str) -> None:
    """DP's least budget for each level but the best, against the time remaining."""
    law = problem.distribution
    if law.finite and law.independent and 1 < len(law.marginal) <= _MOST_BOUNDARIES:
        times = np.arange(1, problem.horizon + 1)
        least = DynamicProgram(problem).least_budgets()[1:, 1:] - 0.5
        if as_ratio:
            lines = axes.plot(times, least / times[:, None], color=color, linewidth=0.7)
        else:
            lines = axes.step(times, least, where="mid", color=color, linewidth=0.9)
        lines[0].set_label("DP's boundaries")


def draw_loss_map(
    axes: Axes, loss: Floats, problem: Problem, most: float, with_boundaries: bool = True
) -> QuadMesh:
    """Losses in the bins of `map_edges`, in colours that end at `most`, under DP's boundaries."""
    times, ratios = map_edges(problem.horizon)
    scale = LogNorm((most or 1.0) / 1000, most or 1.0)
    mesh = axes.pcolormesh(times, ratios, np.ma.masked_equal(loss.T, 0), cmap="YlOrRd", norm=scale)
    if with_boundaries and problem.horizon <= _LONGEST_WITH_BOUNDARIES:
        draw_optimal_boundaries(axes, problem, as_ratio=True, color="#0072B290")
    axes.set(xlabel="time remaining", xlim=(times[0], times[-1]), ylim=(0, 1))
    axes.grid(visible=False)
    log_scale(axes, "x")
    return mesh


def map_grid(problem: Problem) -> tuple[Ints, Ints]:
    """Up to 300 times and budgets that span the problem."""
    times, budgets = (
        np.unique(np.linspace(1, max(most, 1), 300).round().astype(np.int64))
        for most in (problem.horizon, problem.usable_budget)
    )
    return times, budgets


def plot_decision_map(policy: PolicyLike, problem: Problem, axes: Axes | None = None) -> Figure:
    """The share of candidates that a policy accepts in each state, under DP's boundaries.

    Args:
        policy: any policy of (time remaining, budget, ability).
        problem: the instance.
        axes: where to draw; by default, on a new figure.

    Returns:
        The matplotlib figure.

    Raises:
        NotExactError: with the reason, for a policy that has memory, or candidates that depend
            on each other.
        InputError: for sizes past the limits.
    """
    axes = axes or panels(size=(6.4, 4.6))[1][0]
    times, budgets = map_grid(problem)
    shares = decision_map(policy, problem, times, budgets)
    mesh = axes.pcolormesh(times, budgets, shares.T, vmin=0, vmax=1, cmap="Blues", rasterized=True)
    draw_optimal_boundaries(axes, problem, as_ratio=False, color=COLORS[1])
    axes.set(xlabel="time remaining", ylabel="budget", ylim=(0.5, budgets[-1] + 0.5))
    if axes.lines:
        axes.legend(loc="upper left", fontsize=9)
    axes.figure.colorbar(mesh, ax=axes, label="share of candidates accepted")
    return axes.figure.figure  # a subfigure's is the whole figure, and a whole figure's is itself

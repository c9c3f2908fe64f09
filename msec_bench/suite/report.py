"""The benchmark's report: one HTML file that needs nothing else."""

import base64
from collections import defaultdict
from collections.abc import Callable, Iterable
from importlib.resources import files
from operator import attrgetter
from typing import Any, TypeVar

import jinja2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter

from msec_env import Problem, as_distribution
from msec_env.distributions import DISTRIBUTIONS

from ..comparing.evaluation import optimal_regret
from ..maps import map_edges
from ..plots import COLORS, draw_loss_map, image_bytes, literal, log_scale, panels
from ..text import figure as number
from ..text import printable
from .instances import YARDSTICKS
from .leaderboard import leaderboard_header, scale_of, standings_of
from .rows import Curve, Diagnosis, Losses, Rows, Score

Row = TypeVar("Row")
Styles = dict[str, dict[str, Any]]
_PANEL = (3.3, 3.0)
_SMALLEST_SHOWN = 1e-6
_FEWEST_HORIZONS = 3


def _grouped(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _embedded(figure: Figure) -> dict[str, Any]:
    data = base64.b64encode(image_bytes(figure)).decode()
    return {"source": f"data:image/png;base64,{data}", "width": round(figure.get_figwidth() * 85)}


def _add_legend(figure: Figure, styles: Styles, columns: int) -> None:
    handles = [Line2D([], [], **style) for style in styles.values()]
    # A leading space keeps matplotlib from hiding a name that starts with an underscore.
    labels = [" " + literal(name) for name in styles]
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    figure.set_figheight(figure.get_figheight() + 0.25 * -(-len(labels) // columns))


def _medians_by_horizon(scores: list[Score], field: str) -> tuple[list[int], list[float]]:
    """The horizons at which this field is known, and its median at each."""
    known = [score for score in scores if getattr(score, field) is not None]
    by_horizon = _grouped(known, attrgetter("horizon"))
    horizons = sorted(by_horizon)
    medians = [np.median(list(map(attrgetter(field), by_horizon[n]))) for n in horizons]
    return horizons, list(map(float, medians))


def _along_one_ratio(scores: list[Score]) -> list[Score]:
    """Those on the instances that share the longest one's budget ratio."""
    longest = max(scores, key=attrgetter("horizon"))
    ratio = longest.budget / longest.horizon
    return [score for score in scores if abs(score.budget / score.horizon - ratio) < 0.01]


def _draw_horizons(axes: Axes, along: list[Score], styles: Styles) -> None:
    longest = max(along, key=attrgetter("horizon"))
    ratio = longest.budget / longest.horizon
    for policy, own in _grouped(along, attrgetter("policy")).items():
        axes.plot(*_medians_by_horizon(own, "regret"), "o", ms=3, **styles[policy])
    for yardstick, name in zip(("dp", "br"), YARDSTICKS[longest.track], strict=True):
        axes.plot(*_medians_by_horizon(along, yardstick), **styles[f"{name} (reference)"])
    axes.set(title=f"{literal(longest.distribution)}, k/n = {ratio:.2f}", xlabel="horizon")
    log_scale(axes, "xy" if all(score.regret > 0 for score in along) else "x")


def _horizon_figure(results: Rows, styles: Styles) -> Figure | None:
    """Regret against the horizon, where there are enough horizons to show whether it levels off."""
    groups = {}
    for name, scores in _grouped(results.scores, attrgetter("distribution")).items():
        along = _along_one_ratio(scores)
        if len({score.horizon for score in along}) >= _FEWEST_HORIZONS:
            groups[name] = along
    if not groups:
        return None
    figure, grid = panels(1, len(groups), _PANEL if len(groups) > 1 else (6.0, 3.4))
    best, unit = YARDSTICKS[results.scores[0].track]
    styles = styles | {
        f"{best} (reference)": {"color": "black", "linestyle": ":", "linewidth": 1.2},
        f"{unit} (reference)": {"color": "black", "linestyle": "--", "linewidth": 1},
    }
    for axes, scores in zip(grid, groups.values(), strict=True):
        _draw_horizons(axes, scores, styles)
    grid[0].set_ylabel("regret")
    _add_legend(figure, styles, max(len(groups), 2))
    return figure


def _learning_figure(curves: list[Curve], styles: Styles) -> Figure:
    groups = _grouped(curves, lambda curve: (curve.distribution, curve.horizon, curve.budget))
    figure, grid = panels(1, len(groups), _PANEL if len(groups) > 1 else (6.0, 3.4))
    for axes, ((name, horizon, budget), own) in zip(grid, groups.items(), strict=True):
        optimum = None
        if name in DISTRIBUTIONS and as_distribution(name).independent:
            optimum = optimal_regret(Problem(distribution=name, horizon=horizon, budget=budget))
        for curve in own:
            steps, regrets = np.array(curve.points).T
            gaps = np.maximum(regrets - (optimum.value if optimum else 0.0), _SMALLEST_SHOWN)
            axes.plot(steps, gaps, alpha=0.7, lw=1, **styles[curve.policy])
        axes.set(title=f"{literal(name)} ({horizon:,}, {budget:,})", xlabel="training steps")
        axes.set(ylabel="regret" if optimum is None else "regret − DP's")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        log_scale(axes, "y")
    _add_legend(figure, {curve.policy: styles[curve.policy] for curve in curves}, max(len(grid), 2))
    return figure


def _loss_figure(maps: list[Losses]) -> Figure:
    figure, grid = panels(1, len(maps), _PANEL if len(maps) > 1 else (4.4, 3.0))
    most = max((cell[2] for losses in maps for cell in losses.cells), default=1.0)
    for axes, losses in zip(grid, maps, strict=True):
        times, ratios = map_edges(losses.horizon)
        loss = np.zeros((len(times) - 1, len(ratios) - 1))
        for time, ratio, amount in losses.cells:
            loss[int(time), int(ratio)] = amount
        is_named = losses.distribution in DISTRIBUTIONS
        law = (
            losses.distribution if is_named else "uniform5"
        )  # only the boundaries need the true one
        mesh = draw_loss_map(
            axes, loss, Problem(distribution=law, horizon=losses.horizon), most, is_named
        )
        total = sum(cell[2] for cell in losses.cells)
        where = f"{literal(losses.distribution)} ({losses.horizon:,}, {losses.budget:,})"
        axes.set_title(f"{where}: loses {total:.2g}", fontsize=10)
    grid[0].set_ylabel("budget / time")
    figure.colorbar(mesh, ax=grid, label="expected loss", pad=0.01)
    return figure


def _instance_cell(runs: list[Score]) -> dict[str, Any]:
    """One policy on one instance, at its median over seeds."""
    if not runs:
        return {"text": "", "note": "not played", "kind": ""}
    median_regret = float(np.median([run.regret for run in runs]))
    regret = f"regret {number(median_regret, error_bound=max(run.error_bound for run in runs))}"
    mark = "" if runs[0].method == "exact" else "~"
    if runs[0].score is None:
        return {"text": mark + regret, "note": "no score here", "kind": ""}
    score = float(np.median([run.score or 0.0 for run in runs]))
    kind = ""
    if abs(score - 1) > 1e-9:
        kind = "better" if score < 1 else "worse"
    text = number(score, 3, max(run.score_error for run in runs))
    return {"text": mark + text, "note": regret, "kind": kind}


def _diagnosis_figure(diagnoses: list[Diagnosis], styles: Styles) -> Figure:
    groups = _grouped(diagnoses, lambda run: run.distribution)
    figure, grid = panels(len(groups), 2, (4.6, 2.8))
    for row, (name, own) in enumerate(groups.items()):
        for column, measure in enumerate(("critic's error", "cosine of sampled and true gradient")):
            axes = grid[2 * row + column]
            for run in own:
                points = np.array(run.points, dtype=np.float64)
                axes.plot(points[:, 0], points[:, 1 + column], alpha=0.7, **styles[run.policy])
            axes.set(title=f"{literal(name)}: {measure}", xlabel="training steps")
            axes.set(ylim=(-1.05, 1.05) if column else (0, None))
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    _add_legend(figure, {run.policy: styles[run.policy] for run in diagnoses}, 3)
    return figure


def render_report(results: Rows) -> str:
    """For each track: the leaderboard, scores by instance, and the figures."""
    environment = jinja2.Environment(autoescape=True, finalize=printable, trim_blocks=True)
    template = environment.from_string(
        files(__package__).joinpath("report.html.j2").read_text("utf-8")
    )
    tracks = [_section(track, rows) for track, rows in results.by_track().items()]
    return template.render(
        tracks=tracks, notes=results.notes, version=results.msec_version, number=number
    )


def _section(track: str, results: Rows) -> dict[str, Any]:
    standings = standings_of(results)
    # In the order of the leaderboard, and then any that have no score.
    names = [standing.policy for standing in standings] + [score.policy for score in results.scores]
    policies = list(dict.fromkeys(names))
    colors = [color for color in COLORS if color != "#000000"]
    styles = {
        policy: {"color": colors[place % 7], "linestyle": ("-", "-.")[place // 7 % 2]}
        for place, policy in enumerate(policies)
    }
    instances = [
        {
            "first": rows[0],
            "cells": [
                _instance_cell([run for run in rows if run.policy == name]) for name in policies
            ],
        }
        for rows in _grouped(results.scores, lambda score: score.instance).values()
    ]
    maps = _grouped(results.losses, lambda losses: losses.policy)
    horizons = _horizon_figure(results, styles)
    return {
        "title": results.title,
        "scale": scale_of(track),
        "yardsticks": YARDSTICKS[track],
        "header": leaderboard_header(track),
        "standings": standings,
        "policies": policies,
        "instances": instances,
        "horizons": horizons and _embedded(horizons),
        "learning": results.curves and _embedded(_learning_figure(results.curves, styles)),
        "diagnosis": results.diagnoses and _embedded(_diagnosis_figure(results.diagnoses, styles)),
        "losses": {name: _embedded(_loss_figure(maps[name])) for name in policies if name in maps},
    }

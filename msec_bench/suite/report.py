"""The benchmark's report: one HTML file that needs nothing else."""

import base64
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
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
from ..text import format_number, printable
from .budgets import budget_table
from .instances import YARDSTICKS
from .leaderboard import leaderboard_header, name_with_budget, scale_of, standings_of
from .rows import Curve, Diagnosis, Losses, Records, Score
from .scores_figure import plot_scores

Row = TypeVar("Row")
Styles = dict[str, dict[str, Any]]
_PANEL = (4.0, 3.1)
_SMALLEST_SHOWN = 1e-6
_FEWEST_HORIZONS = 3


def _grouped(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _embedded(figures: Iterable[Figure]) -> list[str]:
    """Each chart is an image of its own, so that they stack on a narrow screen."""
    encoded = (base64.b64encode(image_bytes(figure)).decode() for figure in figures)
    return [f"data:image/png;base64,{data}" for data in encoded]


def _add_legend(figure: Figure, styles: Styles) -> None:
    handles = [Line2D([], [], **style) for style in styles.values()]
    # A leading space keeps matplotlib from hiding a name that starts with an underscore.
    labels = [" " + literal(name) for name in styles]
    columns = 2 if max(map(len, labels)) <= 20 else 1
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


def _horizon_figures(all_scores: list[Score], styles: Styles) -> Iterator[Figure]:
    """Regret against the horizon, where there are enough horizons to show whether it levels off."""
    for scores in _grouped(all_scores, attrgetter("distribution")).values():
        along = _along_one_ratio(scores)
        if len({score.horizon for score in along}) < _FEWEST_HORIZONS:
            continue
        best, unit = YARDSTICKS[along[0].track]
        with_references = styles | {
            f"{best} (reference)": {"color": "black", "linestyle": ":", "linewidth": 1.2},
            f"{unit} (reference)": {"color": "black", "linestyle": "--", "linewidth": 1},
        }
        figure, (axes,) = panels(size=_PANEL)
        _draw_horizons(axes, along, with_references)
        axes.set_ylabel("regret")
        _add_legend(figure, with_references)
        yield figure


def _in_decisions(results: Records) -> Iterator[tuple[str, Curve]]:
    """Each curve, with the unit of its axis. One step of a learner can be many decisions."""
    runs = {(run.policy, run.seed, run.distribution): run for run in results.trainings}
    for curve in results.curves:
        run = runs.get((curve.policy, curve.seed, curve.distribution))
        last_step = curve.points[-1][0]
        if run is None or not run.decisions or not last_step:
            yield "training steps", curve
            continue
        # A curve ends with its training. Under a budget, a step is a decision already.
        scale = 1 if run.allowed else run.decisions / last_step
        points = [[steps * scale, regret] for steps, regret in curve.points]
        yield "training decisions", replace(curve, points=points)


def _learning_figures(results: Records, styles: Styles) -> Iterator[Figure]:
    groups = defaultdict(list)
    for unit, curve in _in_decisions(results):
        groups[unit, curve.distribution, curve.horizon, curve.budget].append(curve)
    for (unit, name, horizon, budget), own in groups.items():
        figure, (axes,) = panels(size=_PANEL)
        optimum = None
        if name in DISTRIBUTIONS and as_distribution(name).independent:
            optimum = optimal_regret(Problem(distribution=name, horizon=horizon, budget=budget))
        for curve in own:
            steps, regrets = np.array(curve.points).T
            gaps = np.maximum(regrets - (optimum.value if optimum else 0.0), _SMALLEST_SHOWN)
            axes.plot(steps, gaps, alpha=0.7, lw=1, **styles[curve.policy])
        axes.set(title=f"{literal(name)} ({horizon:,}, {budget:,})", xlabel=unit)
        axes.set(ylabel="regret" if optimum is None else "regret − DP's")
        lengths = [curve.points[-1][0] for curve in own]
        log_scale(axes, "xy" if max(lengths) > 10 * min(lengths) > 0 else "y")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        _add_legend(figure, {curve.policy: styles[curve.policy] for curve in own})
        yield figure


def _loss_figures(maps: list[Losses]) -> Iterator[Figure]:
    most = max((cell[2] for losses in maps for cell in losses.cells), default=1.0)
    for losses in maps:
        figure, (axes,) = panels(size=_PANEL)
        times, ratios = map_edges(losses.horizon)
        loss = np.zeros((len(times) - 1, len(ratios) - 1))
        for time, ratio, amount in losses.cells:
            loss[int(time), int(ratio)] = amount
        is_named = losses.distribution in DISTRIBUTIONS
        # Only the boundaries need the true distribution.
        law = losses.distribution if is_named else "uniform5"
        problem = Problem(distribution=law, horizon=losses.horizon)
        mesh = draw_loss_map(axes, loss, problem, most, is_named)
        total = sum(cell[2] for cell in losses.cells)
        where = f"{literal(losses.distribution)} ({losses.horizon:,}, {losses.budget:,})"
        axes.set_title(f"{where}: loses {total:.2g}", fontsize=10)
        axes.set_ylabel("budget / time")
        figure.colorbar(mesh, ax=axes, label="expected loss", pad=0.02)
        yield figure


def _instance_cell(runs: list[Score]) -> dict[str, Any]:
    """One policy on one instance, at its median over seeds."""
    if not runs:
        return {"text": "", "note": "not played", "kind": ""}
    median_regret = float(np.median([run.regret for run in runs]))
    regret = (
        f"regret {format_number(median_regret, error_bound=max(run.error_bound for run in runs))}"
    )
    mark = "" if runs[0].method == "exact" else "~"
    if runs[0].score is None:
        return {"text": mark + regret, "note": "no score here", "kind": ""}
    score = float(np.median([run.score or 0.0 for run in runs]))
    kind = ""
    if abs(score - 1) > 1e-9:
        kind = "better" if score < 1 else "worse"
    text = format_number(score, 3, max(run.score_error for run in runs))
    return {"text": mark + text, "note": regret, "kind": kind}


def _diagnosis_figures(diagnoses: list[Diagnosis], styles: Styles) -> Iterator[Figure]:
    for name, own in _grouped(diagnoses, lambda run: run.distribution).items():
        for column, measure in enumerate(("critic's error", "cosine of sampled and true gradient")):
            figure, (axes,) = panels(size=_PANEL)
            for run in own:
                points = np.array(run.points, dtype=np.float64)
                axes.plot(points[:, 0], points[:, 1 + column], alpha=0.7, **styles[run.policy])
            axes.set(title=literal(name), xlabel="training steps", ylabel=measure)
            axes.set(ylim=(-1.05, 1.05) if column else (0, None))
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
            _add_legend(figure, {run.policy: styles[run.policy] for run in own})
            yield figure


def render_report(results: Records, published_beside: Callable[[Records], Records]) -> str:
    """For each track: the leaderboard, scores by instance, and the figures."""
    environment = jinja2.Environment(autoescape=True, finalize=printable, trim_blocks=True)
    template = environment.from_string(
        files(__package__).joinpath("report.html.j2").read_text("utf-8")
    )
    tracks = [
        _section(track, rows) | _by_budget(rows, published_beside)
        for track, rows in results.by_track().items()
    ]
    return template.render(
        tracks=tracks, notes=results.notes, version=results.msec_version, number=format_number
    )


def _by_budget(results: Records, published_beside: Callable[[Records], Records]) -> dict[str, Any]:
    table = budget_table(results, published_beside(results))
    figures = [] if table is None else [plot_scores(results, published_beside)]
    return {"budget_table": table, "budget_figures": _embedded(figures)}


def _styles(policies: Iterable[str]) -> Styles:
    colors = [color for color in COLORS if color != "#000000"]
    return {
        policy: {"color": colors[place % 7], "linestyle": ("-", "-.")[place // 7 % 2]}
        for place, policy in enumerate(dict.fromkeys(policies))
    }


def _section(track: str, results: Records) -> dict[str, Any]:
    standings = standings_of(results)
    scores = [
        replace(score, policy=name_with_budget(score.policy, score.decisions))
        for score in results.scores
    ]
    # In the order of the leaderboard, and then any that have no score.
    column_styles = _styles([*(row.name for row in standings), *(it.policy for it in scores)])
    styles = _styles([*(row.policy for row in standings), *(it.policy for it in results.scores)])
    policies = list(column_styles)
    instances = [
        {
            "first": rows[0],
            "cells": [
                _instance_cell([run for run in rows if run.policy == name]) for name in policies
            ],
        }
        for rows in _grouped(scores, lambda score: score.instance).values()
    ]
    maps = _grouped(results.losses, lambda losses: losses.policy)
    return {
        "title": results.title,
        "scale": scale_of(track),
        "yardsticks": YARDSTICKS[track],
        "header": leaderboard_header(track),
        "standings": standings,
        "policies": policies,
        "instances": instances,
        "horizons": _embedded(_horizon_figures(scores, column_styles)),
        "learning": _embedded(_learning_figures(results, styles)),
        "diagnosis": _embedded(_diagnosis_figures(results.diagnoses, styles)),
        "losses": {name: _embedded(_loss_figures(maps[name])) for name in styles if name in maps},
    }

"""Beyond the paper's setting: continuous, unknown and changing laws, and an uncertain horizon."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from msec_env import Problem, RandomHorizon, as_distribution, simulate
from msec_env.regret.exact import exact_regrets
from msec_env.utils.arrays import Floats

from ..plots import COLORS, log_scale, panels
from ..resolve.policies import BASELINES
from .study import STYLES, Drawing, Study, growth_exponent, styled


def continuous_abilities(study: Study) -> Drawing:
    """Figure 10: on a continuous law, even the optimum's regret grows."""
    figure, (axes,) = panels(size=(7, 4.4))
    horizons, columns = study.sizes.continuous_horizons, {}
    for name, law, line, color in (
        ("dp", "uniform01", "o-", COLORS[0]),
        ("ce", "uniform01", "--", COLORS[2]),
        ("dp", "uniform5", "o-", COLORS[1]),
    ):
        columns[f"{name}_{law}"] = curve = study.by_horizon(name, law, horizons, 0.5)
        slope = (curve[-1] - curve[-2]) / np.log(horizons[-1] / horizons[-2])
        label = f"{STYLES[name]['label']} on {law}: final slope {slope:z.4f} per ln n"
        axes.plot(horizons, curve, line, ms=3, label=label, color=color)
    axes.set(xlabel="horizon n", ylabel="regret at k = n/2", ylim=0)
    axes.set_title("Continuous abilities: regret grows like ln n")
    log_scale(axes, "x")
    axes.legend(frameon=False, fontsize=9)
    return Drawing(
        figure, ["horizon", *columns], list(zip(horizons, *columns.values(), strict=True))
    )


def changing_demand(study: Study) -> Drawing:
    """Figure 12: regret against the length of a season."""
    figure, grid = panels(1, 2)
    horizons, rows = study.sizes.season_lengths, []
    for axes, (name, ratio) in zip(grid, {"rising5": 0.4, "late3": 0.25}.items(), strict=True):
        form = as_distribution(name).to_json()
        problems = [
            Problem(distribution=form | {"periods": n // 3}, budget=round(ratio * n))
            for n in horizons
        ]
        for policy, line in (("dp", "o-"), ("br", "s--"), ("steady-dp", "^:")):
            results = exact_regrets((BASELINES[policy], problem) for problem in problems)
            curve = np.array([result.regret for result in results])
            label = f"{STYLES[policy]['label']}: exponent {growth_exponent(horizons, curve):z.2f}"
            axes.plot(horizons, curve, line, ms=3, **styled(policy, label=label))
            rows += [
                (name, policy, problem.horizon, problem.budget, regret)
                for problem, regret in zip(problems, curve, strict=True)
            ]
        axes.set(
            title=f"{name}, k = {ratio:g} n",
            xlabel="horizon n, in three equal stages",
            ylabel="regret",
        )
        log_scale(axes, "xy")
        axes.legend(frameon=False, fontsize=9)
    figure.suptitle("Ours, not the paper's: does bounded regret survive demand that changes?")
    return Drawing(figure, ["distribution", "policy", "horizon", "budget", "regret"], list(rows))


def unknown_distribution(study: Study) -> Drawing:
    """Figure 11: two rules that learn the probabilities, beside one that knows them."""
    figure, (left, right) = panels(1, 2)
    horizons, episodes = study.sizes.unknown_horizons, study.sizes.episodes
    problems = [Problem(horizon=n, budget=round(0.4 * n)) for n in horizons]
    known = study.by_horizon("br", "uniform5", horizons, 0.4)
    titles = {"plugin": "Plug-in Budget-Ratio", "explore": "Explore for 20 ln n, then commit"}
    rows: list[Sequence[Any]] = []
    for axes, (name, title) in zip((left, right), titles.items(), strict=True):
        results = [simulate(BASELINES[name](problem), problem, episodes) for problem in problems]
        regrets = [result.regret for result in results]
        errors = [1.96 * result.stderr for result in results]
        axes.errorbar(
            horizons,
            regrets,
            errors,
            marker="o",
            ms=3,
            capsize=3,
            label="simulated, with 95% intervals",
        )
        axes.plot(horizons, known, "--", color=COLORS[1], label="BR, knowing the distribution")
        axes.set(title=title, xlabel="horizon n", ylabel="regret", ylim=0)
        log_scale(axes, "x")
        axes.legend(frameon=False, fontsize=9, loc="lower right" if axes is left else "upper left")
        rows += [
            (name, problem.horizon, problem.budget, episodes, result.regret, result.stderr, br)
            for problem, result, br in zip(problems, results, known, strict=True)
        ]
    figure.suptitle(f"Hidden probabilities on uniform5, k = 0.4 n, {episodes:,} episodes a point")
    header = ["policy", "horizon", "budget", "episodes", "regret", "stderr", "known_br_regret"]
    return Drawing(figure, header, rows)


def uncertain_horizon(study: Study) -> Drawing:
    """Figure 13: regret against the scale of a hidden horizon, and against its spread."""
    figure, (by_scale, by_spread) = panels(1, 2)
    means, spreads = study.sizes.mean_horizons, study.sizes.horizon_spreads
    fixed_mean = means[-2]
    rows: list[Sequence[Any]] = []

    def regrets(policy: str, sizes: list[tuple[int, int]]) -> Floats:
        problems = [_horizon_about(mean, spread) for mean, spread in sizes]
        results = exact_regrets((BASELINES[policy], problem) for problem in problems)
        for size, problem, result in zip(sizes, problems, results, strict=True):
            rows.append((policy, *size, problem.budget, result.regret))
        return np.array([result.regret for result in results])

    for policy, line in (("dp", "o-"), ("br", "s--")):
        name = STYLES[policy]["label"]
        wide = regrets(policy, [(mean, mean // 2) for mean in means])
        label = f"{name}, N within half its mean: exponent {growth_exponent(means, wide):z.2f}"
        by_scale.plot(means, wide, line, ms=3, **styled(policy, label=label))

        spreading = regrets(policy, [(fixed_mean, spread) for spread in spreads])
        by_spread.plot(spreads, spreading, line, ms=3, **styled(policy))

    narrow = regrets("dp", [(mean, round(mean**0.5)) for mean in means])
    label = f"DP, N within √mean: exponent {growth_exponent(means, narrow):z.2f}"
    by_scale.plot(means, narrow, "^:", ms=3, color=COLORS[2], label=label)

    by_scale.set(title="Against the scale", xlabel="mean of N", ylabel="regret")
    log_scale(by_scale, "xy")
    by_spread.set(title=f"Against the spread, at a mean of {fixed_mean:,}", ylabel="regret", ylim=0)
    by_spread.set_xlabel("s, where N is uniform on mean ± s")
    for axes in (by_scale, by_spread):
        axes.legend(frameon=False, fontsize=9)
    figure.suptitle(
        "Ours, not the paper's: a hidden horizon N, on uniform5 with k = 0.3 × its mean"
    )
    return Drawing(figure, ["policy", "mean_horizon", "spread", "budget", "regret"], rows)


def _horizon_about(mean: int, spread: int) -> Problem:
    law = RandomHorizon("uniform5", range(mean - spread, mean + spread + 1))
    return Problem(distribution=law, budget=round(0.3 * mean))

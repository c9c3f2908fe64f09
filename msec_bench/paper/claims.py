"""The paper's claims, each as a measured number and a bound.

Where the paper's bound is an unnamed constant, "bounded" means a fitted exponent of at most 0.1,
and "grows like √n" one within 0.1 of a half. Other bounds allow 1e-9 for rounding.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from msec_baselines import (
    AdaptiveIndex,
    BudgetRatio,
    StaticIndex,
    action_index,
    orbit_times,
)
from msec_env import (
    Finite,
    Problem,
    decision_map,
    exact_regret,
    offline_picks,
    offline_value,
    relaxation_value,
    sample_paths,
)
from msec_env.distributions import finite_part
from msec_env.utils.arrays import Floats

from ..resolve.policies import BASELINES
from .study import Study, growth_exponent

_LAWS = ("uniform5", "skewed5", "uniform10", "uniform20", "kleinberg")
_RIVALS = ("br", "ai", "index", "top", "nonadaptive", "ce", "hindsight", "emsr-b")
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Claim:
    """For a claim over many instances, `instance` is the one that comes closest to failing."""

    claim: str
    instance: str
    measured: float
    bound: str
    verdict: str


def _bound_text(low: float, high: float) -> str:
    if low == -math.inf:
        return f"≤ {high:g}"
    if high == math.inf:
        return f"≥ {low:g}"
    return f"{low:g} to {high:g}" if low < high else f"= {low:g}"


def _claim(text: str, instance: str, measured: float, low: float, high: float) -> Claim:
    bound = _bound_text(low, high)
    holds = low - _ROUNDING <= measured <= high + _ROUNDING
    return Claim(text, instance, float(measured), bound, "holds" if holds else "FAILS as printed")


def _short(problem: Problem) -> str:
    return f"{problem.distribution} ({problem.horizon}, {problem.budget})"


def _at_most(text: str, found: Sequence[tuple[float, Problem]], high: float) -> Claim:
    measured, problem = max(found, key=lambda pair: pair[0])
    return _claim(text, f"worst of {len(found)}: {_short(problem)}", measured, -math.inf, high)


def _growth(text: str, where: str, sizes: Sequence[int], curve: Floats, power: float) -> Claim:
    low = power - 0.1 if power else -math.inf
    exponent = growth_exponent(sizes, curve)
    return _claim(f"{text}: exponent", f"{where}, up to {sizes[-1]}", exponent, low, power + 0.1)


def _grid(study: Study) -> list[Problem]:
    return [
        Problem(distribution=law, horizon=horizon, budget=budget)
        for law in _LAWS
        for horizon in (10, 100, study.sizes.short)
        for budget in sorted({max(horizon * step // 20, 1) for step in range(20)})
    ]


def _levels(problem: Problem) -> tuple[Finite, float]:
    """The distribution and its ε."""
    law = finite_part(problem.distribution, "the paper")
    return law, float(law.probabilities.min()) / 2


def _ordering(grid: list[Problem]) -> Iterator[Claim]:
    optimal = {problem: exact_regret(BASELINES["dp"](problem), problem) for problem in grid}
    excesses = [(best.value - best.offline, problem) for problem, best in optimal.items()]
    yield _at_most("offline ≥ DP: DP − offline", excesses, 0)
    leads = [
        (exact_regret(BASELINES[name](problem), problem).value - best.value, problem)
        for problem, best in optimal.items()
        for name in _RIVALS
    ]
    yield _at_most("DP ≥ every policy: its value − DP's", leads, 0)


def _boundedness(study: Study) -> Iterator[Claim]:
    sizes = study.sizes
    regrets = study.by_horizon("br", "uniform10", sizes.horizons, 0.7)
    yield _growth(
        "Theorem 1, BR's regret is bounded", "uniform10, k/n = 0.7", sizes.horizons, regrets, 0
    )
    pair = (sizes.short, sizes.long)
    worst = np.array([study.by_budget("br", "skewed5", horizon).max() for horizon in pair])
    yield _growth("Theorem 1, so is its worst over k", "skewed5", pair, worst, 0)
    tails = []
    for horizon in sizes.orbit_horizons:
        problem = Problem(horizon=horizon, budget=round(0.34 * horizon))
        paths = sample_paths(BudgetRatio(problem), problem, sizes.episodes)
        tails.append(horizon - orbit_times(paths, problem, 0.05).exit.mean())
    where = f"uniform5, k/n = 0.34, δ = 0.05 (from {tails[0]:.0f} to {tails[-1]:.0f})"
    yield _growth("Theorem 2, E[n − τ] is bounded", where, sizes.orbit_horizons, np.array(tails), 0)


def _kleinberg(study: Study) -> Iterator[Claim]:
    sizes, later = study.sizes, slice(len(study.sizes.inverse_epsilons) // 2, None)
    inverses = sizes.inverse_epsilons[later]
    for text, name, at_threshold in (
        ("Lemma 1, DP's regret at k = n/2 is linear in 1/ε", "dp", False),
        ("Figure 1, so is DP's at k = T₂n", "dp", True),
        ("Figure 1, so is BR's at k = T₂n", "br", True),
    ):
        regrets = study.by_epsilon(name, at_threshold)[later]
        yield _growth(text, f"regret × ε = {regrets[-1] / inverses[-1]:.2g}", inverses, regrets, 1)
    for name in ("dp", "br"):
        peak = study.by_budget(name, "kleinberg", sizes.long).argmax() / sizes.long
        text = f"Figure 1, {name.upper()}'s regret peaks at T₂: k/n"
        yield _claim(text, f"kleinberg, n = {sizes.long}", float(peak), 0.47, 0.47)


def _decomposition(grid: list[Problem]) -> Iterator[Claim]:
    counts, values = [], []
    for problem in grid:
        law, epsilon = _levels(problem)
        index, picks = action_index(problem), offline_picks(problem)
        missed = (problem.horizon * law.probabilities - picks)[: index - 1]
        extra = picks[index + 1 :]
        error = extra @ law.values[index + 1 :] - missed @ law.values[: index - 1]
        counts.append((max(missed.sum(), extra.sum()) * 4 * epsilon, problem))
        values.append((abs(float(error)) * 4 * epsilon / law.highest, problem))
    yield _at_most("Proposition 1, offline picks off j₀, j₀+1: over 1/4ε", counts, 1)
    yield _at_most("Proposition 1, offline decomposition: error over a₁/4ε", values, 1)


def _non_adaptive_bounds(grid: list[Problem]) -> Iterator[Claim]:
    index, small = [], []
    for problem in grid:
        (law, epsilon), ratio = _levels(problem), problem.budget / problem.horizon
        behind = relaxation_value(problem) - exact_regret(StaticIndex(problem), problem).value
        index.append((behind * ratio / (law.highest * math.sqrt(problem.horizon)), problem))
        if ratio <= law.probabilities[0] - epsilon:
            regret = exact_regret(BASELINES["top"](problem), problem).regret
            small.append((regret * 4 * epsilon / law.values[1], problem))
    yield _at_most("Index policy's bound: DR − value over a₁√n·n/k", index, 1)
    yield _at_most("Small-budget bound: regret over a₂/4ε", small, 1)


def _relaxation(study: Study, grid: list[Problem]) -> Iterator[Claim]:
    gaps = {problem: relaxation_value(problem) - offline_value(problem) for problem in grid}
    yield _at_most(
        "Relaxation ≥ offline: offline − DR", [(-gap, problem) for problem, gap in gaps.items()], 0
    )
    away = []
    for problem, gap in gaps.items():
        (law, epsilon), ratio = _levels(problem), problem.budget / problem.horizon
        margin = min(float(np.abs(np.append(0, law.at_least) - ratio).min()), epsilon)
        if margin > _ROUNDING:
            away.append((gap * 4 * margin / (law.highest * len(law)), problem))
    yield _at_most("Relaxation's gap off a jump: over a₁m/4ε′", away, 1)
    horizons, where = study.sizes.growth_horizons, "uniform5, k/n = 0.4"
    yield _growth(
        "Relaxation's gap on a jump is √n", where, horizons, study.relaxation_gaps(0.4), 0.5
    )


def _martingale() -> Claim:
    drifts, steps = [], np.arange(1, 201)
    time, budget = np.meshgrid(steps[1:], steps, indexing="ij")
    for name in _LAWS:
        problem = Problem(distribution=name, horizon=200, budget=200)
        accepted = decision_map(AdaptiveIndex(problem), problem, steps[1:], steps)
        drift = (budget - accepted) / (time - 1) - budget / time
        drifts.append((float(np.abs(drift[budget <= time]).max()), problem))
    return _at_most("AI's ratio is a martingale: largest drift in any state", drifts, 0)


def _growing_regrets(study: Study) -> Iterator[Claim]:
    long, growth = study.sizes.horizons, study.sizes.growth_horizons
    exponent = growth_exponent(long, study.by_horizon("ai", "uniform10", long, 0.7))
    where = f"uniform10, k/n = 0.7, up to {long[-1]}"
    yield _claim("AI's regret grows on a jump: exponent", where, exponent, 0.1, math.inf)
    for text, name, ratio, power in (
        ("AI's regret is bounded off a jump", "ai", 0.3, 0.0),
        ("The index policy's regret is √n", "index", 0.3, 0.5),
        ("So it is with a small budget", "index", 0.1, 0.5),
        ("The best non-adaptive regret found is √n", "nonadaptive", 0.3, 0.5),
    ):
        curve = study.by_horizon(name, "uniform5", growth, ratio)
        yield _growth(text, f"uniform5, k/n = {ratio}", growth, curve, power)


def _index_deviation() -> Claim:
    """An aside in the paper's prose, on which none of its results rest."""
    law = Finite([3, 2, 1], [Fraction(1, 3)] * 3)
    index = StaticIndex(Problem(distribution=law, horizon=1000, budget=500))
    rate = float(index.probabilities @ law.probabilities)
    text = "Section 5's aside, index picks by t have deviation ¼√t: over √t"
    return _claim(text, "three equal masses, k = n/2", math.sqrt(rate * (1 - rate)), 0.25, 0.25)


def check_claims(study: Study) -> list[Claim]:
    """Every claim, measured at the study's sizes."""
    grid = _grid(study)
    return [
        *_ordering(grid),
        *_boundedness(study),
        *_kleinberg(study),
        *_decomposition(grid),
        *_non_adaptive_bounds(grid),
        *_relaxation(study, grid),
        _martingale(),
        *_growing_regrets(study),
        _index_deviation(),
    ]

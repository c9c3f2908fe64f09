"""Integrals over a continuous law's abilities, each with a bound on its error.

Every integrand here is monotone, and every panel is sampled at its two ends. So no gap or spike
can hide between samples: it shows as a step between two of them, and the panel is halved.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.polynomial import chebyshev

from ..utils.arrays import Floats, cumulative_sum
from ..utils.checks import InputError
from ..utils.limits import check_work
from ..utils.progress import check_stop, tracked
from .binomial import binomial_tails, shortfall

TOLERANCE = 1e-13
_MAX_PANELS = 100_000
_EPSILON = math.ulp(1.0)

# Samples at 17 Chebyshev points of [−1, 1], and the linear maps from them to all that is needed.
_POINTS = -np.cos(np.arange(17) * np.pi / 16)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, 16))
_FROM_LEFT = chebyshev.chebvander(_POINTS, 17) @ chebyshev.chebint(_TO_SERIES, lbnd=-1) / 2
_WEIGHTS = _FROM_LEFT[-1]
# What the upper half of the series adds is far more than what lies beyond it.
_ROUGHNESS = _TO_SERIES[9:]


def _cubic_miss() -> Floats:
    """How the integral from the left differs from the cubic with its end values and slopes."""
    u, (first, *_, last) = (_POINTS[:, None] + 1) / 2, np.eye(17)
    cubic = u * (1 - u) ** 2 * first + u**2 * (3 - 2 * u) * _WEIGHTS - u**2 * (1 - u) * last
    return np.asarray(_FROM_LEFT - cubic)


_CUBIC_MISS = _cubic_miss()


class Law(Protocol):
    """What quadrature asks of a continuous distribution."""

    lowest: float
    highest: float
    mean: float

    def survival(self, ability: Floats) -> Floats: ...
    def upper_quantile(self, share: Floats) -> Floats: ...
    def excess(self, ability: Floats) -> Floats: ...
    def landmarks(self) -> Floats: ...


class Panels(NamedTuple):
    """Intervals in order, with the integral over each and a bound on that one's error."""

    edges: Floats
    integrals: Floats
    errors: Floats
    cubic_errors: Floats


def _points(left: Floats, right: Floats) -> Floats:
    points: Floats = left[:, None] + (right - left)[:, None] * (_POINTS + 1) / 2
    points[:, -1] = right
    return points


def integrate(
    function: Callable[[Floats], Floats], nodes: Floats, tolerance: float, cubic: bool = False
) -> Panels:
    """Halve the panels between the nodes until each is within `tolerance`, or is rounding noise.

    With `cubic`, a cubic must also follow the integral across each panel that closely.
    """
    left, right = nodes[:-1], nodes[1:]
    settled = [np.empty((4, 0))]  # a column for each panel: its start, its integral, two errors
    count = 0
    while len(left):
        check_stop()
        heights = function(_points(left, right))
        width, middle = right - left, (left + right) / 2
        rough = 2 * width * np.abs(heights @ _ROUGHNESS.T).sum(axis=1)
        miss = np.zeros(len(left))
        if cubic:
            miss = 1.5 * width * np.abs(heights @ _CUBIC_MISS.T).max(axis=1)
        noise = 16 * _EPSILON * (width * heights.max(axis=1) + right * np.ptp(heights, axis=1))
        done = ~(rough + miss > np.maximum(tolerance, noise)) | (middle <= left) | (middle >= right)
        count += len(left)
        done |= count > _MAX_PANELS
        settled.append(np.array([left, width * (heights @ _WEIGHTS), rough, miss])[:, done])
        left, middle, right = left[~done], middle[~done], right[~done]
        left, right = np.append(left, middle), np.append(middle, right)
    panels = np.hstack(settled)
    starts, *rest = panels[:, np.argsort(panels[0])]
    return Panels(np.append(starts, nodes[-1]), *rest)


def nodes_of(law: Law, shares: Floats | None = None) -> Floats:
    """The law's landmarks and these quantiles, then doublings until a tail has nothing to add."""
    doublings = law.highest * 2.0 ** np.arange(800)
    needed = np.flatnonzero(doublings * law.survival(doublings) > 1e-18 * (law.mean - law.lowest))
    tail = doublings[: needed.max(initial=-1) + 2]
    more = (
        np.empty(0) if shares is None else law.upper_quantile(shares[(shares > 0) & (shares < 1)])
    )
    more = np.clip(more[np.isfinite(more)], law.lowest, law.highest)
    return np.unique(np.concatenate([law.landmarks(), more, tail]))


class ExcessTable:
    """A cubic through the excess S(y) = ∫ᵧ P(X > x) dx and its known slope −P(X > y).

    `error` adds up the panels' errors, the cubic's worst miss, and the disagreement of the total
    with the mean, which shows a survival function that is wrong or a tail that was cut short.
    """

    def __init__(self, law: Law) -> None:
        from scipy.interpolate import CubicHermiteSpline

        scale = law.mean - law.lowest
        panels = integrate(law.survival, nodes_of(law), TOLERANCE * scale, cubic=True)
        excess = cumulative_sum(panels.integrals[::-1])[::-1]
        mismatch = abs(float(excess[0]) - scale)
        self.error = float(panels.errors.sum() + panels.cubic_errors.max() + mismatch)
        if not self.error < 1e-6 * scale + 1e3 * _EPSILON * law.mean:
            raise InputError(
                f"distribution {law} cannot be integrated accurately (error {self.error:.1e}): "
                "its tail is too heavy or its survival function too rough"
            )
        # A cubic's coefficients overflow on a panel that is far narrower than the law.
        wide = np.append(True, np.diff(panels.edges) > 1e-40 * scale)
        self._edges, self._scale = panels.edges[wide], scale
        self._spline = CubicHermiteSpline(
            self._edges, excess[wide].astype(np.float64), -law.survival(self._edges)
        )

    def __call__(self, ability: Floats) -> Floats:
        return np.asarray(self._spline(np.minimum(ability, self._edges[-1])), dtype=np.float64)


def offline_gap(law: Law, price: float, horizon: int, budget: int) -> tuple[float, float]:
    """k × price + n × E[(X − price)₊] less the offline value, and its error. Any price will do."""
    share = budget / horizon
    near = share + math.sqrt(share * (1 - share) / horizon) * np.arange(-12, 28, 3)
    nodes = np.union1d(nodes_of(law, near), price)

    def unfilled(ability: Floats) -> Floats:
        chance = law.survival(ability)
        return np.maximum(budget - horizon * chance, 0) + shortfall(chance, horizon, budget)

    def turned_away(ability: Floats) -> Floats:
        chance = law.survival(ability)
        return np.maximum(horizon * chance - budget, 0) + shortfall(chance, horizon, budget)

    tolerance = 8 * _EPSILON * budget * max(law.mean - law.lowest, price - law.lowest)
    sides = (
        integrate(unfilled, nodes[nodes <= price], tolerance),
        integrate(turned_away, nodes[nodes >= price], tolerance),
    )
    gap = math.fsum(np.concatenate([side.integrals for side in sides]))
    return gap, float(sum(side.errors.sum() for side in sides))


def order_statistics(law: Law, count: int) -> Floats:
    """E[the b-th largest] = ∫ P(Bin(count, P(X > x)) ≥ b) dx, for all b on one set of panels."""
    check_work("the order statistics of a continuous law", 3e4 * count**1.5)
    # On the arcsine scale a binomial's deviation is 1 / (2 √count) everywhere.
    shares = np.sin(np.linspace(0, np.pi / 2, math.ceil(2 * math.sqrt(count)) + 2)) ** 2
    tolerance = TOLERANCE * (law.mean - law.lowest) / 10
    edges = integrate(law.survival, nodes_of(law, shares), tolerance).edges
    chances = law.survival(_points(edges[:-1], edges[1:]))
    sure_up_to, partial = np.zeros(count + 1), np.zeros(count)
    panels = tracked(zip(np.diff(edges), chances, strict=True), "Order statistics", len(chances))
    for width, chance in panels:
        sure, tails = binomial_tails(chance, count)
        sure_up_to[sure] += width
        partial[sure : sure + tails.shape[1]] += width * (_WEIGHTS @ tails)
    return law.lowest + partial + np.cumsum(sure_up_to[::-1])[::-1][1:]

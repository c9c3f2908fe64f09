"""E[(X − y)₊] for a continuous law without a closed form, tabulated to a measured error."""

import math
from itertools import pairwise
from typing import Protocol

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from ..arrays import Floats
from ..checks import InputError
from ..limits import check_work
from .binomial import chance_of_at_least, shortfall

TOLERANCE = 1e-13
_MAX_PANELS = 200_000
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)


class Law(Protocol):
    """What quadrature asks of a continuous distribution."""

    lowest: float
    highest: float
    mean: float

    def survival(self, ability: Floats) -> Floats: ...
    def upper_quantile(self, share: Floats) -> Floats: ...
    def excess(self, ability: Floats) -> Floats: ...


class ExcessTable:
    """A cubic through the excess S(y) = ∫ᵧ P(X > x) dx and its known slope −P(X > y).

    Panels are halved until the cubic meets Gauss-Legendre at each midpoint to TOLERANCE times the
    mean. `error` is the largest such miss, plus the disagreement of the total with the mean.
    """

    def __init__(self, law: Law) -> None:
        nodes = _first_nodes(law)
        while True:
            middles = (nodes[:-1] + nodes[1:]) / 2
            lower, upper = _integral(law, nodes[:-1], middles), _integral(law, middles, nodes[1:])
            slopes = -law.survival(nodes)
            miss = np.abs((lower - upper) / 2 - np.diff(nodes) * np.diff(slopes) / 8)
            # A kink in the middle of a panel shows only in the integral itself.
            miss += np.abs(lower + upper - _integral(law, nodes[:-1], nodes[1:]))
            refined = np.union1d(nodes, middles[miss > TOLERANCE * law.mean])
            if len(refined) == len(nodes) or len(refined) > _MAX_PANELS:
                break
            nodes = refined
        excess = np.append(np.cumsum((lower + upper)[::-1])[::-1], 0.0)
        self.error = float(miss.max() + abs(excess[0] + law.lowest - law.mean))
        if not self.error < 1e-6 * law.mean:
            raise InputError(
                f"distribution {law} cannot be integrated accurately (error {self.error:.1e}): "
                "its tail is too heavy or its survival function too rough"
            )
        self._spline = CubicHermiteSpline(nodes, excess, slopes)
        self._end = nodes[-1]

    def __call__(self, ability: Floats) -> Floats:
        return np.asarray(self._spline(np.minimum(ability, self._end)), dtype=np.float64)


def _integral(law: Law, left: Floats, right: Floats) -> Floats:
    half = (right - left) / 2
    points = (left + half)[:, None] + half[:, None] * _GAUSS_POINTS
    integral: Floats = half * (law.survival(points) @ _GAUSS_WEIGHTS)
    return integral


def _first_nodes(law: Law) -> Floats:
    """Quantiles, then doublings until a heavy tail has nothing left to add."""
    shares = np.concatenate([np.linspace(0, 1, 33)[1:-1], 0.5 ** np.arange(6, 50, 2)])
    doublings = law.highest * 2.0 ** np.arange(220)
    needed = np.count_nonzero(doublings * law.survival(doublings) > 1e-18 * law.mean)
    quantiles = np.clip(law.upper_quantile(shares), law.lowest, law.highest)
    return np.unique(np.concatenate([[law.lowest], quantiles, doublings[: needed + 1]]))


def offline_gap(law: Law, horizon: int, budget: int) -> tuple[float, float]:
    """The integral of the shortfall, in pieces that close in on its peak at p = k/n."""
    from scipy.integrate import quad

    share = budget / horizon
    near = share + math.sqrt(share * (1 - share) / horizon) * np.array([-9, -3, 0, 3, 9, 27])
    shares = np.concatenate([near[(near > 0) & (near < 1)], share * 0.1 ** np.arange(1, 9)])
    inner = np.clip(law.upper_quantile(shares), law.lowest, law.highest)
    edges = np.unique([law.lowest, *inner, law.highest])

    def height(ability: float) -> float:
        return float(shortfall(law.survival(np.array(ability)), horizon, budget))

    pieces = [
        quad(height, left, right, epsabs=1e-12 * law.mean, epsrel=1e-11, full_output=True)[:2]
        for left, right in pairwise(edges)
    ]
    return math.fsum(piece[0] for piece in pieces), sum(piece[1] for piece in pieces)


def order_statistics(law: Law, count: int) -> Floats:
    from scipy.integrate import quad_vec

    check_work("the order statistics of a continuous law", 3e4 * count**1.5)

    def exceeding(ability: float) -> Floats:
        sure, tail = chance_of_at_least(float(law.survival(np.array(ability))), count)
        return np.concatenate([np.ones(sure), tail, np.zeros(count - sure - len(tail))])

    shares = np.concatenate([np.linspace(0, 1, 17)[1:-1], 0.5 ** np.arange(5, 50, 2)])
    points = law.upper_quantile(shares)
    # The limit ends the refinement where scipy's survival function is only rounding noise.
    accuracy = {"epsabs": 0, "epsrel": 1e-11, "norm": "max", "limit": 200 + count // 10}
    means: Floats = quad_vec(exceeding, law.lowest, law.highest, points=points, **accuracy)[0]
    means[0] += count * float(law.excess(np.array(law.highest)))  # a heavy tail's remainder
    return law.lowest + means

"""What the paper's analysis of Budget-Ratio follows: the action index j₀ and the times τ₀ and τ."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from msec_env import InputError, Paths, Problem
from msec_env.utils.arrays import Bools, Ints
from msec_env.utils.checks import real_number

from .budget_ratio import BudgetRatio


class Orbit(NamedTuple):
    """What `orbit_times` found, with an entry for each path.

    Attributes:
        entry: the paper's τ₀, when the budget ratio first comes near a threshold.
        exit: the paper's τ, when it strays from there.
        threshold_index: j(τ₀), that threshold, counted from 1; m + 1 if it met none.
    """

    entry: Ints
    exit: Ints
    threshold_index: Ints


def action_index(problem: Problem) -> int:
    """The paper's j₀, from 1: the offline sort hesitates only between a_j₀ and a_{j₀+1}.

    Args:
        problem: the instance.

    Returns:
        The index, where 1 is the best value.

    Raises:
        InputError: for a continuous distribution, a schedule or a random horizon.
    """
    ratio = Fraction(problem.budget, problem.horizon)
    return sum(threshold <= ratio for threshold in _budget_ratio_of(problem).thresholds)


def orbit_times(paths: Paths, problem: Problem, delta: float | None = None) -> Orbit:
    """When each path's budget ratio comes near a threshold of Budget-Ratio, and when it strays.

    Near is within δ/2, and astray is past δ. Both times stop at n − 2/δ − 1, as in the paper.

    Args:
        paths: from `sample_paths`, of any policy.
        problem: the instance that they were played on.
        delta: δ, which must be below ε, half the least mass. The default is ε/2.

    Returns:
        The two times and the threshold, for each path.

    Raises:
        InputError: where `action_index` does, or for a δ out of range.
    """
    policy, horizon = _budget_ratio_of(problem), problem.horizon
    epsilon = float(policy.levels.probabilities.min()) / 2
    delta = epsilon / 2 if delta is None else real_number("delta", delta)
    if not 0 < delta < epsilon:
        raise InputError(f"delta must be strictly between 0 and ε = {epsilon:g}, got {delta:g}")
    if paths.budget.shape[-1] != horizon + 1:
        raise InputError(f"paths have horizon {paths.budget.shape[-1] - 1}, not {horizon}")
    thresholds = np.array(policy.thresholds, dtype=np.float64)
    slack = 1e-12  # a ratio that is exactly on the edge of an orbit is inside it
    last = max(int(np.ceil(horizon - 2 / delta - 1 - slack * horizon)), 0)
    midpoints = (thresholds[:-1] + thresholds[1:]) / 2
    found = []
    for ratio in np.atleast_2d(paths.ratio)[:, :last]:
        nearest = midpoints.searchsorted(ratio)
        entry = _first_true(np.abs(ratio - thresholds[nearest]) <= delta / 2 + slack)
        if entry == last:
            found.append((last, last, len(thresholds) + 1))
            continue
        outside = np.abs(ratio[entry:] - thresholds[nearest[entry]]) > delta + slack
        found.append((entry, entry + _first_true(outside), nearest[entry] + 1))
    return Orbit(*np.array(found, dtype=np.int64).T)


def _budget_ratio_of(problem: Problem) -> BudgetRatio:
    policy = BudgetRatio(problem)
    if problem.distribution.ending is not None:
        raise InputError(
            f"the paper's analysis is for a known horizon, but {problem.distribution} hides it: "
            "use its distribution with a fixed horizon"
        )
    return policy


def _first_true(flags: Bools) -> int:
    """Its place; or the length, if there is none."""
    return int(np.argmax(np.append(flags, True)))

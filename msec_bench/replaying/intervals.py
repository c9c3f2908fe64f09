"""The interval for a policy's difference from DP, and when it cannot be trusted."""

import math

import numpy as np

from msec_env.utils.arrays import Floats

_FEWEST_DIFFERING = 30


def interval_of_total(differences: Floats) -> tuple[float, float] | None:
    """A paired 95% t-interval for the sum over the groups. One group has none."""
    from scipy.special import stdtrit

    groups = len(differences)
    if groups < 2:
        return None
    total = math.fsum(differences)
    margin = float(stdtrit(groups - 1, 0.975) * np.std(differences, ddof=1) * groups**0.5)
    return total - margin, total + margin


def why_too_narrow(differences: Floats) -> str | None:
    """Why that interval may cover the truth less than 95 times in 100, if there is a reason."""
    groups = len(differences)
    deviations = differences - differences.mean()
    variance = np.mean(deviations**2)
    if groups < 2:
        return None
    differing = np.count_nonzero(differences)
    if differing < min(groups, _FEWEST_DIFFERING):
        return f"few groups differ from DP, fewer than {_FEWEST_DIFFERING}"
    if variance == 0:
        return "every group differs by the same amount"
    # Cochran's rule for the size of a sample, as sharpened by Sugden, Smith and Jones (2000).
    skewness = np.mean(deviations**3) / variance**1.5
    if groups < 28 + 25 * skewness**2:
        return "the groups are too few for how unevenly they differ"
    neighbours_correlation = np.mean(deviations[1:] * deviations[:-1]) / variance
    if neighbours_correlation > max(2 / math.sqrt(groups), 0.1):
        return "neighbouring groups are alike"
    return None

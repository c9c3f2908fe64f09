"""Say when the groups played are far from those of the fit. Every fitted policy then suffers."""

import math

import numpy as np

from msec_env.utils.arrays import Floats

from .split import Split

_FAR_IN_DEMAND, _FAR_IN_PRICE = 1.2, 1.15  # as a ratio, in either direction
_FAR_IN_TIMING = 0.25  # as a share of the requests
_STANDARD_ERRORS = 2
_CONSEQUENCE = "far from the fit, so every fitted policy suffers"


def notes_on_shifts(data: Split) -> list[str]:
    """A note each for demand, prices and timing, if it has moved by much more than chance."""
    notes = []
    sizes = [np.array(list(map(len, groups))) for groups in (data.fitting, data.played)]
    before, after = (_mean(size, np.ones(len(size))) for size in sizes)
    if _are_far_apart(before, after, _FAR_IN_DEMAND):
        notes.append(
            f"demand is {_CONSEQUENCE}: the groups played have {after[0]:,.1f} requests each, and "
            f"the fitting groups {before[0]:,.1f}"
        )

    totals = [np.array(list(map(np.sum, groups))) for groups in (data.fitting, data.played)]
    before, after = map(_mean, totals, sizes)
    if _are_far_apart(before, after, _FAR_IN_PRICE):
        notes.append(
            f"prices are {_CONSEQUENCE}: their mean is {after[0]:,.6g} in the groups played, and "
            f"{before[0]:,.6g} in the fitting groups"
        )

    distance, by_chance = _distance_in_timing(data)
    if distance > max(_FAR_IN_TIMING, by_chance):
        notes.append(
            f"the booking curve is {_CONSEQUENCE}: the shares of requests that have come by one "
            f"offset differ by up to {distance:.0%}. The order column must count from each "
            "group's own deadline or start"
        )
    return notes


def _mean(totals: Floats, counts: Floats) -> tuple[float, float]:
    """All totals over all counts, and its standard error where the groups are independent."""
    mean = totals.sum() / counts.sum()
    return float(mean), float(np.linalg.norm(totals - mean * counts) / counts.sum())


def _are_far_apart(one: tuple[float, float], other: tuple[float, float], ratio: float) -> bool:
    (low, low_error), (high, high_error) = sorted([one, other])
    return high > ratio * low and high - low > _STANDARD_ERRORS * math.hypot(low_error, high_error)


def _distance_in_timing(data: Split) -> tuple[float, float]:
    """Kolmogorov and Smirnov's distance between the offsets, and how large chance can make it."""
    fitted = np.sort(np.concatenate(data.fitting_offsets))
    played = np.sort(np.concatenate(data.played_offsets))
    offsets = np.concatenate([fitted, played])
    shares = [side.searchsorted(offsets, side="right") / len(side) for side in (fitted, played)]
    by_chance = 1.63 * math.sqrt(1 / len(fitted) + 1 / len(played))  # one time in a hundred
    return float(np.abs(shares[0] - shares[1]).max()), by_chance

"""What many episodes show: their raw and ratio views, and their final infos."""

import numpy as np

from ..dynamics import episode_regret
from ..features import ratio_features
from ..utils.arrays import Array, Floats, Ints
from . import compiled


@compiled
def fill_raw_view(
    time: Ints, budget: Ints, ability: Floats, seen: Floats | None, states: Floats
) -> None:
    """Write a row of `states` for each episode: time, budget, ability and any row of `seen`."""
    for row in range(len(time)):
        states[row, 0], states[row, 1], states[row, 2] = time[row], budget[row], ability[row]
    if seen is not None:
        for column in range(seen.shape[1]):
            for row in range(len(time)):
                states[row, 3 + column] = seen[row, column]


@compiled
def _fill_ratio_view(
    time: Ints, budget: Ints, ability: Floats, mean: float, std: float, seen: Array
) -> None:
    for row in range(len(time)):
        # Only 32-bit numbers turn into floats in a vector. A budget counts up to the time alone.
        shown, usable = np.int32(time[row]), np.int32(min(budget[row], 2**31 - 1))
        seen[3 * row], seen[3 * row + 1], seen[3 * row + 2] = ratio_features(
            np.float64(shown), np.float64(usable), ability[row], mean, std
        )


@compiled
def _fill_ratio_view_with_counts(
    time: Ints, budget: Ints, ability: Floats, counts: Floats, mean: float, std: float, seen: Array
) -> None:
    levels = counts.shape[1]
    for row in range(len(time)):
        seen[row, 0], seen[row, 1], seen[row, 2] = ratio_features(
            np.float64(time[row]), np.float64(budget[row]), ability[row], mean, std
        )
        total = 0.0
        for level in range(levels):
            total += counts[row, level]
        total = max(total, 1.0)
        for level in range(levels):
            seen[row, 3 + level] = counts[row, level] / total
        seen[row, 3 + levels] = 1 / np.sqrt(total)


def ratio_observations(
    mean: float, std: float, time: Ints, budget: Ints, ability: Floats, counts: Floats
) -> Array:
    """The ratio view, a row for each episode. `counts` has no columns unless it shows them."""
    if counts.size:
        wide = np.empty((len(time), 4 + counts.shape[1]), dtype=np.float32)
        _fill_ratio_view_with_counts(time, budget, ability, counts, mean, std, wide)
        return wide
    seen = np.empty(3 * len(time), dtype=np.float32)  # flat, so that the loop vectorises
    _fill_ratio_view(time, budget, ability, mean, std, seen)
    return seen.reshape(-1, 3)


@compiled
def fill_outcomes(rows: Ints, offline: Floats, online: Floats, outcomes: Floats) -> None:
    """The chosen columns of the final infos, in the order of `setup.FINAL_KEYS`."""
    for row in rows:
        outcomes[0, row], outcomes[1, row] = offline[row], online[row]
        outcomes[2, row] = episode_regret(offline[row], online[row])

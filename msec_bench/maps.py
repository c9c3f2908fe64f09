"""The bins of a map of states, by time remaining and by budget / time."""

import numpy as np

from msec_env.utils.arrays import Floats

_BINS = 40


def map_edges(horizon: int) -> tuple[Floats, Floats]:
    """Time is binned logarithmically, since most of the loss comes near the end."""
    times = np.unique(np.geomspace(1, horizon + 1, _BINS + 1).round()) - 0.5
    return times, np.linspace(0, 1, _BINS + 1)

"""One period of the recursion for the marginal values under a prior."""

import numpy as np

from msec_env.kernels import compiled
from msec_env.utils.arrays import Array, Floats, Ints

_TIE = 1e-13


@compiled
def step_back(
    values: Floats, masses: Floats, children: Ints, later: Floats, now: Floats, least: Array
) -> None:
    """Add to `now[vector, b − 1]` from `later`, and write `later`'s least budgets."""
    for vector in range(len(now)):
        marginal = now[vector]
        for level in range(len(values)):
            child, value, mass = children[vector, level], values[level], masses[vector, level]
            after, above = later[child], np.inf
            for b in range(len(after)):
                marginal[b] += mass * max(min(value, above), after[b])
                above = after[b]
            marginal[-1] += mass * min(value, above)
            refusing = 0
            for b in range(len(after)):
                refusing += after[b] > value * (1 + _TIE)
            least[child, level] = refusing + 1

"""One round of coordinate ascent over a non-adaptive policy's periods.

In period t the policy accepts with chance rate[t], for an expected ability gain[t]. Arrays over
budgets are indexed by the number accepted so far, 0 to k − 1: the states with budget left.
"""

import math

import numpy as np

from msec_env.arrays import Array, Floats, Ints
from msec_env.kernels import compiled_loop, part, summing_part
from msec_env.threads import Pulse

_NEGLIGIBLE = 1e-40


@summing_part
def _advance(mass: Floats, after: Floats, rate: float) -> None:
    after[0] = mass[0] * (1 - rate) if mass[0] > _NEGLIGIBLE else 0.0
    for used in range(1, len(mass)):
        moved = mass[used] * (1 - rate) + mass[used - 1] * rate
        after[used] = moved if moved > _NEGLIGIBLE else 0.0


@summing_part
def _mean_price(mass: Floats, marginal: Floats) -> float:
    """The expected value of a unit of budget, given that some is left."""
    alive = total = 0.0
    for used in range(len(mass)):
        alive += mass[used]
        total += mass[used] * marginal[used]
    return total / alive if alive > 0 else 0.0


@part
def _prepend(marginal: Floats, rate: float, gain: float) -> None:
    """The marginal values one period earlier."""
    for used in range(len(marginal) - 1):
        mixed = marginal[used] + rate * (marginal[used + 1] - marginal[used])
        marginal[used] = mixed if mixed > _NEGLIGIBLE else 0.0
    marginal[-1] = gain + (1 - rate) * marginal[-1]


@part
def _copy(source: Floats, target: Floats) -> None:
    """Assigning to a slice would do, but takes numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]


@part
def _levels_worth(values: Floats, price: float) -> int:
    """How many of the values, which go best first, are at least the price; and 1 if none is."""
    low, high = 1, len(values)
    while low < high:
        middle = (low + high) // 2
        if values[middle] >= price:
            low = middle + 1
        else:
            high = middle
    return low


def improve(
    rate: Floats,
    budget: int,
    values: Floats,
    stage: Array,
    shares: Floats,
    gains: Floats,
    accepted: Ints,
    pulse: Pulse,
) -> float:
    """Give each period, last first, its best number of levels. Returns the new policy's value.

    Accepting j levels has rate shares[s, j] and gain gains[s, j] in stage s. The forward pass
    keeps every √n-th distribution, and the backward pass recomputes those in between.
    """
    stride = math.isqrt(len(rate)) + 1
    saved = np.zeros((math.ceil(len(rate) / stride), budget))
    masses, marginal = np.zeros((stride + 1, budget)), np.zeros(budget)
    _both_passes(rate, values, stage, shares, gains, accepted, saved, masses, marginal, pulse)
    return math.fsum(marginal)


@compiled_loop
def _both_passes(
    rate: Floats,
    values: Floats,
    stage: Array,
    shares: Floats,
    gains: Floats,
    accepted: Ints,
    saved: Floats,
    masses: Floats,
    marginal: Floats,
    pulse: Pulse,
) -> None:
    """The loops of `improve`, which makes their arrays: NumPy's calls are slow to compile."""
    horizon, stride, blocks = len(rate), len(masses) - 1, len(saved)
    masses[0, 0] = 1.0
    for period in range(horizon):
        if period % stride == 0:
            pulse.done[0] = period
            if pulse.stop[0]:
                return
            _copy(masses[period % 2], saved[period // stride])
        _advance(masses[period % 2], masses[1 - period % 2], rate[period])
    for block in range(blocks - 1, -1, -1):
        first = block * stride
        stop = horizon if block == blocks - 1 else first + stride
        pulse.done[0] = 2 * horizon - stop
        if pulse.stop[0]:
            return
        _copy(saved[block], masses[0])
        for period in range(first, stop - 1):
            _advance(masses[period - first], masses[period - first + 1], rate[period])
        for period in range(stop - 1, first - 1, -1):
            price = _mean_price(masses[period - first], marginal)
            levels = _levels_worth(values, price)
            accepted[period] = levels
            _prepend(marginal, shares[stage[period], levels], gains[stage[period], levels])

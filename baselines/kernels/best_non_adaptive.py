"""One round of coordinate ascent over a non-adaptive policy's periods.

In period t the policy accepts with chance rate[t], for an expected ability gain[t]. Arrays over
budgets are indexed by the number accepted so far, 0 to k − 1: the states with budget left.
"""

import math

import numpy as np

from msec_env.kernels import compiled, compiled_sum, part, signed, summing_part
from msec_env.utils.arrays import Array, Floats, Ints
from msec_env.utils.threads import Progress

_NEGLIGIBLE = 1e-40
# Blocks of √n periods take the least memory, but small ones would spend their time in Python.
_LEAST_BLOCK_CELLS = 2**15


@compiled_sum
def _advance(masses: Floats, rates: Floats) -> int:
    """From the distribution in row 0, put each next period's in the next row, round and round.

    Returns the row that was written last.
    """
    row = signed(0)
    for period in range(len(rates)):
        mass, rate = masses[row], rates[period]
        row = row + 1 if row + 1 < len(masses) else 0
        after = masses[row]
        after[0] = mass[0] * (1 - rate) if mass[0] > _NEGLIGIBLE else 0.0
        for used in range(1, len(mass)):
            moved = mass[used] * (1 - rate) + mass[used - 1] * rate
            after[used] = moved if moved > _NEGLIGIBLE else 0.0
    return row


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


@compiled
def _choose(
    masses: Floats,
    values: Floats,
    stage: Array,
    shares: Floats,
    gains: Floats,
    accepted: Ints,
    marginal: Floats,
) -> None:
    """Give each period of a block its levels, last first, and put it before `marginal`."""
    period = len(accepted)
    while period > 0:
        period -= 1
        price = _mean_price(masses[period], marginal)
        levels = _levels_worth(values, price)
        accepted[period] = levels
        _prepend(marginal, shares[stage[period], levels], gains[stage[period], levels])


def improve(
    rate: Floats,
    budget: int,
    values: Floats,
    stage: Array,
    shares: Floats,
    gains: Floats,
    accepted: Ints,
    progress: Progress,
) -> float:
    """Give each period, last first, its best number of levels. Returns the new policy's value.

    Accepting j levels has rate shares[s, j] and gain gains[s, j] in stage s. The forward pass
    keeps the distribution at the start of each block, and the backward pass recomputes the rest.
    """
    horizon = len(rate)
    stride = min(max(math.isqrt(horizon) + 1, _LEAST_BLOCK_CELLS // budget), horizon)
    blocks = [slice(first, first + stride) for first in range(0, horizon, stride)]
    starts = np.zeros((len(blocks), budget))
    starts[0, 0] = 1.0
    masses = np.zeros((stride + 1, budget))
    marginal = np.zeros(budget)

    for index, block in enumerate(blocks[:-1]):
        progress.done[0] = block.start
        if progress.stop[0]:
            return math.nan
        masses[0] = starts[index]
        last_row = _advance(masses[:2], rate[block])  # two rows stay in the processor's cache
        starts[index + 1] = masses[last_row]

    for block, start in zip(blocks[::-1], starts[::-1], strict=True):
        if progress.stop[0]:
            return math.nan
        masses[0] = start
        _advance(masses, rate[block])
        _choose(masses, values, stage[block], shares, gains, accepted[block], marginal)
        progress.done[0] = 2 * horizon - block.start
    return math.fsum(marginal)

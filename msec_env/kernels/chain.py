"""The budget as a Markov chain, a block of periods at a time.

Row i of `rate` and `gain` is one period; column c is one budget, rising by one a column. `rate`
is the chance of accepting, and `gain` the expected ability accepted.
"""

import numpy as np

from ..utils.arrays import Floats, Ints
from . import compiled, compiled_sum, inlined, signed

# Smaller masses become 0 before they turn into slow subnormal numbers.
_TINY = 1e-200


@inlined
def _in_order(start: Floats, end: Floats) -> bool:
    """Whether each level's ramp is over before the next worse level's begins."""
    ordered = True
    for level in range(1, len(start)):
        before = end[level - 1]
        ordered &= (end[level] >= before) & (start[level] >= np.ceil(before) - 1)
    return ordered


@inlined
def _add_any_ramp(
    foot: float, top: float, mass: float, value: float, rates: Floats, gains: Floats
) -> None:
    """Add one level to every column. Its ramp rises from column `foot` to column `top`."""
    for column in range(len(rates)):
        part = mass * np.minimum(np.maximum((column - foot) / (top - foot), 0.0), 1.0)
        rates[column] += part
        gains[column] += part * value


@inlined
def _fill_from(column: int, rate: float, gain: float, rates: Floats, gains: Floats) -> None:
    for later in range(np.uint64(column), np.uint64(len(rates))):
        rates[later], gains[later] = rate, gain


@inlined
def _walk_ordered_ramps(
    start: Floats,
    end: Floats,
    height: Floats,
    values: Floats,
    masses: Floats,
    lowest_budget: int,
    rates: Floats,
    gains: Floats,
) -> None:
    """One period. In each column one level is on its ramp, and all the better ones are sure."""
    column, sure_rate, sure_gain = signed(0), 0.0, 0.0
    for level in range(len(values)):
        foot, top = start[level] - lowest_budget, end[level] - lowest_budget
        mass, value = height[level] * masses[level], values[level]
        if top > column:
            stop = signed(np.minimum(np.ceil(top), np.float64(len(rates))))
            slope = mass / (top - foot)
            # With unsigned indices and 32-bit conversions, this loop vectorises.
            for c in range(np.uint64(column), np.uint64(stop)):
                part = np.maximum(np.int32(c) - foot, 0.0) * slope
                rates[c], gains[c] = sure_rate + part, sure_gain + part * value
            column = stop
            if column == len(rates):
                return
        sure_rate += mass
        sure_gain += mass * value
    _fill_from(column, sure_rate, sure_gain, rates, gains)


@compiled
def fill_from_ramps(
    start: Floats,
    end: Floats,
    height: Floats,
    values: Floats,
    masses: Floats,
    lowest_budget: int,
    rate: Floats,
    gain: Floats,
) -> None:
    """Ramps in order take one walk a period, O(budgets + levels); any others take the product.

    `masses` has a row for each period, or one for all.
    """
    for period in range(len(rate)):
        starts, ends, heights = start[period], end[period], height[period]
        rates, gains = rate[period], gain[period]
        shares = masses[period if len(masses) > 1 else 0]
        if _in_order(starts, ends):
            _walk_ordered_ramps(starts, ends, heights, values, shares, lowest_budget, rates, gains)
            continue
        _fill_from(signed(0), 0.0, 0.0, rates, gains)
        for level in range(len(values)):
            foot, top = starts[level] - lowest_budget, ends[level] - lowest_budget
            _add_any_ramp(foot, top, heights[level] * shares[level], values[level], rates, gains)


@compiled
def add_spans(
    rows: Ints,
    firsts: Ints,
    stops: Ints,
    masses: Floats,
    values: Floats,
    rate: Floats,
    gain: Floats,
) -> None:
    """Accept one level over a run of columns in one row, for each span."""
    for span in range(len(rows)):
        rates, gains = rate[rows[span]], gain[rows[span]]
        mass, earned = masses[span], masses[span] * values[span]
        for c in range(np.uint64(firsts[span]), np.uint64(stops[span])):
            rates[c] += mass
            gains[c] += earned


@compiled_sum
def push_forward(mass: Floats, rate: Floats, gain: Floats, earned: Floats) -> None:
    """Fill mass[i + 1] from mass[i], and earned[i] with period i's expected ability."""
    width = rate.shape[1]
    for period in range(len(rate)):
        now, after, rates, gains = mass[period], mass[period + 1], rate[period], gain[period]
        total = now[width - 1] * gains[width - 1]
        for c in range(width - 1):
            total += now[c] * gains[c]
            # 1 − rate would round the same way in every period, and those errors would add up.
            left = (now[c] - now[c] * rates[c]) + now[c + 1] * rates[c + 1]
            after[c] = left if left > _TINY else 0.0
        after[width - 1] = now[width - 1] - now[width - 1] * rates[width - 1]
        earned[period] = total


@compiled
def pull_back(value: Floats, rate: Floats, gain: Floats, going_on: Floats) -> None:
    """Add the block's periods, in the order given, before `value`. Column 0 is budget 0.

    `going_on` has the chance that the episode does not end early in each period.
    """
    before = np.uint64(1)
    for period in range(len(rate)):
        if going_on[period] < 1:
            for budget in range(len(value)):
                value[budget] *= going_on[period]
        rates, gains = rate[period], gain[period]
        for step in range(1, len(value)):
            b = np.uint64(len(value) - step)
            value[b] += gains[b] - rates[b] * (value[b] - value[b - before])


@compiled
def push_counts(
    vectors: Ints, accepted: Ints, mass: Floats, chance: Floats, children: Ints, after: Floats
) -> float:
    """Move each state's mass to its child's row of `after`. Returns the mass that accepted."""
    taken = 0.0
    for state in range(len(mass)):
        child, part = children[vectors[state]], mass[state] * chance[state]
        after[child, accepted[state]] += mass[state] - part
        after[child, accepted[state] + 1] += part
        taken += part
    return taken


@compiled
def fill_values(table: Floats, rate: Floats, gain: Floats, going_on: Floats) -> None:
    """As `pull_back`, keeping every period: row i + 1 of `table` comes from row i."""
    for period in range(len(rate)):
        later, now = table[period], table[period + 1]
        for b in range(1, len(now)):
            kept, spent = going_on[period] * later[b], going_on[period] * later[b - 1]
            now[b] = kept + gain[period, b] - rate[period, b] * (kept - spent)

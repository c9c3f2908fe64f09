"""The compiled loops that sample what a unit of budget earns under a policy."""

import numpy as np

from msec_env.kernels import compiled, inlined, summing_part
from msec_env.utils.arrays import Array, Floats, Ints


@compiled
def sample_marginal_values(
    least: Floats,
    time_place: Floats,
    values: Floats,
    value_place: Floats,
    pool: Ints,
    times: Ints,
    last_times: Ints,
    budgets: Ints,
    offsets: Ints,
    samples: Floats,
) -> int:
    """For each (time, budget), one draw of what the last unit of budget earns under `least`.

    Two copies of the policy see the same candidates, one with a unit less. They act alike until
    only the richer one accepts; from then on they are identical, so that ability is the difference.
    The pool's candidates index `values`; the `_place` arrays hold coordinates among the knots.
    A pair's episode has its last candidate at its entry of `last_times`.
    Returns the periods played, each a decision by both copies.
    """
    one, periods = np.uint64(1), 0
    for pair in range(len(times)):
        budget, samples[pair] = budgets[pair], 0.0
        for time in range(times[pair] - 1, last_times[pair] - 1, -1):
            if budget > time:
                break
            periods += 1
            level = np.uint64(pool[np.uint64(offsets[pair] + time)])
            # The least budget here, between the four knots around this time and ability.
            when, which = time_place[np.uint64(time)], value_place[level]
            row, column = np.uint64(np.int64(when)), np.uint64(np.int64(which))
            across, down = which - np.int64(which), when - np.int64(when)
            early, late = least[row, column], least[row + one, column]
            early += across * (least[row, column + one] - early)
            late += across * (least[row + one, column + one] - late)
            needed = min(max(np.int64(np.ceil(early + down * (late - early))), 1), time)
            if budget == needed:  # only the richer copy accepts
                samples[pair] = values[level]
                break
            budget -= budget > needed
    return periods


@compiled
def sample_all_marginal_values(
    least: Floats, times: Ints, values: Array, bits: Array, edges: Array, worth: Array, means: Array
) -> None:
    """For one distribution: what each unit of budget earns under `least`, on sampled episodes.

    Along one episode, going back a period changes the units' earnings in a simple way. If the new
    candidate is accepted from a budget of L up, unit L now earns it, the units above move up by
    one, and those below stay. So one pass pairs the rollouts of all budgets at once.

    Args:
        least: the budget from which each level (columns) is accepted, at `times` (rows), which
            rise from 1. Between them it is interpolated.
        values, edges: the distribution. A candidate's level is how many edges its bits reach.
        bits: a row for each time remaining from 1, and a column for each episode.
        worth: room, of shape (longest time + 2, episodes), which starts at 0.
        means: entry [knot, b] receives what unit b earns after the candidate at that time.
    """
    episodes, knot = bits.shape[1], 0
    ability, needed = worth[0], worth[-1]  # no unit has these rows
    for time in range(1, times[-1] + 1):
        if time == times[knot]:
            for unit in range(1, time):
                means[knot, unit] = _sum(worth[unit]) / episodes
            if time == times[-1]:
                return
            knot += 1
        share = (time - times[knot - 1]) / (times[knot] - times[knot - 1])
        drawn = bits[time - 1]
        for level in range(len(values)):
            turning = least[knot - 1, level] + share * (least[knot, level] - least[knot - 1, level])
            of_level = np.float32(min(max(np.ceil(turning), 1), time))
            edge, value = edges[level], values[level]
            for episode in range(episodes):
                reaches = drawn[episode] >= edge
                ability[episode] = value if reaches else ability[episode]
                needed[episode] = of_level if reaches else needed[episode]
        for unit in range(time, 0, -1):
            _shift(worth[unit], worth[unit - 1], ability, needed, np.float32(unit))


@inlined
def _shift(own: Array, below: Array, ability: Array, needed: Array, unit: np.float32) -> None:
    for episode in range(len(own)):
        stays, moves, is_new = own[episode], below[episode], ability[episode]
        kept = moves if unit > needed[episode] else stays
        own[episode] = is_new if unit == needed[episode] else kept


@summing_part
def _sum(numbers: Array) -> float:
    total = np.float32(0)
    for place in range(len(numbers)):
        total += numbers[place]
    return float(total)

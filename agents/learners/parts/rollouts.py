"""The compiled loop of `MarginalValues`."""

import numpy as np

from msec_env.arrays import Floats, Ints
from msec_env.kernels import compiled_loop


@compiled_loop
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

"""The most that an adversary can gain on a policy, one period at a time.

The adversary chooses each candidate, and whether the offline sort takes it. It gains `weight` times
what the sort takes, less what the policy takes. Entry [b, c] of a table is the most that it can
still gain when the policy has budget b and the sort has budget c.

Of the values that the policy would reject, only the best is worth sending. Of those that it would
accept, only the worst is, since the weight is at most 1. That leaves four moves in each state.
"""

import numpy as np

from ..utils.arrays import Floats
from ..utils.threads import Progress
from . import compiled


@compiled
def step_back(
    later: Floats, now: Floats, best_rejected: Floats, worst_accepted: Floats, weight: float
) -> None:
    """Fill `now` from `later`. Each budget has the two values to send; NaN where there is none."""
    for budget in range(len(now)):
        row, kept, spent = now[budget], later[budget], later[max(budget - 1, 0)]
        rejected, accepted = best_rejected[budget], worst_accepted[budget]
        for left in range(len(row)):
            row[left] = -np.inf

        if not np.isnan(rejected):
            row[0] = kept[0]
            for left in range(len(row) - 1):
                row[left + 1] = max(kept[left + 1], kept[left] + weight * rejected)

        if budget > 0 and not np.isnan(accepted):
            row[0] = max(row[0], spent[0] - accepted)
            for left in range(len(row) - 1):
                gain = max(spent[left + 1], spent[left] + weight * accepted) - accepted
                row[left + 1] = max(row[left + 1], gain)


@compiled
def sweep_back(
    best_rejected: Floats,
    worst_accepted: Floats,
    weight: float,
    stride: int,
    kept: Floats,
    spare: Floats,
    progress: Progress,
) -> None:
    """From kept[0] at time 0, fill kept[i] with the table at time i × stride.

    Row t − 1 of the two arrays of values is for time t. `spare` is room for two tables.
    """
    later = kept[0]
    for time in range(1, (len(kept) - 1) * stride + 1):
        progress.done[0] = time
        if progress.stop[0]:
            return
        now = kept[time // stride] if time % stride == 0 else spare[time % 2]
        step_back(later, now, best_rejected[time - 1], worst_accepted[time - 1], weight)
        later = now

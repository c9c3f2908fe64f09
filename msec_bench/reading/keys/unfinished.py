"""Groups that were still on sale when the file was exported, and so lack their late requests."""

import numpy as np

from msec_env.utils.arrays import Array, Bools, Floats

_SHARE_TO_COME = 0.1


def unfinished_groups(offsets: Floats, due: Floats, group_of_row: Array, usable: Bools) -> Bools:
    """For each group, whether it is unfinished.

    It is if its date lies after the file's last request, and at that distance the groups whose
    dates have passed still had more than a tenth of their requests to come.

    Args:
        offsets, due: for each row, when it came less its group's date, and that date, in days.
        group_of_row: each row's group, from 0.
        usable: the rows whose dates are to be believed.
    """
    dates = np.zeros(group_of_row.max() + 1)
    dates[group_of_row] = due
    last_request = (due + offsets)[usable].max()
    reached = np.round(last_request - dates, 8)  # each group's offset when the file ends

    # If no date has passed, the earliest has come nearest to it.
    is_whole = reached >= min(reached[group_of_row[usable]].max(), 0)
    of_whole_groups = np.sort(np.round(offsets[usable & is_whole[group_of_row]], 8))
    share_to_come = 1 - of_whole_groups.searchsorted(reached, side="right") / len(of_whole_groups)
    return np.asarray(~is_whole & (np.round(share_to_come, 12) > _SHARE_TO_COME))

"""Offsets that are not what they seem: dates as numbers, lead times, and placeholders."""

import numpy as np

from msec_env.utils.arrays import Bools, Floats
from msec_env.utils.checks import argument

from ...text import counted, remedy
from ..cells import Cells, text_in

_SPREADSHEET_DAYS = (25_000, 60_000)  # 1968 to 2064
_SECONDS_SINCE_1970 = (3e8, 4e9)  # 1979 to 2096
_LEAST_GAP_IN_DAYS = 730


def check_numbers_are_offsets(by_group: list[Floats], order: Cells) -> None:
    """Refuse plain numbers that run on from group to group; and say how any others are played."""
    if _do_not_overlap(by_group) or _look_like_dates(by_group):
        raise order.refusal(
            0,
            "is no offset within its group, since these numbers run on from group to group, as a "
            "spreadsheet's day numbers or seconds since 1970 do. Save this column and the groups' "
            f"as dates; or give the days before each group's date, with {argument('lead_time')}",
        )
    order.notes.append(
        "the order column holds plain numbers, which are played from the least to the greatest: "
        f"if they count the days left before the group's date, set {remedy('lead_time')}"
    )


def _do_not_overlap(by_group: list[Floats]) -> bool:
    spans = np.array(sorted((group[0], group[-1]) for group in by_group if group[0] < group[-1]))
    return len(spans) >= 3 and bool(np.mean(spans[1:, 0] > spans[:-1, 1]) > 0.9)


def _look_like_dates(by_group: list[Floats]) -> bool:
    least, greatest = min(group[0] for group in by_group), max(group[-1] for group in by_group)
    for finer in (1, 1e3, 1e6, 1e9):
        if _SECONDS_SINCE_1970[0] < least / finer and greatest / finer < _SECONDS_SINCE_1970[1]:
            return True
    if not (_SPREADSHEET_DAYS[0] < least and greatest < _SPREADSHEET_DAYS[1]):
        return False
    # The seconds of a working day are as large, but spread wider, and do not rise with the groups.
    middles = np.array([np.median(group) for group in by_group])
    if greatest - least > 8000 or np.ptp(middles) == 0:
        return False
    return bool(np.corrcoef(middles, np.arange(len(middles)))[0, 1] > 0.6)


def far_from_the_rest(days: Floats, order: Cells) -> Bools:
    """The rows beyond a gap of years in the offsets, as a placeholder date is. They get a note."""
    rising = np.sort(days)
    middle = len(rising) // 2
    usual_spread = rising[middle + middle // 2] - rising[middle // 2] if middle > 1 else 0.0
    gaps = np.flatnonzero(np.diff(rising) > max(_LEAST_GAP_IN_DAYS, min(4 * usual_spread, 3650)))
    least = rising[gaps[gaps < middle].max(initial=-1) + 1]
    greatest = rising[gaps[gaps >= middle].min(initial=len(rising) - 1)]
    are_far: Bools = (days < least) | (days > greatest)
    if are_far.any():
        first = int(are_far.argmax())
        row = order.rows[first]
        order.notes.append(
            f"row {row}: {text_in(order.cell(row))[:60]!r} lies {abs(days[first]):,.0f} days from "
            f"its group's date, and may be a placeholder. It is played as it is, like all such "
            f"({counted(int(are_far.sum()), 'row')}): correct them, or use {remedy('where')}"
        )
    return are_far

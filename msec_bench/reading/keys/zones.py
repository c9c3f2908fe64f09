"""Times with an offset from UTC, as the clocks of one time zone show them."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from msec_env import InputError
from msec_env.utils.arrays import Floats
from msec_env.utils.checks import argument, brief

_HOUR = 3600
_YEAR = 365 * 24 * _HOUR
_QUARTER_HOUR = 900  # clocks change only at such moments


def zone_named(name: str) -> ZoneInfo:
    """The zone of this name in the tz database."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, TypeError, OSError):
        raise InputError(
            f"{argument('time_zone')} must name a zone, such as Europe/London or UTC, "
            f"got {brief(name)}"
        ) from None


def ahead_of_utc(moments: Floats, name: str) -> Floats:
    """The zone's offset at each moment. Both are in seconds, the moments from day 0 in UTC."""
    zone = zone_named(name)
    quarters, places = np.unique(moments // _QUARTER_HOUR, return_inverse=True)
    offsets = []
    for quarter in quarters.tolist():
        in_utc = datetime.min + timedelta(days=-1, seconds=quarter * _QUARTER_HOUR)
        local = zone.fromutc(in_utc.replace(tzinfo=zone))
        offsets.append((local.replace(tzinfo=None) - in_utc).total_seconds())
    return np.asarray(np.array(offsets)[places])


def are_of_several_zones(moments: Floats, ahead: Floats) -> bool:
    """Whether the offsets from UTC change by more, or more often, than summer time explains."""
    if np.ptp(ahead) == 0:
        return False
    changes = np.count_nonzero(np.diff(ahead[moments.argsort()]))
    return bool(np.ptp(ahead) > _HOUR or changes > 2 + 2 * np.ptp(moments) / _YEAR)

"""How to write a clock's offsets for people: as their file and their trade would."""

from enum import Enum

import numpy as np

from msec_env import Clock
from msec_env.utils.arrays import Floats

from .reading.keys.moments import SECONDS_A_DAY
from .reading.keys.offsets import DAYS


class ClockTimes(Enum):
    """Each value is the heading of a column of such times."""

    DAYS_BEFORE = "days_before"
    TIME_OF_DAY = "time_of_day"
    DAYS_AFTER = "days_after_start"
    NUMBERS = "offset"

    @classmethod
    def of(cls, clock: Clock) -> "ClockTimes":
        """The kind that suits this clock."""
        if clock.unit != DAYS:
            return cls.NUMBERS
        if np.average(clock.offsets, weights=clock.counts) < 0:
            return cls.DAYS_BEFORE
        is_within_a_day = clock.offsets[0] >= 0 and clock.offsets[-1] < 1
        return cls.TIME_OF_DAY if is_within_a_day else cls.DAYS_AFTER

    def text(self, offset: float) -> str:
        """One offset, for a table."""
        if self is ClockTimes.TIME_OF_DAY:
            minutes, seconds = divmod(int(offset * SECONDS_A_DAY + 1e-6), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        # Every digit is kept, so that a request at this very time falls on this row.
        number = -offset if self is ClockTimes.DAYS_BEFORE else offset
        return repr(float(number) + 0.0).removesuffix(".0")

    def on_an_axis(self, offsets: Floats) -> Floats:
        """The numbers that a figure shows for these offsets."""
        if self is ClockTimes.TIME_OF_DAY:
            return 24 * offsets
        return -offsets if self is ClockTimes.DAYS_BEFORE else offsets

    @property
    def axis_label(self) -> str:
        """What those numbers are."""
        return {
            ClockTimes.DAYS_BEFORE: "days before the group's date",
            ClockTimes.TIME_OF_DAY: "hour of the day",
            ClockTimes.DAYS_AFTER: "days after the group's start",
            ClockTimes.NUMBERS: "offset",
        }[self]

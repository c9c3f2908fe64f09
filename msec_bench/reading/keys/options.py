"""The options that say how to read the columns that sort and group."""

from typing import NamedTuple

from msec_env import InputError
from msec_env.utils.checks import argument, one_of

from .zones import zone_named

DATE_ORDERS = ("dmy", "mdy", "ymd")
PERIODS = ("day", "week", "month")
DATES_OPTION_SERVED = "the option for dates served a column"
"""A mark among the notes, which withdraws those that say the option had no effect on the other."""
ZONE_OPTION_SERVED = "the option for the time zone served a column"


class IdleOptionNote(str):
    """A note that the option for dates had no effect on one column."""


class KeyOptions(NamedTuple):
    """As `read_column` takes them. None is left to be detected, or means the default."""

    decimal: str | None = None
    date_order: str | None = None
    date_format: str | None = None
    per: str | None = None
    ties: str | None = None
    lead_time: bool = False
    time_zone: str | None = None

    @property
    def say_dates(self) -> bool:
        """Whether the user has said how to read dates, and so that a column has some."""
        return bool(self.date_order or self.date_format)

    def without_dates(self) -> "KeyOptions":
        """For a key column that those options are not meant for."""
        return self._replace(date_order=None, date_format=None)

    def check(self, is_ordered: bool, is_grouped: bool) -> None:
        """Refuse an unknown value, or an option that has no column to apply to."""
        for name, value, known in (
            ("decimal", self.decimal, (".", ",")),
            ("date_order", self.date_order, DATE_ORDERS),
            ("per", self.per, PERIODS),
            ("ties", self.ties, ("keep", "reverse")),
        ):
            if value is not None:
                one_of(f"value of {argument(name)}", value, known)
        has_keys = is_ordered or is_grouped
        if (self.date_order and self.date_format) or (self.say_dates and not has_keys):
            raise InputError(
                f"give one of {argument('date_order')} and {argument('date_format')}, and a column "
                "to sort by"
            )
        if self.per is not None and not is_grouped:
            raise InputError(
                f"{argument('per')} needs {argument('group_by')}, with a column of timestamps"
            )
        if self.ties is not None and not has_keys:
            raise InputError(
                f"{argument('ties')} needs {argument('order_by')}, a column to sort by"
            )
        if self.lead_time and not is_ordered:
            raise InputError(
                f"{argument('lead_time')} needs {argument('order_by')}, with a column of days"
            )
        if self.time_zone is not None:
            zone_named(self.time_zone)

"""What becomes of a row. Every row of a file gets exactly one status."""

from enum import IntEnum


class RowStatus(IntEnum):
    """A row is read if its status is below EMPTY. Those four say how much it looks like a total."""

    RECORD = 0
    UNLABELLED = 1
    """It lacks a label that the records have."""
    MENTIONS_TOTAL = 2
    """It has a word for a total among other words, as in "Total Wine"."""
    CALLED_TOTAL = 3

    EMPTY = 4
    BLANK = 5
    TITLE = 6
    REPEATED_HEADER = 7
    COMMENT = 8
    TOTAL = 9
    NEGATIVE = 10
    UNWANTED = 11
    UNFINISHED = 12
    FRAME = 13
    """The header, or a blank row above it. These alone need no note."""


REASONS = {
    RowStatus.EMPTY: "with an empty cell",
    RowStatus.BLANK: "left blank",
    RowStatus.TITLE: "above the data, as a title or a heading",
    RowStatus.REPEATED_HEADER: "repeating the header",
    RowStatus.COMMENT: "with a comment",
    RowStatus.TOTAL: "of totals",
    RowStatus.NEGATIVE: "with a negative value",
    RowStatus.UNWANTED: "not meeting the where conditions",
    RowStatus.UNFINISHED: "in unfinished groups",
}
"""How "skipped 3 rows …" goes on."""

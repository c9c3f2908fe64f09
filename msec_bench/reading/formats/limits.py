"""Refuse what would not fit in memory, before it is unpacked or laid out."""

import re

from msec_env import InputError

MAX_SHEET_CELLS = 50_000_000


def check_size(size: int, limit: int, how: str) -> None:
    """Refuse a file that "holds" or "unpacks to" (`how`) more bytes than the limit."""
    if size > limit:
        raise InputError(f"it {how} more than the limit of {limit // 2**20} MiB")


def check_span(height: int, width: int) -> None:
    """Refuse a sheet whose filled cells lie too far apart."""
    if height * width > MAX_SHEET_CELLS:
        raise InputError(f"a sheet spans more than the limit of {MAX_SHEET_CELLS:,} cells")


def check_ods(content: bytes) -> None:
    """In ods, one short tag can stand for a million rows."""
    height = widest = 0
    for row in content.split(b"<table:table-row")[1:]:
        row_tag, *cells = re.split(rb"<table:(?:covered-)?table-cell", row)
        height += _repeats(row_tag)
        filled = [index for index, cell in enumerate(cells) if b"value-type" in cell]
        if filled:
            widest = max(widest, sum(map(_repeats, cells[: filled[-1] + 1])))
            check_span(height, widest)
        if b"</table:table>" in row:  # the next sheet begins
            height = widest = 0


def _repeats(tag: bytes) -> int:
    found = re.search(rb"""repeated=["'](\d+)""", tag)
    return int(found[1]) if found else 1

"""Refuse what would not fit in memory, before it is unpacked or laid out."""

import re

from msec_env import InputError

MAX_SHEET_CELLS = 50_000_000


def check_size(size: int, limit: int, how: str) -> None:
    if size > limit:
        raise InputError(f"it {how} more than the limit of {limit // 2**20} MiB")


def check_span(height: int, width: int) -> None:
    if height * width > MAX_SHEET_CELLS:
        raise InputError(f"a sheet spans more than the limit of {MAX_SHEET_CELLS:,} cells")


def check_ods(content: bytes) -> None:
    """In ods, one short tag can stand for a million rows."""
    height = widest = 0
    for row in content.split(b"<table:table-row")[1:]:
        opening, *cells = re.split(rb"<table:(?:covered-)?table-cell", row)
        times, *widths = (
            int((re.findall(rb'repeated="(\d+)', it) or [1])[0]) for it in [opening, *cells]
        )
        height += times
        if filled := [at for at, cell in enumerate(cells) if b"value-type" in cell]:
            widest = max(widest, sum(widths[: filled[-1] + 1]))
            check_span(height, widest)
        if b"</table:table>" in row:
            height = widest = 0

"""From text to rows of cells: finding the separator."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

from msec_env import InputError

from .cells import folded
from .header import Columns, Grid, Table, find_table, is_comment

_DELIMITERS = ("\t", ";", "|", ",")
_CELLS = {  # only ASCII spaces part columns: the others group thousands
    "wide space": re.compile(r'"[^"]*"|[^ \t\r\n]+(?: [^ \t\r\n]+)*'),
    "space": re.compile(r'"[^"]*"|[^ \t\r\n]+'),
    "none": re.compile(r"\S(?:.*\S)?"),
}
# One number with a decimal comma or with thousands commas, and perhaps a currency sign.
_COMMA_NUMBER = re.compile(r"[^\w,]*((\d+|\d{1,3}(\.\d{3})+),\d+|\d{1,3}(,\d{3})+(\.\d+)?)[^\w,]*")
_AMOUNT = re.compile(r"\D{0,4}\d+(?P<groups>( \d{3})*)([.,]\d+)*\D{0,4}")


def text_table(
    text: Iterable[str], columns: Columns, separator: str | None, decimal: str | None
) -> Table:
    # Joined files repeat their byte-order marks, and old programs pad their ends.
    lines = (line.replace("\ufeff", "").rstrip("\x1a\x00") for line in text)
    head = list(islice(lines, 1000))
    if hint := re.match(r'"?sep=(.)"?[\r\n]', "".join(head[:1])):  # Excel's own first line
        head[0], separator = "\n", separator or hint[1]
    separator = _detect(head, columns, decimal) if separator is None else separator
    separator = {"tab": "\t", "\\t": "\t", " ": "space"}.get(separator, separator)
    if separator not in _CELLS and (len(separator) != 1 or separator in '"\r\n'):
        raise InputError(f"separator must be one character, tab, space or none, got {separator!r}")
    return find_table(_split(chain(head, lines), separator), columns, separator)


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if cells := _CELLS.get(separator):
        yield from ([cell.strip('"') for cell in cells.findall(line)] for line in lines)
        return
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and any(_holds_rows(it, separator, row) for it in row):
                raise csv.Error("a quotation mark is not closed")
            line = reader.line_num
            yield row
    except csv.Error as error:
        raise InputError(f"row {line + 1} cannot be read: {error}") from None


def _holds_rows(cell: str, delimiter: str, row: list[str]) -> bool:
    """Whether a cell's later lines are rows that an open quote swallowed, rather than prose."""
    later = list(filter(None, cell.splitlines()[1:]))
    return bool(later) and all(
        (line.count(delimiter) >= max(len(row) - 1, 1) and re.search(r"\d", line))
        or (len(row) == 1 and re.fullmatch(r"[\d.]+", line))
        for line in later
    )


def _detect(head: list[str], columns: Columns, decimal: str | None) -> str:
    """The separator that shows the named columns; or else the one that makes regular rows."""
    names = {folded(name) for name in columns if name and not name.isdecimal()}
    samples: dict[str, Grid] = {it: [] for it in (*_DELIMITERS, *_CELLS)}
    regular = {}  # the share of rows with the commonest number of cells, of two or more
    for separator, rows in samples.items():
        with suppress(InputError):  # the head may end inside a quotation
            rows += (it for it in _split(head, separator) if any(it) and not is_comment(it))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        regular[separator] = max(widths.values(), default=0) / max(len(rows), 1)
    spaced = max("space", "wide space", key=regular.__getitem__)
    for separator, rows in samples.items() if names else ():
        parted = [row for row in rows if len(row) > 1 or separator == "none"]
        shown = len(parted) >= min(2, len(rows)) and any(
            names <= set(map(folded, row)) for row in parted[:100]
        )
        if shown and (separator != "wide space" or regular[separator] == regular[spaced]):
            return separator
    best = max(_DELIMITERS, key=regular.__getitem__)
    lines = [it.strip() for it in head if it.strip() and not is_comment(re.split(r"[\s,]", it))]
    words = (it for line in lines for it in re.sub(r'"[^"]*"', " ", line).split() if "," in it)
    if regular[best] >= 0.4:  # titles and notes may be many of a few rows
        if best != "," or not all(map(_COMMA_NUMBER.fullmatch, words)):
            return best
        if decimal != "," and all("," in line and "  " not in line for line in lines):
            doubt = f"row 1, {lines[0]!r}, can have a comma between columns or within a number"
            raise InputError(f"{doubt}: set --separator to , or to none or space")
    # Lines that, but for a heading, are like "12,50 €" and "1 234,50" have one cell each.
    amounts = [found for line in lines if (found := _AMOUNT.fullmatch(line.strip('"')))]
    single = len(amounts) >= len(lines) - 3 and not all(found["groups"] for found in amounts)
    return spaced if regular[spaced] >= 0.5 and not single else "none"

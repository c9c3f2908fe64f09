"""From text to rows of cells: finding the separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import IO

from msec_env import InputError

from .header import Table, folded, is_comment

_SAMPLE_ROWS = 500
_DELIMITERS = ("\t", ";", "|", ",")
SPACE, WIDE_SPACE, NO_SEPARATOR = "space", "wide space", "none"
_NAMED = {"tab": "\t", "\\t": "\t", " ": SPACE, SPACE: SPACE, NO_SEPARATOR: NO_SEPARATOR}
# One number with a decimal comma or with thousands commas, and perhaps a currency sign.
_COMMA_NUMBER = re.compile(r"[^\w,]*((\d+|\d{1,3}(\.\d{3})+),\d+|\d{1,3}(,\d{3})+(\.\d+)?)[^\w,]*")
_AMOUNT = re.compile(r"\D{0,4}\d+(?P<groups>( \d{3})*)([.,]\d+)*\D{0,4}")


def text_table(
    text: IO[str], sample: str, separator: str | None, decimal: str | None, names: Sequence[str]
) -> Table:
    """A row for each record, blank ones too. `sample` is how the text begins."""
    lines: Iterator[str] = chain.from_iterable(
        map(_cleaned, iter(lambda: text.readlines(2**18), []))
    )
    if hint := re.match(r'"?sep=(.)"?\r?\n', sample):  # Excel's own first line
        lines, separator = chain(["\n"], islice(lines, 1, None)), separator or hint[1]
    if separator is None:
        whole_lines = sample if len(sample) < 2**18 else sample.rpartition("\n")[0]
        separator = _detect(_cleaned([whole_lines])[0], decimal, names)
    elif separator in _NAMED:
        separator = _NAMED[separator]
    elif len(separator) != 1 or separator in '"\r\n':
        raise InputError(f"separator must be one character, tab, space or none, got {separator!r}")
    return Table(_split(lines, separator), separator)


def _cleaned(lines: list[str]) -> list[str]:
    """Without the byte-order marks of joined files, or the padding that old programs end with."""
    lines[-1] = lines[-1].rstrip("\x1a\x00")
    return [line.replace("\ufeff", "") for line in lines] if "\ufeff" in "".join(lines) else lines


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if len(separator) == 1:
        return _records(lines, separator)
    if separator == NO_SEPARATOR:
        return ([line.strip().strip('"')] for line in lines)
    # Only ASCII spaces part columns: the others group thousands.
    cells = re.compile(r'"[^"]*"|[^ \t\r\n]+' + r"(?: [^ \t\r\n]+)*" * (separator == WIDE_SPACE))
    return ([cell.strip('"') for cell in cells.findall(line)] for line in lines)


def _records(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for record in reader:
            # A quote that never closes would swallow the rows after it without a word.
            spans_lines = reader.line_num > line + 1
            if spans_lines and any(_holds_rows(cell, delimiter, record) for cell in record):
                raise csv.Error("a quotation mark is not closed")
            line = reader.line_num
            yield record
    except csv.Error as error:
        raise InputError(f"row {line + 1} cannot be read: {error}") from None


def _holds_rows(cell: str, delimiter: str, record: list[str]) -> bool:
    """Whether the later lines of a cell look like rows of the table rather than like prose."""
    later = [line for line in cell.splitlines()[1:] if line]
    least = max(len(record) - 1, 1)
    return bool(later) and all(
        (line.count(delimiter) >= least and re.search(r"\d", line))
        or (len(record) == 1 and re.fullmatch(r"[\d.]+", line))
        for line in later
    )


def _sample(text: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        for row in islice(_split(io.StringIO(text, newline=""), separator), _SAMPLE_ROWS):
            if any(map(str.strip, row)) and not is_comment(row):
                rows.append(row)
    except InputError:  # the sample may end inside a quotation
        pass
    return rows


def _regularity(rows: list[list[str]]) -> float:
    """The share of rows with the commonest number of cells, among those with two or more."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.values()) / len(rows) if widths else 0.0


def _detect(text: str, decimal: str | None, names: Sequence[str]) -> str:
    """The separator that shows the named columns; or else the one that makes regular rows."""
    samples = {it: _sample(text, it) for it in (*_DELIMITERS, WIDE_SPACE, SPACE, NO_SEPARATOR)}
    if names and (named := _separator_showing(names, samples)):
        return named
    best = max(_DELIMITERS, key=lambda delimiter: _regularity(samples[delimiter]))
    lines = [row[0] for row in samples[NO_SEPARATOR]]
    delimited = _regularity(samples[best]) >= 0.4  # titles and notes may be many of a few rows
    if delimited and not (best == "," and _commas_are_in_numbers(lines, decimal)):
        return best
    spaced = max((SPACE, WIDE_SPACE), key=lambda separator: _regularity(samples[separator]))
    return (
        spaced if _regularity(samples[spaced]) >= 0.5 and not _are_amounts(lines) else NO_SEPARATOR
    )


def _separator_showing(names: Sequence[str], samples: dict[str, list[list[str]]]) -> str | None:
    wanted = set(map(folded, names))
    for separator, rows in samples.items():
        headers = [row for row in rows[:100] if wanted <= set(map(folded, row))]
        if separator == NO_SEPARATOR:
            return separator if headers else None
        if separator == WIDE_SPACE and _regularity(samples[SPACE]) > _regularity(rows):
            continue
        splits_data = len(rows) == 1 or sum(len(row) > 1 for row in rows) > 1
        if splits_data and any(len(row) > 1 for row in headers):
            return separator
    return None


def _are_amounts(lines: list[str]) -> bool:
    """Whether the lines, but for a heading, are like "12,50 €" and "1 234,50": one cell each."""
    amounts = [found for line in lines if (found := _AMOUNT.fullmatch(line))]
    return len(amounts) >= len(lines) - 3 and not all(found["groups"] for found in amounts)


def _commas_are_in_numbers(lines: list[str], decimal: str | None) -> bool:
    """Whether "12,5" is one number. A file of nothing else can as well be two columns."""
    words = (word for line in lines for word in line.split() if "," in word)
    if not all(map(_COMMA_NUMBER.fullmatch, words)):
        return False
    if decimal == "," or any("," not in line or "  " in line for line in lines):
        return True
    raise InputError(
        f"row 1, {lines[0]!r}, can have a comma between columns or within a number: "
        "set --separator to , or to none or space"
    )

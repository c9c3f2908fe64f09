"""From text to rows of cells: finding the separator."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

from msec_env import InputError
from msec_env.utils.checks import argument

from ..cells import folded
from ..header import Columns, FileTable, Grid, find_table, is_comment, wanted_names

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
) -> FileTable:
    """The table in some lines. Without a `separator`, the first thousand lines show it."""
    # Joined files repeat their byte-order marks, and old programs pad their ends.
    lines = (line.replace("\ufeff", "").rstrip("\x1a\x00") for line in text)
    head = list(islice(lines, 1000))
    excels_hint = re.match(r'"?sep=(.)"?[\r\n]', head[0]) if head else None
    if excels_hint:
        del head[0]  # a spreadsheet shows no row for it
        separator = separator or excels_hint[1]
    if separator is None:
        separator = _detect(head, columns, decimal)
    separator = {"tab": "\t", "\\t": "\t", " ": "space"}.get(separator, separator)
    if separator not in _CELLS and (len(separator) != 1 or separator in '"\r\n'):
        raise InputError(
            f"{argument('separator')} must be one character, tab, space or none, got {separator!r}"
        )
    return find_table(_split(chain(head, lines), separator), columns, separator)


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator in _CELLS:
        cells_in = _CELLS[separator].findall
        return ([cell.strip('"') for cell in cells_in(line)] for line in lines)
    return _split_as_csv(lines, separator)


def _split_as_csv(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    lines_read = 0
    try:
        for row in reader:
            spans_lines = reader.line_num > lines_read + 1
            if spans_lines and any(_holds_rows(cell, delimiter, row) for cell in row):
                raise csv.Error("a quotation mark is not closed")
            lines_read = reader.line_num
            yield row
    except csv.Error as error:
        raise InputError(f"row {lines_read + 1} cannot be read: {error}") from None


def _holds_rows(cell: str, delimiter: str, row: list[str]) -> bool:
    """Whether a cell's later lines are rows that an open quote swallowed, rather than prose."""

    def is_a_row(line: str) -> bool:
        if len(row) == 1 and re.fullmatch(r"[\d.]+", line):
            return True
        return line.count(delimiter) >= max(len(row) - 1, 1) and bool(re.search(r"\d", line))

    later_lines = [line for line in cell.splitlines()[1:] if line]
    return bool(later_lines) and all(map(is_a_row, later_lines))


class _Trial:
    """The head of a file as one separator splits it, without blank rows and comments.

    `regularity` is the share of the rows that have the commonest number of cells, of two or more.
    """

    def __init__(self, head: list[str], separator: str) -> None:
        self.separator = separator
        self.rows: Grid = []
        with suppress(InputError):  # the head may end inside a quotation
            for row in _split(head, separator):
                if any(row) and not is_comment(row):
                    self.rows.append(row)
        widths = Counter(len(row) for row in self.rows if len(row) > 1)
        self.regularity = max(widths.values(), default=0) / max(len(self.rows), 1)

    def shows(self, names: set[str]) -> bool:
        """Whether it parts some rows, and one of those holds all these names."""
        parted = [row for row in self.rows if len(row) > 1 or self.separator == "none"]
        if len(parted) < min(2, len(self.rows)):
            return False
        return any(names <= set(map(folded, row)) for row in parted[:100])


def _detect(head: list[str], columns: Columns, decimal: str | None) -> str:
    """The separator that shows the named columns; or else the one that makes regular rows."""
    trials = {separator: _Trial(head, separator) for separator in (*_DELIMITERS, *_CELLS)}
    by_spaces = _most_regular(trials["space"], trials["wide space"])
    names = wanted_names(columns)
    if names:
        for separator, trial in trials.items():
            # Wide spaces may show the names where single ones part the data better.
            is_outdone = separator == "wide space" and trial.regularity < by_spaces.regularity
            if trial.shows(names) and not is_outdone:
                return separator

    lines = [line.strip() for line in head if _is_content(line)]
    by_delimiter = _most_regular(*(trials[delimiter] for delimiter in _DELIMITERS))
    if by_delimiter.regularity >= 0.4:  # titles and notes may be many of a few rows
        if by_delimiter.separator != "," or not _commas_may_be_in_numbers(lines):
            return by_delimiter.separator
        _check_commas_are_not_in_doubt(lines, decimal)
    if by_spaces.regularity >= 0.5 and not _are_lone_amounts(lines):
        return by_spaces.separator
    return "none"


def _most_regular(*trials: _Trial) -> _Trial:
    return max(trials, key=lambda trial: trial.regularity)


def _is_content(line: str) -> bool:
    return bool(line.strip()) and not is_comment(re.split(r"[\s,]", line))


def _commas_may_be_in_numbers(lines: list[str]) -> bool:
    """Whether every word with a comma, outside quotation marks, could be one number."""
    words = (word for line in lines for word in re.sub(r'"[^"]*"', " ", line).split())
    return all(_COMMA_NUMBER.fullmatch(word) for word in words if "," in word)


def _check_commas_are_not_in_doubt(lines: list[str], decimal: str | None) -> None:
    """A heading without a comma, or aligned columns, show that the commas are in numbers."""
    if decimal != "," and all("," in line and "  " not in line for line in lines):
        raise InputError(
            f"row 1, {lines[0]!r}, can have a comma between columns or within a number: "
            f"set {argument('separator')} to , or to none or space"
        )


def _are_lone_amounts(lines: list[str]) -> bool:
    """Lines that, but for a heading, are like "12,50 €" and "1 234,50" have one cell each."""
    matches = (_AMOUNT.fullmatch(line.strip('"')) for line in lines)
    amounts = [match for match in matches if match]
    # If every one has a space among its digits, that is likelier to part two columns.
    return len(amounts) >= len(lines) - 3 and not all(amount["groups"] for amount in amounts)

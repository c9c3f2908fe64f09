"""Tell a record from a blank row, a comment, a repeated header or a row that has shifted."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from msec_env import InputError
from msec_env.utils.checks import argument

from .cells import text_in
from .header import FileTable, Grid, is_comment
from .numbers import is_missing, looks_numeric
from .row_status import RowStatus
from .total_words import total_label_in

_ONE_NUMBER_WITH_THOUSANDS = re.compile(r"[^\w,]{0,3}\d{1,3},\d{3}(\.\d+)?[^\w,]{0,3}")
_STARTS_WITH_THOUSANDS = re.compile(r"\d{1,3},\d{3}\b")
_HASH_AND_WORD = re.compile(r"#[^\W\d]\D*")
_RECORD = RowStatus.RECORD  # looking a member up costs more than a tenth of judging a row


@dataclass(frozen=True)
class TableProfile:
    """What the first records of a table are like.

    Attributes:
        usual_length: the cells that a record has, counting any after a last separator.
        start_with_hash: whether every record starts with #, which then marks no comment.
        first_label, second_label: the first two columns, beside the values, that records fill.
        label_pattern: what the first of those holds: a digit, if it usually has one, or anything.
        has_gaps_beside_values: whether the cell after the value holds words or nothing, so that
            digits there may be the second half of an unquoted 1,200.00.
        have_cents: whether the values all have decimals.
    """

    usual_length: int
    start_with_hash: bool
    first_label: int
    second_label: int
    label_pattern: re.Pattern[str]
    has_gaps_beside_values: bool
    have_cents: bool

    @classmethod
    def of(cls, table: FileTable) -> Self:
        """From the table's head."""
        value_at = table.positions[0]
        records = [row for row in table.first_records if len(row) > value_at]
        complete = [row for row in table.first_records if len(row) >= table.width]
        unsplit = [row for row in records if not _may_be_one_number(row[value_at : value_at + 2])]
        first_label, second_label = _label_columns(records, table.width, value_at)
        return cls(
            usual_length=_usual_length(complete, table.width, value_at),
            start_with_hash=_all_start_with_hash(complete),
            first_label=first_label,
            second_label=second_label,
            label_pattern=_label_pattern(complete, first_label),
            has_gaps_beside_values=_has_gaps_beside_values(unsplit, table),
            have_cents=_all_have_cents(unsplit, value_at),
        )


def _usual_length(complete: Grid, width: int, value_at: int) -> int:
    """Every row may end in a separator, but every row may also have a split thousand."""
    all_split = all(_STARTS_WITH_THOUSANDS.match(",".join(row[value_at:])) for row in complete)
    return width if all_split else min(map(len, complete))


def _all_start_with_hash(complete: Grid) -> bool:
    return bool(complete) and all(
        is_comment(row) and any(map(looks_numeric, row)) for row in complete
    )


def _label_pattern(complete: Grid, label_at: int) -> re.Pattern[str]:
    with_digits = [row for row in complete if re.search(r"\d", row[label_at])]
    return re.compile(r"\d" if 2 * len(with_digits) > len(complete) else ".")


def _has_gaps_beside_values(unsplit: Grid, table: FileTable) -> bool:
    after = table.positions[0] + 1
    may_spill = table.separator == "," and bool(table.header) and bool(unsplit)
    return may_spill and not any(row[after][:1].isdigit() for row in unsplit if len(row) > after)


def _all_have_cents(unsplit: Grid, value_at: int) -> bool:
    return all("." in row[value_at] for row in unsplit if looks_numeric(row[value_at]))


def _label_columns(records: Grid, width: int, value_at: int) -> tuple[int, int]:
    """One such column serves as both. With none, it is column 0."""
    times_filled = Counter(at for row in records for at, cell in enumerate(row) if cell)
    usual = [at for at in range(width) if at != value_at and 2 * times_filled[at] >= len(records)]
    if not usual:
        return 0, 0
    return usual[0], usual[1] if len(usual) > 1 else usual[0]


def _may_be_one_number(cells: Sequence[str]) -> bool:
    return _ONE_NUMBER_WITH_THOUSANDS.fullmatch(",".join(cells)) is not None


class RowClassifier:
    """Gives each row of one table its status. `cautions` keeps the first note of each kind."""

    def __init__(self, table: FileTable) -> None:
        self.cautions: dict[str, str] = {}
        self._table = table
        self._profile = TableProfile.of(table)
        self._value_at = table.positions[0]
        self._width = table.width
        self._are_no_values = {"", *table.header}

    def fate_of(self, cells: Sequence[Any], number: int, may_say_total: bool) -> RowStatus:
        """For the row of this number. It runs for every row, so the usual case calls little."""
        profile, at, length = self._profile, self._value_at, len(cells)
        value = text_in(cells[at]) if at < length else ""
        is_unusual = (
            length != self._width
            or value in self._are_no_values
            or text_in(cells[0]).startswith(("#", "/"))
        )
        if is_unusual:
            status = self._fate_of_no_record(list(map(text_in, cells)), number)
            if status is not None:
                return status
        if profile.has_gaps_beside_values and at + 1 < length and cells[at + 1][:1].isdigit():
            self._check_for_split_number(value, cells[at + 1], number)
        if not value[:1].isdigit() and is_missing(value):
            return RowStatus.EMPTY

        has_its_labels = (
            profile.second_label < length
            and cells[profile.second_label] not in ("", None)
            and profile.label_pattern.search(text_in(cells[profile.first_label])) is not None
        )
        if may_say_total:
            status = total_label_in(cells, has_its_labels)
            if status is not None:
                return status
        return _RECORD if has_its_labels else RowStatus.UNLABELLED

    def _fate_of_no_record(self, row: list[str], number: int) -> RowStatus | None:
        """None for a row that is a record after all."""
        if not any(row):
            return RowStatus.BLANK
        if row == self._table.header:  # files joined end to end repeat it
            return RowStatus.REPEATED_HEADER
        if is_comment(row) and not self._profile.start_with_hash:
            return RowStatus.COMMENT
        if _HASH_AND_WORD.fullmatch(row[0]) and not is_missing(row[0]):
            kept = f"kept row {number} as a record: a comment starts with # and a space"
            self.cautions.setdefault("hash", kept)
        if self._may_have_shifted(row):
            raise InputError(
                f"row {number} has {len(row)} cells where the table has {self._width}: quote any "
                f"cell that holds the separator, fill gaps with NA, or set {argument('separator')}"
            )
        return None

    def _may_have_shifted(self, row: list[str]) -> bool:
        """A cell too many, or a gap among spaces, would put another column in ours."""
        width = self._width
        if any(row[width:]):
            return True
        if "space" in self._table.separator and len(row) != width and any(map(looks_numeric, row)):
            return True
        after_the_value = row[self._value_at + 1 : width]
        return len(row) > self._profile.usual_length and any(map(looks_numeric, after_the_value))

    def _check_for_split_number(self, value: str, beside: str, number: int) -> None:
        """An unquoted 1,200.00 can fill a cell that its row leaves out."""
        if not _may_be_one_number([value, beside]):
            return
        doubt = f"row {number} has '{value},{beside}' in two cells: if that is one number, quote it"
        if self._profile.have_cents and "." in beside:
            raise InputError(doubt)
        self.cautions.setdefault("split", doubt)

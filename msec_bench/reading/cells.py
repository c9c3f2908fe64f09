"""A column's cells, and the rule for reading them: in a way that fits every row."""

import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import compress, count, islice
from typing import Any, NamedTuple

import numpy as np

from msec_env import InputError
from msec_env.utils.arrays import Array, Bools, Floats


def text_in(cell: Any) -> str:
    """A cell of any type as text. A whole number has no decimals."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, bytes):  # Parquet's text, where the writer did not mark it as such
        return cell.decode(errors="replace").strip()
    return "" if cell is None else str(cell).removesuffix(".0")


def normalised(text: str) -> str:
    """Text in one Unicode form, with single plain spaces and no invisible characters."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKC", text)
        text = "".join(letter for letter in letters if unicodedata.category(letter) != "Cf")
    return " ".join(text.split())


def folded(name: Any) -> str:
    """A name, normalised and without its letter case."""
    return normalised(text_in(name)).casefold()


class Cells(NamedTuple):
    """Some cells of one column. They may be millions, so they are read afresh for each pass.

    Attributes:
        each: gives the cells, in the file's order.
        rows: the number of each one's row, from 1.
        notes: the list that remarks for the user go on.
        whole: where these are only parts of cells, such as their days: a row's whole cell.
    """

    each: Callable[[], Iterable[Any]]
    rows: Array
    notes: list[str]
    whole: Callable[[int], Any] | None = None

    def cell(self, row: int) -> Any:
        """The cell in the row of this number."""
        return next(islice(self.each(), int(self.rows.searchsorted(row)), None))

    def texts(self) -> Iterator[str]:
        """Each cell as text."""
        return map(text_in, self.each())

    def all_match(self, pattern: re.Pattern[str]) -> bool:
        """Whether the pattern matches the whole text of every cell."""
        return all(map(pattern.fullmatch, self.texts()))

    def where(self, chosen: Bools) -> "Cells":
        """Only some of the cells."""
        return self._replace(
            each=lambda: compress(self.each(), chosen.tobytes()), rows=self.rows[chosen]
        )

    def refusal(self, index: int, reason: str) -> InputError:
        """The error that quotes one of the cells, and goes on with the reason."""
        row = self.rows[index]
        cell = (self.whole or self.cell)(row)
        return InputError(f"row {row}: {text_in(cell)[:60]!r} {reason}")

    def readings(self, read: Callable[[str, Any], float], ways: Iterable[str]) -> dict[str, Floats]:
        """`read(way, cell)` of every cell, for each way that fits them all.

        `read` raises a ValueError that says why a cell does not fit. If no way does, the refusal
        is that of the way which got furthest.
        """
        fitting: dict[str, Floats] = {}
        misfits = []
        for way in ways:
            numbers = array("d")
            try:
                numbers.extend(map(partial(read, way), self.each()))
                fitting[way] = np.frombuffer(numbers)
            except (ValueError, OverflowError) as reason:
                misfits.append((len(numbers), str(reason)))
        if not fitting:
            raise self.refusal(*max(misfits))
        return fitting

    def distinct(self) -> tuple["Cells", Array]:
        """Each cell once, at its first row; and every cell's place among those."""
        place_of: dict[Any, int] = defaultdict(count().__next__)  # a new cell takes the next place
        places = np.fromiter(map(place_of.__getitem__, self.each()), np.int32)
        # The greatest place so far goes up by one at each cell that is new.
        firsts = np.maximum.accumulate(places).searchsorted(range(len(place_of)))
        return self._replace(each=place_of.keys, rows=self.rows[firsts]), places

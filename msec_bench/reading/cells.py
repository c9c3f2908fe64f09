"""A column's cells, and the rule for reading them: in a way that fits every row."""

import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

from msec_env import InputError
from msec_env.arrays import Array, Floats


def text_in(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    return "" if cell is None else str(cell).removesuffix(".0")


def folded(name: Any) -> str:
    """A name without its letter case, stray spaces or invisible characters."""
    letters = unicodedata.normalize("NFKC", text_in(name)).casefold()
    return " ".join("".join(it for it in letters if unicodedata.category(it) != "Cf").split())


class Cells(NamedTuple):
    """`each()` gives the cells afresh, `rows` has their numbers, and `notes` is for the user.

    Where these are only parts of cells, such as their days, a refusal quotes `whole(row)`.
    """

    each: Callable[[], Iterable[Any]]
    rows: Array
    notes: list[str]
    whole: Callable[[int], Any] | None = None

    def cell(self, row: int) -> Any:
        return next(islice(self.each(), int(self.rows.searchsorted(row)), None))

    def texts(self) -> Iterator[str]:
        return map(text_in, self.each())

    def all_match(self, pattern: re.Pattern[str]) -> bool:
        return all(map(pattern.fullmatch, self.texts()))

    def refusal(self, at: int, reason: str) -> InputError:
        cell = (self.whole or self.cell)(self.rows[at])
        return InputError(f"row {self.rows[at]}: {text_in(cell)[:60]!r} {reason}")

    def readings(self, read: Callable[[str, Any], float], ways: Iterable[str]) -> dict[str, Floats]:
        """`read(way, cell)` for each way that fits every cell. A ValueError says why one fails."""
        fitting, misfits = dict[str, Floats](), []
        for way in ways:
            numbers = array("d")
            try:
                numbers.extend(map(partial(read, way), self.each()))
                fitting[way] = np.frombuffer(numbers)
            except (ValueError, OverflowError) as why:
                misfits.append((len(numbers), str(why)))
        if not fitting:
            raise self.refusal(*max(misfits))
        return fitting

    def distinct(self) -> tuple["Cells", Array]:
        """Each cell once, at its first row; and every cell's place among those."""
        places: dict[Any, int] = defaultdict(count().__next__)
        found = np.fromiter(map(places.__getitem__, self.each()), np.int32)
        firsts = np.maximum.accumulate(found).searchsorted(range(len(places)))
        return self._replace(each=places.keys, rows=self.rows[firsts]), found

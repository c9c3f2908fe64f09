"""Tables whose columns have names and types: Parquet, JSON lines and pandas DataFrames."""

import json
import math
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import IO, Any

from msec_env import InputError
from msec_env.utils.extras import require_extra

from ..cells import text_in
from ..currencies import is_currency_heading
from ..header import HEAD_ROWS, Columns, FileTable, position_of
from .containers import unreadable
from .limits import check_size

_ROWS_AT_ONCE, _LABEL_COLUMNS = 20_000, 8
Batches = Callable[[list[int]], Iterable[list[list[Any]]]]
"""Gives the columns at these positions, some rows at a time."""


def _table(
    names: list[str], is_text: Sequence[bool], columns: Columns, batches: Batches
) -> FileTable:
    """The wanted columns, and after them a few that could label a total or give a currency.

    `is_text` may go on beyond `names`, for columns that have none.
    """
    wanted = [position_of(column, names, len(names), len(names)) for column in columns]
    others = [at for at, text in enumerate(is_text) if text and at not in wanted]
    names = names + [""] * (len(is_text) - len(names))
    currencies = [at for at in others[_LABEL_COLUMNS:] if is_currency_heading(names[at])]
    loaded = wanted + others[:_LABEL_COLUMNS] + currencies
    rows = chain.from_iterable(map(_rows, batches(loaded)))
    first_rows = list(islice(rows, HEAD_ROWS))
    return FileTable(
        rows=chain(first_rows, rows),
        head=[list(map(text_in, row)) for row in first_rows],
        start=0,
        header=(),
        names=[names[at] for at in loaded],
        positions=list(range(len(wanted))),
        width=len(loaded),
        separator=",",  # text is taken as in such a file, where a lone point is a decimal point
    )


def _rows(batch: list[list[Any]]) -> Iterator[Sequence[Any]]:
    """From columns to rows. A record without a value is empty, and never a blank row."""
    values, *others = map(_without_nesting, batch)
    values = [math.nan if value in (None, "") else value for value in values]
    return zip(values, *others, strict=True)


def _without_nesting(cells: list[Any]) -> list[Any]:
    """A column with lists or objects in its cells becomes text."""
    is_flat = all(issubclass(kind, Hashable) for kind in set(map(type, cells)))
    return cells if is_flat else list(map(text_in, cells))


def frame_table(frame: Any, columns: Columns) -> FileTable:
    """A DataFrame or a Series. Named levels of its index are columns, and any may label a total."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    names = [
        " ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns
    ]
    series = [frame.iloc[:, at] for at in range(len(names))]
    only_labels = []
    for level, name in enumerate(frame.index.names):
        cells = frame.index.get_level_values(level).to_series()
        if name is not None and columns != [None] and str(name) not in names:
            names.append(str(name))
            series.append(cells)
        else:
            only_labels.append(cells)
    series += only_labels

    def batches(positions: list[int]) -> Iterator[list[list[Any]]]:
        for first in range(0, len(frame), _ROWS_AT_ONCE):
            parts = (series[at].iloc[first : first + _ROWS_AT_ONCE] for at in positions)
            yield [part.to_numpy(dtype=object, na_value=None).tolist() for part in parts]

    return _table(names, [cells.dtype.kind == "O" for cells in series], columns, batches)


def parquet_table(file: IO[bytes], columns: Columns, limit: int) -> FileTable:
    """A Parquet file, unless it unpacks to more than `limit` bytes."""
    require_extra("parquet", "Reading Parquet")
    import pyarrow as arrow
    from pyarrow import parquet

    try:
        table = parquet.ParquetFile(file)
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"it is a damaged Parquet file: {error}") from None
    schema, about = table.schema_arrow, table.metadata
    stored = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
    check_size(max(stored, 8 * about.num_rows), limit, "unpacks to")

    def batches(positions: list[int]) -> Iterator[list[list[Any]]]:
        names = [schema.names[at] for at in positions]
        try:
            for batch in table.iter_batches(
                _ROWS_AT_ONCE, columns=list(set(names)), use_threads=False
            ):
                yield [_python_cells(batch.column(name)) for name in names]
        except (arrow.ArrowException, OSError, OverflowError, KeyError, ValueError) as error:
            raise InputError(f"its Parquet data cannot be read: {error}") from None

    return _table(schema.names, ["string" in str(kind) for kind in schema.types], columns, batches)


def _python_cells(cells: Any) -> list[Any]:
    """Python's own times stop at microseconds, and pyarrow would need pandas for finer ones."""
    import pyarrow as arrow

    if getattr(cells.type, "unit", None) != "ns":
        return list(cells.to_pylist())
    if arrow.types.is_timestamp(cells.type):
        try:
            cells = cells.cast(arrow.timestamp("us", cells.type.tz))
        except arrow.ArrowInvalid:  # only text keeps the nanoseconds
            cells = cells.cast(arrow.string())
    else:
        coarser = arrow.duration if arrow.types.is_duration(cells.type) else arrow.time64
        cells = cells.cast(coarser("us"), safe=False)
    return list(cells.to_pylist())


def is_json(text: IO[str]) -> bool:
    """Whether the text starts as JSON does."""
    sample = text.read(2**18)
    text.seek(0)
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{"]|\[[\d\s.,]+\]\s*$)', sample))


def _objects(lines: IO[str]) -> Iterator[dict[str, Any]]:
    for number, line in enumerate(lines, 1):
        try:
            record = json.loads(line) if line.strip() else {}
            if not isinstance(record, dict):
                raise ValueError("it is no object")
        except (ValueError, RecursionError) as error:
            if number == 1:
                raise unreadable("one JSON document, and not JSON lines of objects") from None
            raise InputError(f"row {number} is not a JSON object: {error}") from None
        yield record


def json_table(lines: IO[str], columns: Columns) -> FileTable:
    """An object on each line. The columns are the keys of the first thousand."""
    objects = _objects(lines)
    head = list(islice(objects, 1000))
    names = list(dict.fromkeys(chain.from_iterable(head)))
    records = chain(head, objects)
    if len(head) == 1 and any(isinstance(cell, list | dict) for cell in head[0].values()):
        raise unreadable("one JSON document, and not JSON lines of objects")

    def batches(positions: list[int]) -> Iterator[list[list[Any]]]:
        while batch := list(islice(records, _ROWS_AT_ONCE)):
            yield [[record.get(names[at]) for record in batch] for at in positions]

    is_text = [any(isinstance(record.get(name), str) for record in head) for name in names]
    return _table(names, is_text, columns, batches)

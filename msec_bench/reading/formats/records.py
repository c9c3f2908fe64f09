"""Tables whose columns have names and types: Parquet, JSON lines and pandas DataFrames."""

import json
import math
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import IO, Any

from msec_env import InputError
from msec_env.extras import require_extra

from ..cells import text_in
from ..header import HEAD_ROWS, Columns, Table, position_of
from .containers import unreadable
from .limits import check_size

_ROWS_AT_ONCE, _LABEL_COLUMNS = 20_000, 8
Batches = Callable[[list[int]], Iterable[list[list[Any]]]]
"""Gives the columns at these positions, some rows at a time."""


def _table(names: list[str], is_text: Sequence[bool], columns: Columns, batches: Batches) -> Table:
    """The wanted columns, and after them the first few that could label a row as a total."""
    wanted = [position_of(column, names, len(names), len(names)) for column in columns]
    labels = [at for at, text in enumerate(is_text) if text and at not in wanted][:_LABEL_COLUMNS]
    rows = chain.from_iterable(map(_rows, batches(wanted + labels)))
    first_rows = list(islice(rows, HEAD_ROWS))
    head, positions = [list(map(text_in, row)) for row in first_rows], list(range(len(wanted)))
    # Text is taken as in a comma-separated file, where a lone point is a decimal point.
    return Table(chain(first_rows, rows), head, 0, (), positions, len(wanted + labels), ",")


def _rows(batch: list[list[Any]]) -> Iterator[Sequence[Any]]:
    """A nested cell becomes text. A record without a value is empty, and never a blank row."""
    values, *others = (
        cells
        if all(issubclass(it, Hashable) for it in set(map(type, cells)))
        else [*map(text_in, cells)]
        for cells in batch
    )
    return zip([math.nan if it in (None, "") else it for it in values], *others, strict=True)


def frame_table(frame: Any, columns: Columns) -> Table:
    """A DataFrame or a Series. Named levels of its index are columns, and any may label a total."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    names = [" ".join(map(str, it)) if isinstance(it, tuple) else str(it) for it in frame.columns]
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
            yield [it.to_numpy(dtype=object, na_value=None).tolist() for it in parts]

    return _table(names, [it.dtype.kind == "O" for it in series], columns, batches)


def parquet_table(file: IO[bytes], columns: Columns, limit: int) -> Table:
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
            for batch in table.iter_batches(_ROWS_AT_ONCE, columns=[*{*names}], use_threads=False):
                yield [batch.column(name).to_pylist() for name in names]
        except (arrow.ArrowException, OSError, OverflowError, KeyError, ValueError) as error:
            raise InputError(f"its Parquet data cannot be read: {error}") from None

    return _table(schema.names, ["string" in str(it) for it in schema.types], columns, batches)


def is_json(text: IO[str]) -> bool:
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


def json_table(lines: IO[str], columns: Columns) -> Table:
    """An object on each line. The columns are the keys of the first thousand."""
    objects = _objects(lines)
    head = list(islice(objects, 1000))
    names, records = list(dict.fromkeys(chain.from_iterable(head))), chain(head, objects)
    if len(head) == 1 and any(isinstance(it, list | dict) for it in head[0].values()):
        raise unreadable("one JSON document, and not JSON lines of objects")

    def batches(positions: list[int]) -> Iterator[list[list[Any]]]:
        while batch := list(islice(records, _ROWS_AT_ONCE)):
            yield [[record.get(names[at]) for record in batch] for at in positions]

    is_text = [any(isinstance(record.get(name), str) for record in head) for name in names]
    return _table(names, is_text, columns, batches)

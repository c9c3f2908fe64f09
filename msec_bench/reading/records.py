"""Tables whose columns have names and types: Parquet, JSON lines and pandas DataFrames."""

import json
from collections.abc import Iterator, Sequence
from itertools import chain, islice, repeat
from typing import IO, Any

from msec_env import InputError
from msec_env.extras import require_extra

from .containers import check_size, unreadable
from .header import Table, positions_of

_ROWS_AT_ONCE = 20_000


def _needed(header: list[str], is_text: Sequence[bool], columns: Sequence[str | None]) -> set[int]:
    """The wanted columns, and the first few that could label a row as a total."""
    return {*positions_of(columns, header), *[at for at, text in enumerate(is_text) if text][:3]}


def frame_table(frame: Any, columns: Sequence[str | None]) -> Table:
    """A DataFrame or a Series. The named levels of its index follow its columns."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    header = [" ".join(map(str, it)) if isinstance(it, tuple) else str(it) for it in frame.columns]
    series = [frame.iloc[:, at] for at in range(len(header))]
    for level, name in enumerate(frame.index.names):
        if (name is not None and columns != [None]) and str(name) not in header:
            header.append(str(name))
            series.append(frame.index.get_level_values(level).to_series())
    needed = _needed(header, [it.dtype.kind == "O" for it in series], columns)

    def rows(first: int) -> Iterator[Any]:
        parts = [it.iloc[first : first + _ROWS_AT_ONCE] for it in series]
        cells = (
            it.to_numpy(dtype=object, na_value=None).tolist() if at in needed else repeat(None)
            for at, it in enumerate(parts)
        )
        return zip(*cells, strict=False)

    return Table(chain.from_iterable(map(rows, range(0, len(frame), _ROWS_AT_ONCE))), header=header)


def parquet_table(file: IO[bytes], columns: Sequence[str | None], limit: int) -> Table:
    require_extra("parquet", "Reading Parquet")
    import pyarrow as arrow
    from pyarrow import parquet

    def rows() -> Iterator[Any]:
        try:
            names = [header[at] for at in sorted(needed)]
            for batch in table.iter_batches(_ROWS_AT_ONCE, columns=names, use_threads=False):
                cells = (
                    batch.column(name).to_pylist() if at in needed else repeat(None)
                    for at, name in enumerate(header)
                )
                yield from zip(*cells, strict=False)
        except (arrow.ArrowException, OSError, OverflowError, ValueError) as error:
            raise InputError(f"its Parquet data cannot be read: {error}") from None

    try:
        table = parquet.ParquetFile(file)
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"it is a damaged Parquet file: {error}") from None
    schema, about = table.schema_arrow, table.metadata
    header = list(schema.names)
    needed = _needed(header, ["string" in str(kind) for kind in schema.types], columns)
    stored = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
    check_size(max(stored, 8 * about.num_rows), limit, "unpacks to")
    return Table(rows(), header=header)


def _records(lines: IO[str]) -> Iterator[dict[str, Any]]:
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


def json_table(lines: IO[str]) -> Table:
    """An object on each line. The columns are the keys of the first thousand."""
    records = _records(lines)
    head = list(islice(records, 1000))
    header = list(dict.fromkeys(chain.from_iterable(head)))
    if len(head) == 1 and any(isinstance(it, list | dict) for it in head[0].values()):
        raise unreadable("one JSON document, and not JSON lines of objects")
    rows = ([*map(record.get, header)] for record in chain(head, records))
    return Table(rows, header=header)

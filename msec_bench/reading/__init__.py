"""Read a column of values from a file, as people save them.

`sources` opens the file with one of the `formats`, and `header` finds the table in it. `rows` goes
through that once. `amounts` makes numbers of the wanted cells and leaves out totals, and `keys`
sorts and groups them. `column` calls these in turn.
"""

from .column import Column, read_column

__all__ = ["Column", "read_column"]

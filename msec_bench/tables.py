"""A result's tables, for the terminal, a notebook or a paper. Users' text stays text in each."""

import html
import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from .latex import in_latex
from .text import encodable, printable

_MARKDOWN_SIGNS = re.compile(r"([\\`*_\[\]|~$#!])")
# At the start of a line, these would begin a list or underline a heading.
_MARKDOWN_LINE_STARTS = re.compile(r"^(\d+(?=[.)](?:\s|$))|(?=[-+=]))")


class Table(NamedTuple):
    """Cells of text under a title. The `left` columns hold words, and the others numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Sequence[int] = (0,)

    def print(self) -> None:
        """Print to standard output, reading no markup."""

        def shown(text: str, style: str = "") -> Text:
            return Text(encodable(printable(text), sys.stdout), style)

        table = rich.table.Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for column, name in enumerate(self.header):
            justify: Any = "left" if column in self.left else "right"
            table.add_column(shown(name), justify=justify, overflow="fold")
        for row in self.rows:
            table.add_row(*map(shown, row))
        console = Console()
        if not console.is_terminal:
            console.width = 1000  # a pipe has no edge to fold at
        console.print(shown(self.title, "bold"), table)

    def without_column(self, column: int) -> "Table":
        """The same table, one column narrower."""
        header, *rows = ([*row[:column], *row[column + 1 :]] for row in (self.header, *self.rows))
        left = [place - (place > column) for place in self.left if place != column]
        return Table(self.title, header, rows, left)

    def _by_side(self, left: str, right: str) -> list[str]:
        return [left if column in self.left else right for column in range(len(self.header))]

    def markdown(self) -> str:
        """The title, and a pipe table."""
        header, *rows = ([_in_markdown(cell) for cell in row] for row in (self.header, *self.rows))
        lines = [f"| {' | '.join(row)} |" for row in (header, self._by_side(":--", "--:"), *rows)]
        return "\n".join([_as_a_paragraph(self.title), "", *lines, ""])

    def latex(self) -> str:
        """A `tabular` for the booktabs package, after the title as a comment."""
        header, *rows = (
            " & ".join(map(in_latex, row)) + r" \\" for row in (self.header, *self.rows)
        )
        lines = [
            f"% {in_latex(self.title)}",
            rf"\begin{{tabular}}{{{''.join(self._by_side('l', 'r'))}}}",
            *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
            r"\end{tabular}",
        ]
        return "\n".join([*lines, ""])

    def html(self) -> str:
        """A `table` element."""

        def row_of(tag: str, cells: Sequence[str]) -> str:
            pairs = zip(self._by_side("left", "right"), map(_in_html, cells), strict=True)
            shown = (f'<{tag} style="text-align: {side}">{cell}</{tag}>' for side, cell in pairs)
            return f"<tr>{''.join(shown)}</tr>"

        body = "".join(row_of("td", row) for row in self.rows)
        return (
            '<table class="tex2jax_ignore '
            f'mathjax_ignore"><caption>{_in_html(self.title)}</caption>'
            f"<thead>{row_of('th', self.header)}</thead><tbody>{body}</tbody></table>"
        )


def _in_markdown(text: str) -> str:
    return html.escape(_MARKDOWN_SIGNS.sub(r"\\\1", printable(text)), quote=False)


def _as_a_paragraph(text: str) -> str:
    return _MARKDOWN_LINE_STARTS.sub(r"\1\\", _in_markdown(text).lstrip())


def _in_html(text: str) -> str:
    return html.escape(printable(text))


class Tabular(ABC):
    """A result that can be printed, pasted into a paper, or shown in a notebook."""

    @abstractmethod
    def tables(self) -> list[Table]:
        """All its tables, the main one first."""

    def shown_notes(self) -> list[str]:
        """What a reader of its tables must know. Every form of them ends with these."""
        return list(getattr(self, "notes", ()))

    def _note_lines(self) -> list[str]:
        return [f"Note: {note}" for note in self.shown_notes()]

    def print(self) -> None:
        """Print its tables and its notes to standard output."""
        for table in self.tables():
            table.print()
        for line in self._note_lines():
            print(encodable(printable(line), sys.stdout))

    def to_markdown(self) -> str:
        """Its tables and its notes in Markdown."""
        notes = (f"{_as_a_paragraph(line)}\n" for line in self._note_lines())
        return "\n".join([*(table.markdown() for table in self.tables()), *notes])

    def to_latex(self) -> str:
        """Its tables in LaTeX, each a `tabular` that needs the booktabs package; and its notes."""
        notes = (rf"\par{{\footnotesize {in_latex(line)}\par}}" "\n" for line in self._note_lines())
        return "\n".join([*(table.latex() for table in self.tables()), *notes])

    def _repr_html_(self) -> str:
        opening = '<p class="tex2jax_ignore mathjax_ignore">'
        notes = (f"{opening}{_in_html(line)}</p>" for line in self._note_lines())
        return "\n".join([*(table.html() for table in self.tables()), *notes])

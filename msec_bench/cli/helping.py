"""A command's help, with the options for reading files apart from its own."""

from dataclasses import fields
from typing import Any

from typer.core import TyperCommand

from .options import DistributionOptions, FileOptions, OrderOptions

_OWN = "Options"
_SECTIONS = {
    "The distribution": DistributionOptions,
    "Reading a file": FileOptions,
    "Making episodes of its rows": OrderOptions,
}
_SECTION_OF = {field.name: title for title, group in _SECTIONS.items() for field in fields(group)}


class SectionedCommand(TyperCommand):
    """Each shared group of options gets a heading."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        entries: dict[str, list[tuple[str, str]]] = {title: [] for title in (_OWN, *_SECTIONS)}
        for parameter in self.get_params(ctx):
            entry = parameter.get_help_record(ctx)
            if entry is not None:
                entries[_SECTION_OF.get(parameter.name or "", _OWN)].append(entry)
        for title, listed in entries.items():
            if listed:
                with formatter.section(title):
                    formatter.write_dl(listed)

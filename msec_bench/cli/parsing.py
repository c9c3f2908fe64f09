"""Two things that Typer cannot do itself: groups of options, and options with many numbers."""

import inspect
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import is_dataclass
from functools import wraps
from itertools import pairwise
from typing import Any

from msec_env.utils.checks import InputError, arguments_as_flags

_NUMBER = re.compile(r"[-+]?(\.?\d[\d.,/eE+%-]*|nan|inf)", re.IGNORECASE)


def expand_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options, and name them so in errors."""
    parameters = list(_flattened(command))

    @wraps(command)
    def expanded(**options: Any) -> None:
        with arguments_as_flags(options):
            _call(command, options)

    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded


def _flattened(function: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    for parameter in inspect.signature(function).parameters.values():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            yield from _flattened(parameter.annotation)
        else:
            yield parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)


def _call(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Call a command, or make a group of options, from the flat options that Typer has read."""
    arguments = {}
    for name, parameter in inspect.signature(function).parameters.items():
        is_group = name not in options
        arguments[name] = _call(parameter.annotation, options) if is_group else options[name]
    return function(**arguments)


def join_number_lists(arguments: Sequence[str]) -> list[str]:
    """Make `--values 1 2 3` one argument, since options take a fixed number of them."""
    joined: list[str] = []
    for argument in arguments:
        is_in_a_list = len(joined) > 1 and joined[-2] in ("--values", "--probabilities")
        if is_in_a_list and _NUMBER.fullmatch(argument):
            joined[-1] += f" {argument}"
        else:
            joined.append(argument)
    return joined


def refuse_second_keys(arguments: Sequence[str]) -> None:
    """The last of a repeated option wins, but two of these ask for something that we do not do."""
    words = [word for argument in arguments for word in _parted(argument)]
    for option, remedy in (
        ("--group-by", "choose the other column's value with --where, as in --where hotel=North"),
        ("--order-by", "join both in one column, or choose rows by the other with --where"),
    ):
        columns = {after for word, after in pairwise(words) if word == option}
        if len(columns) > 1:
            raise InputError(f"{option} takes one column, but got {len(columns)}: {remedy}")


def _parted(argument: str) -> list[str]:
    return argument.split("=", 1) if argument.startswith("--") else [argument]

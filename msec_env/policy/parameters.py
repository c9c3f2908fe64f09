"""What the names of a function's parameters say about the states that it expects."""

import inspect
from collections.abc import Callable
from typing import Any

from ..utils.checks import InputError

_WORDS = ("time", "budget", "ability")
_LETTERS = ["t", "b", "x"]


def parameters_of(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """Its named parameters. Compiled callables often show none."""
    try:
        listed = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
    except (TypeError, ValueError):
        return []
    return [it for it in listed if it.kind not in (it.VAR_POSITIONAL, it.VAR_KEYWORD)]


def check_order(function: Callable[..., Any]) -> None:
    """Refuse a function that names our own arguments in another order than they are passed in."""
    names = [parameter.name for parameter in parameters_of(function)[:3]]
    letters = _LETTERS[: len(names)]
    is_misordered = sorted(names) == sorted(letters) and names != letters
    for name, expected in zip(names, _WORDS, strict=False):
        words = set(name.lower().split("_")) & set(_WORDS)
        is_misordered |= bool(words) and expected not in words
    if is_misordered:
        raise InputError(
            f"policy takes ({', '.join(names)}), but is called with "
            f"({', '.join(_WORDS[: max(len(names), 2)])}) in that order: reorder its parameters"
        )


def counts_parameter(function: Callable[..., Any]) -> str | None:
    """The name of an optional parameter that asks for the counts seen, if it has one."""
    names = (parameter.name for parameter in parameters_of(function)[3:])
    return next((name for name in names if "counts" in name.lower()), None)

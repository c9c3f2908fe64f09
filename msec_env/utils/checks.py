"""The error for bad input, and the checks that most arguments go through."""

import math
import numbers
import reprlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

import numpy as np


class InputError(ValueError):
    """An argument or a file cannot be used. The message names it and says why."""


class NotExactError(InputError):
    """A result cannot be shown to be exact. The message says why; `simulate` may still serve."""


# While a command runs: the arguments that its user gave as flags.
_given_as_flags: set[str] = set()


@contextmanager
def arguments_as_flags(names: Iterable[str]) -> Iterator[None]:
    """Within this, messages call these arguments by their flags."""
    added = set(names) - _given_as_flags
    _given_as_flags.update(added)
    try:
        yield
    finally:
        _given_as_flags.difference_update(added)


def flag(name: str, value: object = None) -> str:
    """An argument as the command spells it, as in --totals skip."""
    spelled = "--" + name.replace("_", "-")
    return spelled if value is None or value is True else f"{spelled} {value}"


def argument(name: str, value: object = None) -> str:
    """An argument, perhaps with a value, as the reader of a message would type it.

    That is totals='skip' in Python, and --totals skip while a command with that flag runs.
    """
    if name in _given_as_flags:
        return flag(name, value)
    return name if value is None else f"{name}={value!r}"


def brief(value: object) -> str:
    """A short repr for an error message, with NumPy scalars shown as plain numbers."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def real_number(name: str, value: object, low: float = 0.0, high: float = math.inf) -> float:
    """`value` as a finite float in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{argument(name)} must be a number, got {brief(value)}")
    if not (low <= float(value) <= high and math.isfinite(value)):
        bounds = f"between {low:g} and {high:g}" if high < math.inf else f"at least {low:g}"
        raise InputError(f"{argument(name)} must be finite and {bounds}, got {brief(value)}")
    return float(value)


def whole_number(name: str, value: object, low: int = 0, high: int | None = None) -> int:
    """`value` as an int in [low, high]. NumPy integers and floats such as 1e4 pass."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{argument(name)} must be a whole number, got {brief(value)}")
    number = int(value)
    if number < low:
        raise InputError(f"{argument(name)} must be at least {low}, got {brief(number)}")
    if high is not None and number > high:
        raise InputError(f"{argument(name)} is {brief(number)}, above the limit of {high:,}")
    return number


def unknown_name(kind: str, name: object, known: Collection[str]) -> InputError:
    """The error for a name outside `known`, with the nearest one suggested."""
    from difflib import get_close_matches

    by_folded = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.5)
    hint = f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(list(known)[:30]) + (", …" if len(known) > 30 else "")
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {listed}")


def one_of(kind: str, name: object, known: Collection[str]) -> str:
    """`name`, if it is among `known`."""
    if not isinstance(name, str) or name not in known:
        raise unknown_name(kind, name, known)
    return name

"""Whose code a policy is. Our own is believed, and any other has its answers checked."""

import inspect
from enum import Enum, auto
from typing import Any

_OUR_PACKAGES = ("msec_env", "msec_baselines", "msec_agents")


class Authorship(Enum):
    """Who wrote the code that decides."""

    OURS = auto()
    """All of it is this project's, unchanged."""
    OUR_ADAPTER = auto()
    """Our unchanged code passes on the answers of a function or a model from elsewhere."""
    FOREIGN = auto()
    """It is someone else's class, or one of ours with a method replaced."""


def authorship(policy: object, method: str | None = None) -> Authorship:
    """Of a policy, or of a class of policies. Naming one `method` looks at no other, for speed."""
    kind = policy if isinstance(policy, type) else type(policy)
    if not is_from_our_packages(kind):
        return Authorship.FOREIGN
    methods = _methods_of(kind) if method is None else {method: getattr(kind, method)}
    if policy is not kind and methods.keys() & vars(policy).keys():
        return Authorship.FOREIGN
    for name, function in methods.items():
        if not name.startswith("_") and not is_from_our_packages(function):
            return Authorship.FOREIGN
    return Authorship.OUR_ADAPTER if getattr(policy, "borrowed", False) else Authorship.OURS


def is_ours(policy: object) -> bool:
    """Whether `authorship` finds all the code behind a policy to be this project's."""
    return authorship(policy) is Authorship.OURS


def is_from_our_packages(definition: Any) -> bool:
    """Whether a class or a function is defined in this project."""
    return str(getattr(definition, "__module__", "")).partition(".")[0] in _OUR_PACKAGES


def _methods_of(kind: type) -> dict[str, Any]:
    attributes: dict[str, Any] = {}
    for base in reversed(kind.__mro__):
        attributes.update(vars(base))
    return {name: value for name, value in attributes.items() if inspect.isfunction(value)}


def is_stock(thing: Any, *packages: str) -> bool:
    """Whether an object is of one of these libraries' classes, with no hook or method added."""
    hooked = getattr(thing, "_forward_hooks", None) or getattr(thing, "_forward_pre_hooks", None)
    patched = any(callable(getattr(type(thing), name, None)) for name in vars(thing))
    return type(thing).__module__.partition(".")[0] in packages and not hooked and not patched

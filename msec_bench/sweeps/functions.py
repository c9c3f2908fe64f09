"""A user's training function, packed for another process, and known again in a later call."""

import base64
import hashlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from msec_agents.learners import BY_NAME
from msec_env import InputError
from msec_env.policy.calling import OUR_PACKAGES
from msec_env.utils.checks import brief, one_of

from ..resolve.policies import IMPORTABLE, imported


class Function(NamedTuple):
    """In JSON-plain form."""

    pickled: str
    search_path: list[str]
    """Where the user's other modules are found."""
    fingerprint: str
    """It changes with the function's code, and with the values that the function refers to."""


def algorithm_from(given: Any, folder: Path = Path()) -> str | Function:
    """The name of one of our algorithms; or a function, which `module:function` may name."""
    if isinstance(given, str) and IMPORTABLE.fullmatch(given):
        if str(folder.resolve()) not in sys.path:
            sys.path.append(str(folder.resolve()))
        given = imported("algorithm", given)
    elif not callable(given):
        return one_of("entry of algorithms", given, BY_NAME)
    try:
        inspect.signature(given).bind("task")
    except (TypeError, ValueError):
        raise InputError(
            f"an algorithm must be a function of one argument, the task: got {brief(given)}"
        ) from None
    pickled = base64.b64encode(_pickled(given)).decode()
    digest = hashlib.sha256("\n".join(_description(given, {})).encode()).hexdigest()
    return Function(pickled, [str(Path(entry).resolve()) for entry in sys.path], digest)


def unpacked(function: Function) -> Callable[[Any], Any]:
    """The function itself, in the run's process."""
    sys.path += [entry for entry in function.search_path if entry not in sys.path]
    train: Callable[[Any], Any] = cloudpickle.loads(base64.b64decode(function.pickled))
    return train


def _pickled(function: Callable[..., Any]) -> bytes:
    """The code of its own module goes along, since a cluster's workers may lack the file."""
    module = inspect.getmodule(getattr(function, "func", function))  # a partial holds another
    is_new = (
        module is not None and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
    )
    goes_along = is_new and _is_the_users(module)
    if goes_along:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:  # what it refers to is the user's, and can fail in any way
        raise InputError(
            f"cannot send {brief(function)} to a process of its own ({error}): make such things "
            "inside the function"
        ) from None
    finally:
        if goes_along:
            cloudpickle.unregister_pickle_by_value(module)


def _is_the_users(module: ModuleType | None) -> bool:
    """Whether a module is a notebook or a file of the user's, and not an installed library."""
    if module is None or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None)
    if file is None or module.__name__.partition(".")[0] in OUR_PACKAGES:
        return False
    libraries = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return not any(map(Path(file).is_relative_to, libraries))


def _description(thing: Any, seen: dict[int, Any]) -> Iterator[str]:
    """All that makes it what it is. A pickle would not do: it has addresses and cell numbers."""
    if isinstance(thing, str | bytes | int | float | None):
        yield repr(thing)
    elif isinstance(thing, set | frozenset):
        yield from sorted("\n".join(_description(member, dict(seen))) for member in thing)
    elif id(thing) in seen:
        yield f"as above, number {list(seen).index(id(thing))}"
    else:
        if not isinstance(thing, tuple):  # whether equal tuples are one object is up to Python
            seen[id(thing)] = thing
        parts = _parts_of(thing)
        yield f"{type(thing).__name__} of {len(parts)}"
        for part in parts:
            yield from _description(part, seen)


def _parts_of(thing: Any) -> list[Any]:
    if type(thing) in (list, tuple):
        return list(thing)
    if type(thing) is dict:
        return list(thing.items())
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_names, thing.co_varnames, thing.co_consts]
    if isinstance(thing, ModuleType):
        file = thing.__dict__.get("__file__") if _is_the_users(thing) else None
        return [thing.__name__, file and Path(file).read_bytes()]
    if isinstance(thing, FunctionType) and _is_the_users(inspect.getmodule(thing)):
        used = [name for name in _names_in(thing.__code__) if name in thing.__globals__]
        globals_used = [thing.__globals__[name] for name in used if name != "__file__"]
        closure = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, closure, globals_used]
    if isinstance(thing, type) and _is_the_users(inspect.getmodule(thing)):
        members = {name: it for name, it in vars(thing).items() if name not in _OF_ANY_CLASS}
        return [thing.__bases__, members]
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    if isinstance(thing, property):
        return [thing.fget]
    if isinstance(thing, type | FunctionType):
        return [thing.__module__, thing.__qualname__, getattr(thing, "__wrapped__", None)]
    return _state_of(thing)


_OF_ANY_CLASS = ("__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl")


def _state_of(thing: Any) -> list[Any]:
    """What a pickle would make an object from."""
    try:
        reduced = thing.__reduce_ex__(4)
    except Exception:  # it travels by its name, if it travels at all
        return [dict(thing) if isinstance(thing, Mapping) else repr(thing)]
    if isinstance(reduced, str):
        return [reduced, getattr(thing, "__wrapped__", None)]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _names_in(code: CodeType) -> list[str]:
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]

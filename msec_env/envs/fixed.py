"""An env's arguments are fixed once it is made. Setting one would do nothing, so it is refused."""

from typing import Any

from ..problem import Problem
from ..utils.checks import InputError
from ..views import View
from .setup import ARGUMENTS, Setup

_ARGUMENTS = (*(name for name in ARGUMENTS if name != "render_mode"), "prior")


def refusal_to_set(name: str) -> InputError:
    """The error for an attempt to change one of an env's arguments."""
    return InputError(
        f"cannot set {name!r}: an env's arguments are fixed when it is made, so make a new env"
    )


def from_the_setup(name: str, doc: str) -> Any:
    """A property that gives this attribute of the env's `Setup`, and takes no other value."""

    def get(env: "FixedArguments") -> Any:
        return getattr(env._setup, name)

    def keep(env: "FixedArguments", value: Any) -> None:
        # A subclass may note its problem before it calls our __init__.
        if hasattr(env, "_setup") and value != get(env):
            raise refusal_to_set(name)

    return property(get, keep, doc=doc)


class _Argument:
    """The name of an argument, which our own envs neither give nor take."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, env: Any, owner: type | None = None) -> Any:
        if env is None or self._name not in vars(env):
            raise AttributeError(f"the env has no attribute {self._name!r}: see its `problem`")
        return vars(env)[self._name]

    def __set__(self, env: Any, value: Any) -> None:
        if type(env).__module__.startswith(("msec_env.", "msec_agents.")):
            raise refusal_to_set(self._name)
        vars(env)[self._name] = value  # a user's subclass may have its own use for the name


class FixedArguments:
    """The base of every form of the env."""

    _setup: Setup
    problem: Problem = from_the_setup("problem", "The instance; with ranges, the largest one.")
    view: View = from_the_setup("view", "How a state becomes an observation.")
    reward_name: str = from_the_setup("reward", 'Which reward it pays: "ability" or "regret".')


for _name in _ARGUMENTS:
    setattr(FixedArguments, _name, _Argument(_name))


def check_settable(env: object, name: str) -> None:
    """For `set_wrapper_attr`, which would leave an unknown name on the outermost wrapper."""
    if name in _ARGUMENTS and not hasattr(env, name):
        raise refusal_to_set(name)

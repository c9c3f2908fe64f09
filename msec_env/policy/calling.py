"""Call a user's function in the form that it takes, and check that it gives an answer."""

import dis
import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from ..utils.arrays import Array, Floats, as_array
from ..utils.checks import InputError, brief

ADAPTER = 'msec_agents.ObservationPolicy(network, problem, observation="ratio", output="logits")'
# What code for one state, or for another framework's arrays, trips over.
SLIPS = (TypeError, ValueError, LookupError, RuntimeError, AttributeError)
OUR_PACKAGES = ("msec_env", "msec_baselines", "msec_agents")
_WORDS = ("time", "budget", "ability")
_LETTERS = ["t", "b", "x"]


class WrongFormError(InputError):
    """A function raised, or gave a strange answer. Called in another form, it may work."""


class CallingForms:
    """The forms in which a function may want its input, the preferred one first.

    A form that fails is given up for good, once a later one has worked.
    """

    def __init__(self, *forms: Callable[..., Any]) -> None:
        self.remaining = list(forms)

    def __call__(self, *arguments: Any) -> Any:
        errors: list[Exception] = []
        for form in self.remaining:
            try:
                answer = form(*arguments)
            except Exception as error:  # code fails on the wrong form in any way
                if isinstance(error, InputError) and not isinstance(error, WrongFormError):
                    raise
                errors.append(error)
            else:
                del self.remaining[: len(errors)]
                return answer
        raise self.most_telling(errors)

    def most_telling(self, errors: list[Exception]) -> Exception:
        """The error to show when no form works. A missing key or a strange answer says most."""
        telling = (error for error in errors if isinstance(error, KeyError | WrongFormError))
        return next(telling, errors[0])


class AnyStates:
    """A function of states, whether it was written for arrays of them or for one at a time.

    Attributes:
        takes_python_numbers: whether it was seen to answer for those.
        reads_numpy_otherwise: whether its answers were found to depend on the type of its numbers.
    """

    def __init__(self, function: Callable[..., Any], gives_chances: bool = True) -> None:
        self.function = function
        self.takes_python_numbers = False
        self.reads_numpy_otherwise = False
        self._gives_chances = gives_chances
        self._for_many = CallingForms(self._arrays, self._each_in_python, self._each_in_numpy)
        self._for_one = CallingForms(self._one_in_python, self._one_in_numpy, self._array_of_one)
        if _is_plainly_vectorised(function):
            self.function = function.pyfunc  # type: ignore[attr-defined]
            self.give_up_arrays()

    def __call__(self, *columns: Any) -> Any:
        return self._for_many(*columns)

    def ask_one(self, *state: Any) -> float:
        """The answer for one state, in Python's numbers if it takes those."""
        answer: float = self._for_one(*state)
        return answer

    @property
    def one_at_a_time(self) -> bool:
        """Whether it is known to take no arrays."""
        return self._for_many.remaining[0] != self._arrays

    def give_up_arrays(self) -> None:
        """Ask it about one state at a time from now on, in the numbers that `ask_one` gives it."""
        is_in_python = self._for_one.remaining[0] == self._one_in_python
        if not self.one_at_a_time:
            del self._for_many.remaining[: 1 if is_in_python else 2]

    def try_arrays(self, *columns: Array) -> None:
        """Find out in one call whether it takes arrays."""
        try:
            if not self.one_at_a_time:
                self._arrays(*columns)
        except Exception:  # code for one state fails on arrays in any way
            self.give_up_arrays()

    def compare_numbers(self, *state: Any) -> None:
        """Note if NumPy's scalars, which an env's observation unpacks to, get another answer."""
        with suppress(Exception), np.errstate(all="ignore"):
            self.reads_numpy_otherwise |= self._one_in_numpy(*state) != self.ask_one(*state)

    def _arrays(self, *columns: Any) -> Array:
        answer = numbers_in(self.function(*map(np.copy, columns)))  # it may change its arrays
        shape = np.broadcast(*columns[:3]).shape
        if answer.shape != shape and (answer.ndim or not self._means_one_for_all(columns)):
            raise WrongFormError(
                f"policy returned shape {answer.shape} for states of shape {shape}"
            )
        return answer

    def _means_one_for_all(self, columns: tuple[Any, ...]) -> bool:
        """For a function that gave one number for many states, which may only be its fallback."""
        if is_our_code(self.function) or _ignores_its_arguments(self.function):
            return True
        first_state = [column[:1] for column in _flattened(columns)[1]]
        try:
            CallingForms(self._each_in_python, self._each_in_numpy)(*first_state)
        except Exception:  # then it has no other answers to give
            return True
        return False

    def _each_in_python(self, *columns: Any) -> Any:
        return self._each(columns, lambda column: column.tolist() if column.ndim == 1 else column)

    def _each_in_numpy(self, *columns: Any) -> Any:
        return self._each(columns, iter)

    def _each(self, columns: tuple[Any, ...], as_numbers: Callable[[Array], Any]) -> Any:
        shape, flat = _flattened(columns)
        answers = [self.function(*state) for state in zip(*map(as_numbers, flat), strict=True)]
        with suppress(TypeError, ValueError, RuntimeError):  # the caller names what is no number
            array = np.array(answers)
            if array.dtype.kind == "O":  # such as fractions
                array = np.array(list(map(float, answers)))
            return array.reshape(shape)
        return answers

    def _one_in_python(self, *state: Any) -> float:
        answer = self.function(*state)
        number = self._checked(answer)
        self.takes_python_numbers = True
        if isinstance(answer, np.ndarray):  # array code can misread Python's numbers: ~True is -2
            raise WrongFormError("policy was written for arrays")
        return number

    def _one_in_numpy(self, *state: Any) -> float:
        return self._checked(self.function(*(np.asarray(number)[()] for number in state)))

    def _array_of_one(self, *state: Any) -> float:
        return self._checked(self._arrays(*(np.array([number]) for number in state)))

    def _checked(self, answer: Any) -> float:
        if not isinstance(answer, int | float | np.bool_ | Real) or math.isnan(answer):
            numbers = numbers_in(answer)
            if numbers.size != 1:
                raise WrongFormError(f"policy returned shape {numbers.shape} for one state")
            answer = numbers.item()
        if self._gives_chances and not 0 <= answer <= 1:
            raise WrongFormError(f"policy returned {brief(answer)}, outside [0, 1]")
        return float(answer)


def _is_plainly_vectorised(function: Any) -> bool:
    """np.vectorize takes its type from the first answer, so a first 1 would truncate a 0.5."""
    if not isinstance(function, np.vectorize):
        return False
    return function.otypes in (None, "d") and not (function.signature or function.excluded)


def _flattened(columns: tuple[Any, ...]) -> tuple[tuple[int, ...], list[Array]]:
    """The states' shape, and flat columns. A fourth column has a row of counts for each state."""
    of_the_state = np.broadcast_arrays(*columns[:3])
    return of_the_state[0].shape, [column.ravel() for column in of_the_state] + list(columns[3:])


def _ignores_its_arguments(function: Callable[..., Any]) -> bool:
    """Whether it is a constant such as `lambda t, b, x: 1`, which need not be asked one by one."""
    code = getattr(function, "__code__", None)
    if code is None or code.co_cellvars or "locals" in code.co_names:
        return False
    used = {
        name
        for step in dis.get_instructions(code)
        for name in (step.argval if isinstance(step.argval, tuple) else [step.argval])
        if isinstance(name, str)
    }
    return not used & set(inspect.signature(function, follow_wrapped=False).parameters)


def is_our_code(definition: Any) -> bool:
    """Whether a class, a function or a method is defined in this project."""
    return str(getattr(definition, "__module__", "")).partition(".")[0] in OUR_PACKAGES


def called(function: Callable[..., Any], *states: Any) -> Any:
    """`function(*states)`, with the usual slips explained."""
    try:
        return function(*states)
    except InputError:
        raise
    except SLIPS as error:
        what = f"policy raised {type(error).__name__}: {error}"
        if isinstance(error, LookupError):
            what += (
                ". It is also asked about states that it would never reach itself, so give a "
                "table every time from 1 to the horizon and every budget from 1 up, or a default"
            )
        raise InputError(what) from error


def numbers_in(answer: Any) -> Array:
    """An answer as an array of numbers."""
    try:
        array = np.array(None) if isinstance(answer, tuple) else as_array(answer)
    except SLIPS:
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"policy must return an array of numbers, got {brief(answer)}")
    if array.dtype.kind == "f" and np.isnan(array).any():
        raise InputError("policy returned NaN")
    return array


def checked_answer(answer: Any, shape: tuple[int, ...]) -> Floats:
    """A policy's numbers for a batch of states, in a new array. One number stands for all."""
    array = numbers_in(answer)
    if array.shape not in (shape, ()):
        raise InputError(f"policy returned shape {array.shape} for states of shape {shape}")
    return np.broadcast_to(array.astype(np.float64), shape)


def asked(function: Callable[..., Any], *states: Array) -> Floats:
    """A number for each of some flat states."""
    return checked_answer(called(function, *states), states[0].shape)


def checked_probabilities(
    function: Callable[..., Any], time: Array, budget: Array, ability: Array, *counts: Array
) -> Floats:
    """A policy's chances of accepting in some flat states."""
    chance = asked(function, time, budget, ability, *counts)
    if chance.size and (chance.min() < 0 or chance.max() > 1):
        first = int(np.argmax((chance < 0) | (chance > 1)))
        raise InputError(
            f"policy returned {chance[first]}, outside [0, 1], at time remaining "
            f"{time[first]}, budget {budget[first]}, ability {ability[first]}"
        )
    return chance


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


def takes_arguments(function: Callable[..., Any], count: int) -> bool:
    """Whether `function` can be called with this many positional arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # compiled callables often have no signature
        pass
    return True

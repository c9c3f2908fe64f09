"""Let a function that was written for one state answer for arrays of them."""

import dis
import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ..utils.arrays import Array, as_array
from ..utils.checks import InputError
from .trust import is_from_our_packages

_PROBED_STATES = 24


class AnyStates:
    """Calls a function with arrays while that works, and from then on with one state at a time.

    Arrays do not work if the function raises, if it gives one number for all, or if it gives them
    other answers than it gives single states.

    Attributes:
        one_at_a_time: whether it has turned to single states.
    """

    def __init__(self, function: Callable[..., Any], probe: bool = True) -> None:
        self.one_at_a_time = _is_plainly_vectorised(function)
        self.function = function.pyfunc if self.one_at_a_time else function  # type: ignore[attr-defined]
        self._wants_a_probe = probe
        self._takes_python_numbers = True
        self._as_numbers: Callable[[Array], list[Any]] = _python_numbers

    def __call__(self, *columns: Any) -> Any:
        if self.one_at_a_time:
            return self._singly(columns)
        try:
            answer = self.function(*map(np.copy, columns))  # it may change its arrays
        except InputError:
            raise
        except Exception as error:  # code for one state fails on arrays in any way
            self._require_single_states_to_work(columns, error)
        else:
            if self._stands(answer, columns):
                return answer
        self.one_at_a_time = True
        return self._singly(columns)

    def ask_one(self, *state: Any) -> Any:
        """The answer for one state, in Python's numbers as in an env's loop, if it takes those."""
        if self._takes_python_numbers:
            with suppress(Exception):
                answer = self.function(*state)
                if 0 <= answer <= 1:
                    return answer
            self._takes_python_numbers = False
        return self(*(np.array([number]) for number in state))

    def _singly(self, columns: tuple[Any, ...]) -> Any:
        shape, flat = _flattened(columns)
        answers = [
            self.function(*state) for state in zip(*map(self._as_numbers, flat), strict=True)
        ]
        with suppress(TypeError, ValueError, RuntimeError):  # the caller names what is no number
            array = np.array(answers)
            if array.dtype.kind == "O":  # such as fractions
                array = np.array(list(map(float, answers)))
            return array.reshape(shape)
        return answers

    def _takes_single_states(self, columns: tuple[Any, ...]) -> Exception | None:
        """Find the kind of number that it takes. Returns its error if it takes none."""
        first = tuple(column[:1] for column in _flattened(columns)[1])
        errors = []
        for self._as_numbers in (_python_numbers, list):
            try:
                self._singly(first)
            except Exception as error:
                errors.append(error)
            else:
                return None
        return errors[0]

    def _require_single_states_to_work(self, columns: tuple[Any, ...], error: Exception) -> None:
        alone = self._takes_single_states(columns)
        if alone is not None:
            # What it raises for arrays says nothing if it is a table that lacks the state.
            raise alone if isinstance(alone, LookupError) else error

    def _stands(self, answer: Any, columns: tuple[Any, ...]) -> bool:
        """Whether the answer for arrays is the function's true one."""
        if np.isscalar(answer) or getattr(answer, "shape", None) == ():
            if is_from_our_packages(self.function) or _ignores_its_arguments(self.function):
                return True
            return self._takes_single_states(columns) is not None
        if self._wants_a_probe and np.size(columns[0]) > 2:
            self._wants_a_probe = False
            with suppress(Exception):  # most array code fails on single numbers
                return not self._single_states_get_other_answers(answer, columns)
        return True

    def _single_states_get_other_answers(self, answer: Any, columns: tuple[Any, ...]) -> bool:
        shape, flat = _flattened(columns)
        rows = np.random.default_rng(0).permutation(len(flat[0]))[:_PROBED_STATES]
        of_arrays = np.broadcast_to(as_array(answer), shape).ravel()[rows]

        def alone(as_numbers: Callable[[Array], list[Any]]) -> Array:
            states = zip(*(as_numbers(column[rows]) for column in flat), strict=True)
            return np.array([self.function(*state) for state in states], dtype=np.float64)

        of_python = alone(_python_numbers)
        if np.allclose(of_python, of_arrays, atol=1e-4):
            return False
        # Array code can also misread single numbers: ~True is -2. NumPy's scalars tell that apart.
        return np.array_equal(alone(list), of_python)


def _is_plainly_vectorised(function: Any) -> bool:
    """np.vectorize takes its type from the first answer, so a first 1 would truncate a 0.5."""
    if not isinstance(function, np.vectorize):
        return False
    return function.otypes in (None, "d") and not (function.signature or function.excluded)


def _python_numbers(column: Array) -> list[Any]:
    return list(column) if column.ndim > 1 else list(column.tolist())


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

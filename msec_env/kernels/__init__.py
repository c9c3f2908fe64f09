"""Compiled loops. Importing this package loads numba, so the rest of msec_env does it late."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable

from .. import assortment, draws, dynamics, features
from ..utils.progress import announce, check_stop
from .cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

Switch = bool | None
"""True or None. numba leaves a branch behind a None uncompiled, so nobody waits for unused code.

An argument that is either arrays or None works in the same way.
"""

signed = cast(Callable[[Any], int], np.int64)
"""A number as an int64. `int` keeps an unsigned one unsigned, and takes longer to compile.

Pass `signed(0)` to a part: a bare 0 has a type of its own, for which numba would compile it again.
"""

_ALWAYS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_AS_A_PART = {"no_cpython_wrapper": True}
_ANY_ORDER = {"reassoc", "contract"}

# The plain Python functions that kernels may call.
_SHARED = (
    assortment.draw_assortment,
    assortment.draw_number,
    assortment.draw_tries,
    assortment.log_uniform,
    features.balance,
    features.budget_to_spare,
    features.count_deviation,
    features.gap_entries,
    features.size_entries,
    features.spare_entries,
    features.squashed,
    draws.branch,
    draws.random_bits,
    draws.uniform,
    dynamics.candidates_before_the_end,
    dynamics.decide,
    dynamics.episode_regret,
    dynamics.episode_size,
    dynamics.offline_total,
    dynamics.regret_reward,
    features.contrast,
    features.count_better,
    features.count_level,
    features.note_candidate,
    features.note_ranked_candidate,
    features.ratio_features,
)
for _function in _SHARED:
    # With any other options than those of `inlined`, numba would compile it once for each set.
    register_jitable(**_ALWAYS, **_AS_A_PART, forceinline=True)(_function)


@overload(draws.unsigned)
def _unsigned(counter):  # type: ignore[no-untyped-def]  # numba compares the two signatures
    return lambda counter: numba.uint64(counter)


_KERNELS: set[Callable[..., Any]] = set()


class _Compiling(event.Listener):  # type: ignore[misc]
    """Says once that our kernels are compiling, and lets a worker stop between passes."""

    said = False

    def on_start(self, happening: Any) -> None:
        check_stop()
        function = getattr(happening.data.get("dispatcher"), "py_func", None)
        if not self.said and function in _KERNELS:
            self.said = True
            announce("Compiling msec-env's kernels: this takes a few seconds, on first use only.")

    def on_end(self, happening: Any) -> None:
        pass


for _kind in ("numba:compile", "numba:run_pass"):
    event.register(_kind, _Compiling())


def _compile(function: Function, **options: Any) -> Function:
    _KERNELS.add(function)
    kernel = numba.njit(**_ALWAYS, **options)(function)
    # A part is cached within each kernel that calls it.
    is_part = options.get("no_cpython_wrapper", False)
    if not is_part and not numba.config.DISABLE_JIT:
        with suppress(RuntimeError, OSError):  # a read-only install with no writable home
            kernel._cache = KernelCache(function)
    return cast(Function, kernel)


def compiled(function: Function) -> Function:
    """Compile on first call. It releases the GIL: threads, unlike OpenMP, survive a fork."""
    return _compile(function)


def compiled_sum(function: Function) -> Function:
    """As `compiled`, and free to reorder and fuse the steps of a sum, to vectorise it."""
    return _compile(function, fastmath=_ANY_ORDER)


def part(function: Function) -> Function:
    """As `compiled`, for a helper that only kernels call. Python must never call it.

    The code that takes Python's arguments is often slower to compile than the loop itself.
    """
    return _compile(function, **_AS_A_PART)


def summing_part(function: Function) -> Function:
    """As `part`, with the freedom of `compiled_sum`."""
    return _compile(function, **_AS_A_PART, fastmath=_ANY_ORDER)


def inlined(function: Function) -> Function:
    """As `part`, for a helper so small that calling it would cost more than its work."""
    return _compile(function, **_AS_A_PART, forceinline=True)


def switch(is_on: bool) -> Switch:
    """A kernel's argument that says whether to compile a branch, and to take it."""
    return True if is_on else None


class Prepared:
    """Calls kernels whose arguments keep their types, without working those out each time.

    For a named tuple of arrays that takes microseconds, as long as a small kernel runs.
    """

    def __init__(self) -> None:
        self._entries: dict[Any, Any] = {}

    def __call__(self, kernel: Any, *arguments: Any) -> Any:
        entry = self._entries.get(kernel)
        if entry is None:
            compiling = hasattr(kernel, "compile")  # not under NUMBA_DISABLE_JIT
            types = tuple(map(numba.typeof, arguments))
            self._entries[kernel] = entry = kernel.compile(types) if compiling else kernel
        return entry(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Prepared, ()

"""Our shortcuts through numba's compiler change no result, and leave the process as it was."""

import gc

import numba
import numpy as np
import pytest

from msec_env.kernels import compiled_loop, compilers, part


def sum_of_squares():
    """A kernel with a part, which has never been compiled."""

    @part
    def square(number):
        return number * number

    @compiled_loop
    def total(numbers):
        result = 0
        for number in numbers:
            result += square(number)
        return result

    return total


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    monkeypatch.setattr("msec_env.kernels.KernelCache", lambda _: numba.core.caching.NullCache())


@pytest.mark.parametrize("has_moved", [False, True])
def test_a_kernel_is_right_whether_or_not_numba_has_the_insides_that_we_use(has_moved, monkeypatch):
    if has_moved:
        monkeypatch.setattr(compilers, "_USED_INSIDES", ("_gone",))
    kernel = sum_of_squares()
    assert kernel(np.arange(101)) == 100 * 101 * 201 // 6
    (compiled,) = kernel.overloads.values()
    assert isinstance(compiled.library, compilers.LoopCompiler.library_class) != has_moved


@pytest.mark.parametrize("is_collecting", [True, False])
def test_the_garbage_collector_is_left_as_it_was_even_by_a_failure(is_collecting):
    if not is_collecting:
        gc.disable()
    try:
        sum_of_squares()(np.arange(3))
        assert gc.isenabled() == is_collecting
        with pytest.raises(numba.TypingError):
            sum_of_squares()(3)
        assert gc.isenabled() == is_collecting
    finally:
        gc.enable()

"""The global generators of Python, NumPy and torch, which belong to whoever called us."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


def generator_states() -> tuple[Any, ...]:
    """A value that changes whenever one of the global generators is drawn from."""
    _, words, position, *_ = np.random.get_state()  # noqa: NPY002
    torch = sys.modules.get("torch")
    of_torch = torch.get_rng_state().numpy().tobytes() if torch else None
    return random.getstate(), np.asarray(words).tobytes(), position, of_torch


@contextmanager
def own_random_state() -> Iterator[None]:
    """Leave the global generators as they were found. Torch's counts once torch is imported."""
    torch = sys.modules.get("torch")
    of_torch = torch.get_rng_state() if torch else None
    of_python = random.getstate()
    of_numpy = np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(of_python)
        np.random.set_state(of_numpy)  # noqa: NPY002
        if torch:
            torch.set_rng_state(of_torch)

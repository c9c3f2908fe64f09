"""`np.random.default_rng(seed)` for many seeds, at a fraction of the cost of making each."""

import ctypes
import threading

import numpy as np

from ..utils.arrays import Array, Floats, Ints
from . import compiled

_LOW = 0xFFFFFFFF
_LEAST_FOR_GAMMAS = 0.1  # below it, NumPy draws a Dirichlet in another way


@compiled
def _seed_words(seeds: Array) -> Array:
    """`SeedSequence(seed).generate_state(4, uint64)`: O'Neill's hash, with NumPy's constants."""
    words, pool = np.zeros((len(seeds), 4), dtype=np.uint64), np.empty(4, dtype=np.int64)
    for row, seed in enumerate(seeds):
        pool[:] = np.int64(seed) & _LOW, (np.int64(seed) >> 32) & _LOW, 0, 0
        factor = 0x43B0D7E5
        for turn in range(16):
            source = turn if turn < 4 else (turn - 4) // 3
            hashed, factor = pool[source] ^ factor, factor * 0x931E8875 & _LOW
            hashed = hashed * factor & _LOW
            hashed ^= hashed >> 16
            if turn < 4:
                pool[source] = hashed
                continue
            target = (turn - 4) % 3 + ((turn - 4) % 3 >= source)
            mixed = (0xCA01F9DD * pool[target] - 0x4973F715 * hashed) & _LOW
            pool[target] = mixed ^ mixed >> 16
        factor = 0x8B51F9DD
        for half in range(8):
            hashed, factor = pool[half % 4] ^ factor, factor * 0x58F38DED & _LOW
            hashed = hashed * factor & _LOW
            words[row, half // 2] |= np.uint64((hashed ^ hashed >> 16) << 32 * (half % 2))
    return words


@compiled
def _fill_dirichlet(
    generator: np.random.Generator, state: Array, order: Ints, words: Array, alphas: Floats
) -> Floats:
    """For each row of seed words, put the generator in that seed's state and draw once."""
    masses, one = np.empty((len(words), len(alphas))), np.uint64(1)
    for row in range(len(words)):
        # PCG64 starts from seed + increment, in 128 bits, and takes one step.
        step_high = words[row, 2] << one | words[row, 3] >> np.uint64(63)
        step_low = words[row, 3] << one | one
        low = words[row, 1] + step_low
        high = words[row, 0] + step_high + np.uint64(low < step_low)
        state[order[0]], state[order[1]] = low, high
        state[order[2]], state[order[3]] = step_low, step_high
        generator.random()

        total = 0.0
        for level in range(len(alphas)):
            masses[row, level] = generator.standard_gamma(alphas[level])
            total += masses[row, level]
        for level in range(len(alphas)):
            masses[row, level] *= 1 / total
    return masses


class _OpenGenerator(threading.local):
    """A generator for each thread, with its four words of state as an array."""

    def __init__(self) -> None:
        bits = np.random.PCG64(0)
        self.generator = np.random.Generator(bits)
        address = ctypes.c_void_p.from_address(bits.ctypes.state_address).value or 0
        self.state = np.ctypeslib.as_array((ctypes.c_uint64 * 4).from_address(address))
        # Platforms order the words differently, so look for where each one lies.
        known, held = bits.state["state"], self.state.tolist()
        words = [known[part] >> shift & 2**64 - 1 for part in ("state", "inc") for shift in (0, 64)]
        are_found = sorted(words) == sorted(held)
        self.order = np.array([held.index(word) for word in words]) if are_found else None


_OPEN = _OpenGenerator()


def dirichlet_draws(seeds: Array, alphas: Floats) -> Floats:
    """A row for each seed: `np.random.default_rng(seed).dirichlet(alphas)`."""
    if _OPEN.order is None or alphas.max() < _LEAST_FOR_GAMMAS:
        return np.array([np.random.default_rng(seed).dirichlet(alphas) for seed in seeds.tolist()])
    return _fill_dirichlet(_OPEN.generator, _OPEN.state, _OPEN.order, _seed_words(seeds), alphas)

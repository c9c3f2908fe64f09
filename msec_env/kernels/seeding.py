"""`np.random.default_rng(seed)` for many seeds, at a fraction of the cost of making each."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from . import compiled

_LOW = 0xFFFFFFFF
_PCG_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645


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


def seeded_generators(seeds: Array) -> Iterator[np.random.Generator]:
    """One generator, put in each seed's state in turn."""
    bits = np.random.PCG64(0)
    generator, form = np.random.Generator(bits), bits.state
    for high, low, stream_high, stream_low in _seed_words(seeds).tolist():
        step = (stream_high << 65 | stream_low << 1 | 1) % 2**128
        state = ((step + (high << 64 | low)) * _PCG_MULTIPLIER + step) % 2**128
        form["state"] = {"state": state, "inc": step}
        bits.state = form
        yield generator

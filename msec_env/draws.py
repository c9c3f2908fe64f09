"""Counter-based random numbers: a draw is a pure function of (seed, episode, position).

That is why the seed fixes the candidates whatever the actions, and why one env, the vector env
and `simulate` agree. Each function runs on Python ints, on uint64 arrays and inside kernels.
"""

import hashlib
from typing import Any

import numpy as np

from .utils.arrays import Array

BITS = 53
_MASK = 0xFFFFFFFFFFFFFFFF
_GOLDEN = 0x9E3779B97F4A7C15

# An episode's key has one independent branch for each use.
CANDIDATES, COINS, HORIZON, BUDGET, PRIOR, ENDING = range(6)
FORK = 2**62  # no stream has this many episodes, so a fork shares no draw with one


def unsigned(counter: int) -> Any:
    """A counter as it is. In a kernel it becomes a uint64: a signed one would spoil the key."""
    return counter


def branch(key: Any, counter: Any) -> Any:
    """Output number `counter` of SplitMix64 (Steele, Lea and Flood) started at `key`."""
    word = counter * _GOLDEN + key
    word += _GOLDEN
    word &= _MASK
    word ^= word >> 30
    word *= 0xBF58476D1CE4E5B9
    word &= _MASK
    word ^= word >> 27
    word *= 0x94D049BB133111EB
    word &= _MASK
    word ^= word >> 31
    return word


def random_bits(key: Any, counter: Any) -> Any:
    """A uniform integer below 2**BITS."""
    return branch(key, counter) >> (64 - BITS)


def uniform(key: Any, counter: Any) -> Any:
    """A uniform float in [0, 1)."""
    return random_bits(key, counter) * 0.5**BITS


def stream_of(seed: int) -> int:
    """The key whose branches are the episodes of an env with this seed."""
    stream: int = branch(seed & _MASK, 0)
    return stream if seed <= _MASK else branch(stream, stream_of(seed >> 64))


def candidate_bits(episode_key: int, horizon: int) -> Array:
    """The random bits behind each candidate of one episode."""
    bits: Array = random_bits(branch(episode_key, CANDIDATES), np.arange(horizon, dtype=np.uint64))
    return bits


def key_of(content: bytes) -> int:
    """A key that stands for this content."""
    return int.from_bytes(hashlib.blake2b(content, digest_size=8).digest())

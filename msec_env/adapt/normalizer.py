"""The frozen statistics of an observation normaliser."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..utils.arrays import Array, Floats, as_array
from ..utils.checks import InputError, brief


class Normalizer(NamedTuple):
    """Shows a network clip((observation − mean) / std, ±clip)."""

    mean: Floats
    std: Floats
    clip: float = np.inf

    def __call__(self, observations: Array) -> Floats:
        scaled = np.clip((observations - self.mean) / self.std, -self.clip, self.clip)
        return np.asarray(scaled, dtype=np.float32)


def _attribute(holder: Any, *names: str, default: Any = None) -> Any:
    """The first of these attributes, or keys, that `holder` has."""
    for name in names:
        found = holder.get(name) if isinstance(holder, Mapping) else getattr(holder, name, None)
        if found is not None:
            return found
    return default


def frozen_normalizer(source: Any, width: int) -> Normalizer:
    """A copy of the statistics in `source`, as they are now, for observations of this width.

    It is an env under Gymnasium's NormalizeObservation or SB3's VecNormalize, or an object or a
    mapping with `mean` and `var` or `std`, and perhaps `epsilon` and `clip`.
    """
    holder = _holder_of_statistics(source)
    if _attribute(holder, "norm_obs") is False:
        return Normalizer(np.zeros(width), np.ones(width))
    try:
        mean, std, clip = _read_statistics(holder, width)
    except (TypeError, ValueError):
        raise InputError(f"normalizer must have a mean and a var of {width} entries each") from None
    if not (np.isfinite(mean).all() and np.isfinite(std).all() and (std > 0).all() and clip > 0):
        raise InputError("normalizer must have a finite mean, and a positive var and clip")
    return Normalizer(mean, std, clip)


def observations_seen(source: Any) -> float:
    """How many observations went into the statistics in `source`; infinite if it does not say."""
    holder = _holder_of_statistics(source)
    if _attribute(holder, "norm_obs") is False:
        return np.inf
    count = _attribute(_attribute(holder, "obs_rms", default=holder), "count")
    return float(count) if isinstance(count, Real) else np.inf


def _holder_of_statistics(source: Any) -> Any:
    """`source`, or the wrapper inside it that normalises."""
    holder = source
    while _attribute(holder, "obs_rms", "mean", "norm_obs") is None:
        holder = _attribute(holder, "env", "venv")
        if holder is None:
            raise InputError(
                'normalizer must be a normalising env, or {"mean": ..., "var": ...} with perhaps '
                f'"epsilon" and "clip", got {brief(source)}'
            )
    return holder


def _read_statistics(holder: Any, width: int) -> Normalizer:
    """Under whichever names Gymnasium, SB3 or Tianshou gives them."""
    moments = _attribute(holder, "obs_rms", default=holder)

    def vector(name: str) -> Floats:
        return as_array(_attribute(moments, name)).astype(np.float64).reshape(width)

    if _attribute(moments, "var") is None:
        std = vector("std")
    else:
        epsilon = _attribute(holder, "epsilon", default=_attribute(moments, "eps", default=1e-8))
        std = np.sqrt(vector("var") + epsilon)
    clip = _attribute(holder, "clip_obs", "clip", default=_attribute(moments, "clip_max"))
    return Normalizer(vector("mean"), std, np.inf if clip is None else float(clip))

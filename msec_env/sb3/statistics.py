"""The statistics of SB3's `VecNormalize`: live on a model's env, or saved in a file."""

import pickle
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..policy.normalizer import Normalizer, frozen_normalizer
from ..utils.arrays import Array

_LARGEST_FILE = 2**24
_MOST_FILES = 200


def live_vec_normalize(model: Any) -> Any:
    """The `VecNormalize` around the model's env, or None."""
    return model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None


def live_normalizer(model: Any) -> Any:
    """The same, unless it scales only the rewards."""
    live = live_vec_normalize(model)
    return live if live is not None and live.norm_obs else None


def reward_scale(model: Any) -> float:
    """What the model's env divides its rewards by."""
    vec_normalize = live_vec_normalize(model)
    if vec_normalize is None or not vec_normalize.norm_reward:
        return 1.0
    return float((vec_normalize.ret_rms.var + vec_normalize.epsilon) ** 0.5)


class SavedStatistics:
    """A `VecNormalize` from a file.

    Attributes:
        normalizer: its statistics.
        latest: the last observations that it was given, before normalising; perhaps none.
    """

    def __init__(self, saved: Any, width: int) -> None:
        self._saved = saved
        self.normalizer = frozen_normalizer(saved, width)
        self.latest: Array = np.reshape(getattr(saved, "old_obs", ()), (-1, width))

    def one_update_earlier(self) -> Normalizer | None:
        """The statistics before `latest` was added, as a checkpoint's model last saw them."""
        moments, added = self._saved.obs_rms, len(self.latest)
        before = moments.count - added
        if not added or before < 1:
            return None
        # Chan's formula for the moments of two joined samples, solved for the earlier one.
        added_mean = self.latest.mean(axis=0).astype(np.float64)
        mean = (moments.mean * moments.count - added_mean * added) / before
        squares = moments.var * moments.count - self.latest.var(axis=0) * added
        squares -= (added_mean - mean) ** 2 * before * added / moments.count
        std = np.sqrt(np.maximum(squares / before, 0) + self._saved.epsilon)
        return Normalizer(mean, std, self.normalizer.clip)


class _Inert(SimpleNamespace):
    """Stands for any class or function in a pickle, and only keeps the attributes it is given."""

    def __init__(self, *arguments: Any) -> None:
        pass

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state if isinstance(state, dict) else {})


class _ArraysOnly(pickle.Unpickler):
    """Nobody named this file, so none of its code may run."""

    def find_class(self, module: str, name: str) -> Any:
        homes = ("numpy", "numpy.core.multiarray", "numpy._core.multiarray", "numpy._core.numeric")
        makers = ("ndarray", "dtype", "_reconstruct", "scalar", "_frombuffer")
        return super().find_class(module, name) if module in homes and name in makers else _Inert


def statistics_near(zip_path: Path, width: int) -> Iterator[tuple[Path, SavedStatistics]]:
    """Every `VecNormalize` saved near a model, the likeliest to be its own first."""
    for path in _places_near(zip_path):
        try:
            if path.stat().st_size < _LARGEST_FILE:
                with path.open("rb") as file:
                    saved = _ArraysOnly(file).load()
                if saved.norm_obs:
                    yield path, SavedStatistics(saved, width)
        except Exception:  # it is missing, or is some other pickle
            continue


def _places_near(zip_path: Path) -> list[Path]:
    folder, name = zip_path.parent, zip_path.stem
    prefix, *steps = name.rsplit("_", 2)
    of_a_checkpoint = folder / "_".join([prefix, "vecnormalize", *steps])
    of_rl_zoo = folder / name / "vecnormalize.pkl"
    return [
        Path(f"{of_a_checkpoint}.pkl"),
        folder / f"{name}.pkl",
        of_rl_zoo,
        *sorted(folder.glob("*.pkl"))[:_MOST_FILES],
        *sorted(folder.glob("*/vecnormalize.pkl"))[:_MOST_FILES],
    ]

"""Stable-Baselines3's files, read without running their code: a model's zip, and its statistics."""

import base64
import json
import pickle
import re
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..utils.arrays import Array
from ..utils.checks import InputError
from .normalizer import Normalizer, frozen_normalizer

_PICKLE = ":serialized:"
# Scoring needs no schedule, and a pickled function can crash another version of Python.
_NUMBERS_OR_SCHEDULES = {
    "learning_rate": 0.0,
    "lr_schedule": 0.0,
    "clip_range": 0.0,
    "clip_range_vf": None,
    "delta_std": 0.0,
}
_SCHEDULES_MADE_ANEW = ("exploration_schedule", "delta_std_schedule")
_ALGORITHM_OF_POLICY = {
    "MaskableActorCriticPolicy": "MaskablePPO",
    "RecurrentActorCriticPolicy": "RecurrentPPO",
    "QRDQNPolicy": "QRDQN",
    "DQNPolicy": "DQN",
    "ARSPolicy": "ARS",
}


class ZipHeader:
    """The attributes of the model in the zip at `path`, still packed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            with zipfile.ZipFile(path) as archive:
                self._attributes: dict[str, Any] = json.loads(archive.read("data"))
                has_system = "system_info.txt" in archive.namelist()
                system = archive.read("system_info.txt") if has_system else b""
            self.pickled_policy_class = base64.b64decode(self._attributes["policy_class"][_PICKLE])
        except (OSError, zipfile.BadZipFile, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is not a Stable-Baselines3 model: {error}") from None
        version = re.search(rb"Python: (\d+\.\d+)", system)
        self._python = version[1].decode() if version else None

    def stand_ins(self) -> dict[str, Any]:
        """What to load in place of the attributes that hold pickled code."""
        stand_ins: dict[str, Any] = {}
        for name, packed in self._attributes.items():
            if name in _NUMBERS_OR_SCHEDULES and isinstance(packed, dict):
                stand_ins[name] = _NUMBERS_OR_SCHEDULES[name]
            elif name in _SCHEDULES_MADE_ANEW:
                stand_ins[name] = None
            elif self._is_code_of_another_python(packed):
                if name in ("policy_class", "policy_kwargs"):
                    raise InputError(
                        f"{self._path} holds the code of its {name} as compiled by Python "
                        f"{self._python}: score it with that version, or define the class in a "
                        "module that can be imported"
                    )
                stand_ins[name] = None
        return stand_ins

    def _is_code_of_another_python(self, packed: Any) -> bool:
        this_python = f"{sys.version_info.major}.{sys.version_info.minor}"
        if self._python in (None, this_python) or not isinstance(packed, dict):
            return False
        return b"CodeType" in base64.b64decode(packed.get(_PICKLE, ""))

    def algorithm_name(self, policy_class: type) -> str:
        """A zip does not name its algorithm, but the policy's ancestors and the settings do."""
        ancestors = {base.__name__ for base in policy_class.__mro__}
        for ancestor, algorithm in _ALGORITHM_OF_POLICY.items():
            if ancestor in ancestors:
                return algorithm
        if "ActorCriticPolicy" not in ancestors:
            raise ValueError(
                f"its {policy_class.__name__} is of no algorithm with two discrete actions"
            )
        if "cg_max_steps" in self._attributes:
            return "TRPO"
        return "PPO" if "clip_range" in self._attributes else "A2C"


_LARGEST_FILE = 2**24
_MOST_FILES = 200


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

"""What an SB3 `.zip` says about its model, before any of it is unpickled."""

import base64
import json
import re
import sys
import zipfile
from pathlib import Path
from typing import Any

from ..utils.checks import InputError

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

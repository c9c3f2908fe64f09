"""Open a Stable-Baselines3 `.zip`, and find the normaliser's statistics that were saved with it."""

import base64
import json
import pickle
import re
import sys
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from msec_env import InputError, MemoryPolicy, Policy, Problem, View
from msec_env.extras import require_extra
from msec_env.policy.normalizer import Normalizer, frozen_normalizer
from msec_env.sb3.model import Model, model_policy
from msec_env.sb3.provenance import UnknownStatisticsError, explains_last_observations

from ..random_state import own_random_state

# Scoring needs no schedule, and a pickled function can crash another version of Python.
_SCHEDULES = ("learning_rate", "lr_schedule", "clip_range", "clip_range_vf", "delta_std")
_SCHEDULES_MADE_ANEW = ("exploration_schedule", "delta_std_schedule")


def _read_header(path: Path) -> tuple[dict[str, Any], str]:
    """The model's attributes, still packed, and the Python version that saved them."""
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
            has_system = "system_info.txt" in archive.namelist()
            system = archive.read("system_info.txt").decode(errors="replace") if has_system else ""
        data["policy_class"][":serialized:"]
    except (OSError, zipfile.BadZipFile, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a Stable-Baselines3 model: {error}") from None
    version = re.search(r"Python: (\d+\.\d+)", system)
    return data, version[1] if version else ""


def _stand_ins(path: Path, data: dict[str, Any], saved_by: str) -> dict[str, Any]:
    """What to use in place of the attributes that hold pickled code."""
    stand_ins: dict[str, Any] = {
        name: 0.0 for name in _SCHEDULES if isinstance(data.get(name), dict)
    }
    stand_ins |= {name: None for name in _SCHEDULES_MADE_ANEW if name in data}
    if "clip_range_vf" in stand_ins:
        stand_ins["clip_range_vf"] = None
    if saved_by in ("", "{}.{}".format(*sys.version_info)):
        return stand_ins
    for name, packed in data.items():
        pickled = packed.get(":serialized:", "") if isinstance(packed, dict) else ""
        if name not in stand_ins and b"CodeType" in base64.b64decode(pickled):
            if name in ("policy_class", "policy_kwargs"):
                raise InputError(
                    f"{path} holds the code of its {name} as compiled by Python {saved_by}: score "
                    "it with that version, or define the class in a module that can be imported"
                )
            stand_ins[name] = None
    return stand_ins


def _algorithm(data: dict[str, Any], policy: type) -> Any:
    """By the policy's ancestors and the settings saved, since a zip does not name its algorithm."""
    from sb3_contrib import ARS, QRDQN, TRPO, MaskablePPO, RecurrentPPO
    from stable_baselines3 import A2C, DQN, PPO

    ancestors = {base.__name__ for base in policy.__mro__}
    kinds = {
        "MaskableActorCriticPolicy": MaskablePPO,
        "RecurrentActorCriticPolicy": RecurrentPPO,
        "QRDQNPolicy": QRDQN,
        "DQNPolicy": DQN,
        "ARSPolicy": ARS,
        "ActorCriticPolicy": TRPO
        if "cg_max_steps" in data
        else PPO
        if "clip_range" in data
        else A2C,
    }
    if found := [kind for name, kind in kinds.items() if name in ancestors]:
        return found[0]
    raise ValueError(f"its {policy.__name__} is of no algorithm with two discrete actions")


def load_sb3_zip(path: Path) -> Any:
    """The model in an SB3 `.zip`. Loading it unpickles, and so runs, whatever the file holds."""
    data, saved_by = _read_header(path)
    require_extra("train", "Opening an SB3 .zip")
    stand_ins = _stand_ins(path, data, saved_by)
    try:
        policy = pickle.loads(base64.b64decode(data["policy_class"][":serialized:"]))
        with own_random_state(), warnings.catch_warnings(action="ignore"):
            return _algorithm(data, policy).load(path, device="cpu", custom_objects=stand_ins)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"{path} needs a class of its author's that cannot be imported here: {error}"
        ) from None
    except Exception as error:  # unpickling can fail in any way
        raise InputError(f"{path} cannot be loaded: {type(error).__name__}: {error}") from None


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


def _statistics_beside(path: Path, width: int) -> Iterator[Normalizer]:
    """Where RL Zoo, SB3's checkpoints and its manual put them, and then any others nearby."""
    places = [path.with_suffix("") / "vecnormalize.pkl", *sorted(path.parent.glob("*.pkl"))[:200]]
    checkpoint = re.sub(r"_(\d+_steps)$", r"_vecnormalize_\1", path.stem)
    places.sort(key=lambda place: place.stem not in (checkpoint, path.stem))
    for place in [*places, *sorted(path.parent.glob("*/vecnormalize.pkl"))[:200]]:
        try:
            if place.stat().st_size < 2**24:
                with place.open("rb") as file:
                    found = _ArraysOnly(file).load()
                if hasattr(found, "obs_rms"):
                    yield frozen_normalizer(found, width)
        except Exception:  # it is missing, or is some other pickle
            continue


def zipped_policy(path: Path, model: Any, problem: Problem) -> Policy | MemoryPolicy:
    """The greedy policy of the model from `path`, behind its normaliser if it had one."""
    try:
        return model_policy(Model(model, problem))
    except UnknownStatisticsError:
        view = View.matching(model.observation_space, problem)
        for normalizer in _statistics_beside(path, view.width):
            if explains_last_observations(model, view, normalizer):
                return model_policy(Model(model, problem, normalizer=normalizer._asdict()))
        raise

"""A Stable-Baselines3 model as a policy with an exact regret."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from msec_env import InputError, MemoryPolicy, Problem, View
from msec_env.arrays import Array
from msec_env.checks import brief
from msec_env.extras import require_extra
from msec_env.policy.adapters import as_policy, as_trained
from msec_env.problem import checked_problem

from .view_policy import ViewPolicy


class SB3Policy(ViewPolicy):
    """`model`, shown each state through the view that it was trained on.

    `observation` is checked against the model's observation space, or else read from it. With
    `deterministic=False` the policy samples as in training, and is scored by its probabilities.
    """

    def __init__(
        self,
        model: Any,
        problem: Problem,
        observation: str | None = None,
        deterministic: bool = True,
        seed: int | None = None,
    ) -> None:
        if not hasattr(model, "observation_space") or not hasattr(model, "policy"):
            raise InputError(f"model must be a Stable-Baselines3 model, got {brief(model)}")
        view = View.matching(model.observation_space, checked_problem(problem), observation)
        if isinstance(as_policy(model, problem), MemoryPolicy):
            raise InputError(
                "model has memory (it is recurrent, or sees counts), so it has no exact regret: "
                "pass the model itself to simulate"
            )
        super().__init__(view, seed)
        self.model, self.deterministic = model, deterministic

    def chances(self, observations: Array) -> Array:
        import torch

        network, inputs = self.model.policy, as_trained(self.model, observations)
        if self.deterministic or not hasattr(network, "get_distribution"):
            greedy = np.asarray(self.model.predict(inputs, deterministic=True)[0], np.float64)
            exploring = 0.0 if self.deterministic else float(self.model.exploration_rate)
            return greedy * (1 - exploring) + exploring / 2
        with torch.no_grad():
            actions = network.get_distribution(network.obs_to_tensor(inputs)[0])
        return np.asarray(actions.distribution.probs[:, 1].cpu(), dtype=np.float64)


def load_sb3_zip(path: Path) -> Any:
    """The model in an SB3 `.zip`. Loading it unpickles, and so runs, whatever the file holds."""
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
        module = data["policy_class"]["__module__"]
    except (OSError, zipfile.BadZipFile, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a Stable-Baselines3 model: {error}") from None
    require_extra("train", "Opening an SB3 .zip")
    from sb3_contrib import QRDQN, MaskablePPO, RecurrentPPO
    from stable_baselines3 import A2C, DQN, PPO

    kinds: dict[str, Any] = {
        ".maskable.": MaskablePPO,
        ".recurrent.": RecurrentPPO,
        ".qrdqn.": QRDQN,
        ".dqn.": DQN,
    }
    usual = PPO if "clip_range" in data else A2C
    algorithm = next((kind for marker, kind in kinds.items() if marker in module), usual)
    try:
        return algorithm.load(path, device="cpu")
    except Exception as error:  # unpickling can fail in any way
        raise InputError(f"{path} cannot be loaded as {algorithm.__name__}: {error}") from None

"""The environments, registered on import. The vector forms load numba when first made."""

import gymnasium as gym

from .single import MultiSecretaryEnv, MultiSecretaryUnknownEnv
from .training import TRAINING_DEFAULTS, TRAINING_ID

__all__ = ["MultiSecretaryEnv", "MultiSecretaryUnknownEnv"]

for _name in ("MultiSecretary", "MultiSecretaryUnknown"):
    gym.register(
        id=f"{_name}-v0",
        entry_point=f"msec_env.envs.single:{_name}Env",
        vector_entry_point=f"msec_env.envs.vector:{_name}VectorEnv",
    )


gym.register(
    id=TRAINING_ID,
    entry_point="msec_env.envs.training:training_env",
    vector_entry_point="msec_env.envs.training:training_vector_env",
    kwargs=TRAINING_DEFAULTS,
)

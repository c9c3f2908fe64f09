"""Many libraries' models have a `predict`. Only one that works as SB3's does is a policy."""

from typing import Any

import numpy as np

from ..utils.checks import InputError
from ..utils.random_state import own_random_state
from ..views import View
from .parameters import parameters_of


def check_predicts_as_sb3(model: Any, view: View) -> None:
    """Refuse a model whose `predict` does not take a state, and give (actions, state)."""
    if "state" in (parameter.name for parameter in parameters_of(model.predict)):
        return
    observations = np.ones((1, view.width), view.dtype)
    try:
        with own_random_state():
            answer = model.predict(
                observations, state=None, episode_start=np.ones(1, bool), deterministic=True
            )
    except Exception:  # each library has errors of its own
        answer = None
    if not (isinstance(answer, tuple | list) and len(answer) == 2):
        raise InputError(
            f"the predict of {type(model).__name__} does not work as Stable-Baselines3's does. Say "
            "what it sees and what it returns, as in msec_agents.ObservationPolicy(model.predict, "
            'problem, observation="raw", output="actions")'
        )

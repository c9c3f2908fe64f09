"""Look through a model's live env for a wrapper that changes what the model sees or may do.

Wrappers can have state, so they are only ever tried out as copies.
"""

import copy
import sys
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from ..arrays import Array
from ..views import View

_PROBED_ACTIONS = [np.array(action) for action in (0, 1, 1, 0)]
_MASK_STEPS = 300
# These act on the world when they are stepped, and no mask depends on them.
_RECORDERS = ("Monitor", "RecordVideo", "HumanRendering", "RenderCollection")
# These would change if they were asked, and a copy cannot be had from another process.
_STATEFUL = (
    gym.wrappers.NormalizeObservation,
    gym.wrappers.DelayObservation,
    gym.wrappers.StickyAction,
)


def _layers(env: Any, inner: str) -> Iterator[Any]:
    """An env and all that it wraps, outermost first. `inner` names the link between them."""
    while env is not None:
        yield env
        env = vars(env).get(inner)


def _copied(env: Any) -> Any:
    """A copy of one wrapped env, without recorders. What cannot be copied is shared."""
    *wrappers, copied = _layers(env, "env")
    originals_to_copies: dict[int, Any] = {}
    copied = copy.deepcopy(copied, originals_to_copies)
    for wrapper in reversed(wrappers):
        if type(wrapper).__name__ not in _RECORDERS:
            copied = copy.copy(wrapper)
            originals_to_copies[id(wrapper)] = copied
            for name, value in vars(wrapper).items():
                try:
                    vars(copied)[name] = copy.deepcopy(value, originals_to_copies)
                except (TypeError, RuntimeError, ValueError):  # a file, a lock or a live tensor
                    continue
        originals_to_copies[id(wrapper)] = copied
    return copied


def altering_wrapper(vec_env: Any, view: View) -> str | None:
    """The name of a wrapper, around or under the vector env, that changes what passes."""
    *around, core = _layers(vec_env, "venv")
    names = [type(wrapper).__name__ for wrapper in around]
    if "VecFrameStack" in names:
        return "VecFrameStack"
    if names.count("VecNormalize") > 1:
        return "a second VecNormalize"
    any_state = np.array([7, 3, view.highest / 3, *[1] * (view.state_width - 3)], dtype=np.float64)
    observation = view.observe(any_state)
    if hasattr(core, "envs"):
        return _altering_in_this_process(core.envs[0], observation)
    if getattr(core, "closed", False):
        return None
    return _altering_in_another_process(core, observation)


def _altering_in_this_process(env: Any, observation: Array) -> str | None:
    altering_kinds = (gym.ObservationWrapper, gym.ActionWrapper)
    if not any(isinstance(layer, altering_kinds) for layer in _layers(env, "env")):
        return None
    for wrapper in _layers(_copied(env), "env"):
        changes_it = False
        if isinstance(wrapper, gym.ObservationWrapper):
            changes_it = not np.array_equal(wrapper.observation(observation.copy()), observation)
        elif isinstance(wrapper, gym.ActionWrapper):
            # Many times over, since some wrappers change an action only now and then.
            actions = _PROBED_ACTIONS * 50
            changes_it = any(wrapper.action(action.copy()) != action for action in actions)
        if changes_it:
            return type(wrapper).__name__
    return None


def _altering_in_another_process(core: Any, observation: Array) -> str | None:
    for kind in _STATEFUL:
        if core.env_is_wrapped(kind, 0)[0]:
            return kind.__name__
    if core.env_is_wrapped(gym.ObservationWrapper, 0)[0]:
        passed = core.env_method("observation", observation, indices=0)[0]
        if not np.array_equal(passed, observation):
            return "an ObservationWrapper"
    if core.env_is_wrapped(gym.ActionWrapper, 0)[0]:
        for action in _PROBED_ACTIONS:
            if not np.array_equal(core.env_method("action", action, indices=0)[0], action):
                return "an ActionWrapper"
    return None


def obeys_masks(model: Any) -> bool:
    """Whether this is MaskablePPO, the one algorithm that asks its env for masks."""
    ancestors = type(getattr(model, "policy", model)).__mro__
    return any(base.__name__ == "MaskableActorCriticPolicy" for base in ancestors)


def has_a_mask_of_its_own(model: Any) -> bool:
    """Whether the model's env forbids a choice that ours allows, in training or when tried out."""
    if not obeys_masks(model) or getattr(model, "env", None) is None:
        return False
    if _last_rollout_was_masked(model):
        return True
    *_, core = _layers(model.env, "venv")
    if hasattr(core, "envs"):
        return _forbids_a_choice(core.envs[0])
    # Another process's mask cannot be tried out, and a loaded model has no rollout to show it.
    was_loaded = model._last_obs is None and model.num_timesteps > 0
    maskers = sys.modules.get("sb3_contrib.common.wrappers")
    return bool(was_loaded and maskers and core.env_is_wrapped(maskers.ActionMasker, 0)[0])


def _last_rollout_was_masked(model: Any) -> bool:
    masks = getattr(getattr(model, "rollout_buffer", None), "action_masks", None)
    if masks is None:
        return False
    may_reject, may_accept = np.reshape(masks, (-1, 2)).T
    # With a budget of 0 our own mask forbids accepting, and then it does so every time.
    return bool(not may_reject.all() or (may_accept.any() and not may_accept.all()))


def _forbids_a_choice(env: Any) -> bool:
    """Play a copy of the env, and compare its mask at each step with our own."""
    *wrappers, _ = _layers(env, "env")
    if not any(hasattr(wrapper, "action_masks") for wrapper in wrappers):
        return False
    env = _copied(env)
    coins = np.random.default_rng(0)
    env.reset(seed=0)
    # Masks often depend on the budget, so the episodes spend it at different speeds.
    for eagerness in (0.5, 0.1, 0.9, 0.0, 1.0):
        for _ in range(_MASK_STEPS):
            mask = np.asarray(env.get_wrapper_attr("action_masks")(), dtype=bool).ravel()
            if (env.unwrapped.action_masks() & ~mask).any():
                return True
            _, _, terminated, truncated, _ = env.step(int(coins.random() < eagerness))
            if terminated or truncated:
                env.reset()
    return False

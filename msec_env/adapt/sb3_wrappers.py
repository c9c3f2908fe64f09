"""Look at the wrappers around a user's env, and say what they may do to the game.

Nothing here steps, resets or copies an env. A layer is vouched for only if all the code that play
passes through is a library's, and `tests/agents/sb3/test_library_wrappers.py` has played its class.
"""

from enum import Enum, auto
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ..envs.fixed import FixedArguments
from ..envs.layers import is_an_env, layers_of
from ..policy.calling import OUR_PACKAGES, is_our_code
from ..policy.notes import CHECK_IT, Note
from ..utils.arrays import as_array
from ..utils.checks import InputError
from ..views.view import View
from .normalizer import Normalizer, frozen_normalizer, observations_seen

_LIBRARIES = ("gymnasium", "stable_baselines3", "sb3_contrib", *OUR_PACKAGES)

# Libraries' classes, by name. Gymnasium's vector wrappers share the names of its single ones.
HARMLESS = {
    *("Wrapper", "ActionWrapper", "ObservationWrapper", "RewardWrapper", "VecEnvWrapper"),
    *("VectorWrapper", "VectorActionWrapper", "VectorObservationWrapper", "VectorRewardWrapper"),
    *("DummyVecEnv", "SubprocVecEnv", "SyncVectorEnv", "AsyncVectorEnv"),
    *("Autoreset", "OrderEnforcing", "PassiveEnvChecker", "VecCheckNan", "FlattenObservation"),
    *("Monitor", "VecMonitor", "RecordEpisodeStatistics", "DictInfoToList"),
    *("ClipReward", "ClipRewardEnv", "NormalizeReward"),
    *("TransformReward", "VectorizeTransformReward"),
    *("AddWhiteNoise", "ObstructView", "RenderCollection", "RecordVideo", "VecVideoRecorder"),
}
CHANGE_ACTIONS = {"MaxAndSkipEnv", "MaxAndSkipObservation", "RepeatAction", "StickyAction"}
CHANGE_OBSERVATIONS = {
    *("DelayObservation", "FrameStackObservation", "VecFrameStack", "AddRenderObservation"),
    *("DiscretizeObservation", "RescaleObservation", "ReshapeObservation"),
    *("TimeAwareObservation", "TimeFeatureWrapper"),
}

_BESIDE_PLAY = {"reward", "rewards", "normalize_reward", "render", "get_images", "close", "spec"}
_FOR_MASKS = {"action_masks", "env_method", "get_attr", "get_wrapper_attr", "__getattr__"}


class Effect(Enum):
    """What a layer does to play. The values end a sentence about the layer."""

    NONE = auto()
    NORMALISES = auto()
    CHANGES_ACTIONS = "does not pass each action on, one for one"
    CHANGES_OBSERVATIONS = "changes the observations"
    CUTS_EPISODES_SHORT = "ends episodes before the horizon"
    MAY_CHANGE_OBSERVATIONS = "may change the observations"
    UNKNOWN = "may change what is played"


UNKNOWN_EFFECTS = Effect.UNKNOWN, Effect.MAY_CHANGE_OBSERVATIONS


class Finding(NamedTuple):
    """One layer's name and effect. `clip` is where it clips normalised observations."""

    name: str
    effect: Effect
    clip: float = np.inf


class Stack(NamedTuple):
    """What stands between an agent and our envs, and the views and rewards of those envs."""

    findings: list[Finding]
    views: list[View]
    rewards: frozenset[str] = frozenset()

    def named(self, *effects: Effect) -> list[str]:
        """The layers with any of these effects."""
        return [found.name for found in self.findings if found.effect in effects]

    def described(self, *effects: Effect) -> list[str]:
        """The same, each with what it does."""
        found = (found for found in self.findings if found.effect in effects)
        return [f"{name}, which {effect.value}" for name, effect, _ in found]

    @property
    def clip(self) -> float:
        """Where the observations are clipped after their normaliser."""
        return min((found.clip for found in self.findings), default=np.inf)

    def warnings(self, *effects: Effect) -> list[Note]:
        """A note on the layers that cannot be vouched for, and on any with these effects."""
        layers = self.described(*UNKNOWN_EFFECTS, Effect.CUTS_EPISODES_SHORT, *effects)
        text = f"was scored without {', and without '.join(layers)}. {CHECK_IT}"
        return [Note(text, warns=True)] if layers else []


class StackCheck(NamedTuple):
    """Looks at a stack of wrappers, with the envs inside any vector env.

    Attributes:
        masks: whether the agent asks its env for action masks.
        finds_clips: whether the user has made the env's normaliser a part of the policy. A
            `TransformObservation` after that is then a part too, and its function is called.
    """

    masks: bool = False
    finds_clips: bool = False

    def look_at(self, env: Any) -> Stack:
        """A finding for each layer."""
        layers = layers_of(env)
        stacks = self._inside(layers[-1])
        findings = list(dict.fromkeys(found for stack in stacks for found in stack.findings))
        views = list(dict.fromkeys(view for stack in stacks for view in stack.views))
        rewards = frozenset(reward for stack in stacks for reward in stack.rewards)
        for layer in reversed(layers):  # from the inside out, as the observations go
            is_normalised = any(found.effect is Effect.NORMALISES for found in findings)
            findings.append(self._finding(layer, layers[-1], is_normalised))
        return Stack(findings, views, rewards)

    def _inside(self, core: Any) -> list[Stack]:
        if isinstance(core, FixedArguments):  # one of ours, single or vector
            return [Stack([], [core.view], frozenset([core.reward_name]))]
        if isinstance(vars(core).get("envs"), list):
            return [self.look_at(env) for env in core.envs]
        if _has_idle_workers(core):
            ask = core.env_method if hasattr(core, "env_method") else core.call
            if all(ask("has_wrapper_attr", "_with_its_wrappers")):  # or a worker would die
                return list(ask("_with_its_wrappers", self.look_at))
        unseen = f"whatever is inside its {type(core).__name__}"
        return [Stack([Finding(unseen, Effect.UNKNOWN)], [])]

    def _finding(self, layer: Any, core: Any, is_normalised: bool) -> Finding:
        library_class = _library_class_of(layer)
        kind, name = library_class.__name__, _name_of(layer)
        is_for_observations = isinstance(layer, gym.ObservationWrapper)
        unknown = Effect.MAY_CHANGE_OBSERVATIONS if is_for_observations else Effect.UNKNOWN
        if kind in CHANGE_ACTIONS:
            return Finding(name, Effect.CHANGES_ACTIONS)
        if kind in CHANGE_OBSERVATIONS or (kind == "DtypeObservation" and _loses_digits(layer)):
            return Finding(name, Effect.CHANGES_OBSERVATIONS)
        if self._overrides_play(layer, library_class):
            return Finding(name, unknown)
        if kind == "NormalizeObservation" or (kind == "VecNormalize" and layer.norm_obs):
            return Finding(f"a second {kind}" if is_normalised else kind, Effect.NORMALISES)
        if kind == "TimeLimit" and _is_below_the_horizon(layer, core):
            return Finding("its time limit (TimeLimit)", Effect.CUTS_EPISODES_SHORT)
        if kind == "TransformObservation" and is_normalised and self.finds_clips:
            return _as_a_clip(layer, name)

        is_harmless = (
            kind in HARMLESS
            or kind in ("DtypeObservation", "TimeLimit", "VecNormalize")  # as they are set here
            or (kind == "ActionMasker" and not self.masks)
            or is_our_code(library_class)
        )
        return Finding(name, Effect.NONE if is_harmless else unknown)

    def _overrides_play(self, layer: Any, library_class: type) -> bool:
        """Whether the layer or one of its classes has code of its own where play passes."""
        for holder in (layer, *type(layer).__mro__):
            for name, member in vars(holder).items():
                code = member.fget if isinstance(member, property) else member
                if not callable(code) or (holder is not layer and _is_of_a_library(code)):
                    continue
                if name in _FOR_MASKS:
                    is_in_play = self.masks
                else:
                    is_special = name.startswith("__")
                    is_in_play = hasattr(library_class, name) and not is_special
                if is_in_play and name not in _BESIDE_PLAY:
                    return True
        return False


def _is_of_a_library(code: Any) -> bool:
    return str(getattr(code, "__module__", "")).partition(".")[0] in _LIBRARIES


def _library_class_of(layer: Any) -> type:
    """Its class; or, for a user's subclass, the library's class that it extends."""
    return next(filter(_is_of_a_library, type(layer).__mro__), object)


def _name_of(layer: Any) -> str:
    for family in (gym.ActionWrapper, gym.ObservationWrapper):
        if isinstance(layer, family):
            return f"the {family.__name__} {type(layer).__name__}"
    is_a_wrapper = len(layers_of(layer)) > 1
    return f"the {'wrapper' if is_a_wrapper else 'env class'} {type(layer).__name__}"


def _has_idle_workers(core: Any) -> bool:
    has_workers = _library_class_of(core).__name__ in ("SubprocVecEnv", "AsyncVectorEnv")
    return has_workers and not core.closed and not getattr(core, "waiting", False)


def _loses_digits(cast: Any) -> bool:
    """Networks work in float32, so a cast to that changes nothing."""
    before, after = cast.env.observation_space.dtype, cast.observation_space.dtype
    return after.itemsize < 4 or not np.can_cast(before, after, "same_kind")


def _is_below_the_horizon(time_limit: Any, core: Any) -> bool:
    horizon = core.problem.most_candidates if isinstance(core, FixedArguments) else np.inf
    return bool(getattr(time_limit, "_max_episode_steps", 0) < horizon)


def _as_a_clip(transform: Any, name: str) -> Finding:
    """Whether its function clips to a range around 0, and does no more."""
    shape = transform.env.observation_space.shape
    numbers = np.sinh(np.linspace(-12, 12, 97)).astype(np.float32)
    inputs = np.resize(numbers, (len(numbers), *shape))
    try:
        outputs = np.array([as_array(transform.func(each.copy())) for each in inputs])
    except Exception:  # the function is the user's, and can fail in any way
        return Finding(name, Effect.UNKNOWN)
    largest = float(np.abs(outputs).max())
    if outputs.shape != inputs.shape or not np.allclose(outputs, inputs.clip(-largest, largest)):
        return Finding(name, Effect.CHANGES_OBSERVATIONS)
    return Finding(name, Effect.NONE, largest if largest < numbers.max() else np.inf)


def given_normalizer(source: Any, width: int) -> tuple[Normalizer, list[Note]]:
    """The statistics in a user's `normalizer=`, with any clip after them; and what is in doubt."""
    normalizer = frozen_normalizer(source, width)
    if not is_an_env(source):
        return normalizer, []

    stack = StackCheck(finds_clips=True).look_at(source)
    further_work = stack.described(Effect.CHANGES_OBSERVATIONS) + stack.named(Effect.NORMALISES)[1:]
    if further_work:
        raise InputError(
            f"normalizer is an env that does more than normalise once: it has {further_work[0]}. "
            "Do that work in your function, and pass the statistics alone, as "
            '{"mean": ..., "var": ...}'
        )
    notes = stack.warnings(Effect.CHANGES_ACTIONS)
    if observations_seen(source) < getattr(source, "num_envs", 1) + 1:
        text = (
            "was shown the statistics of a normalizer that was never stepped, so they are none "
            "that it was trained under: pass the env of its training, or VecNormalize.load"
        )
        notes.append(Note(text, warns=True))
    return normalizer._replace(clip=min(normalizer.clip, stack.clip)), notes

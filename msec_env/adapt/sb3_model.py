"""Objects with Stable-Baselines3's `predict` as policies."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete
from numpy.typing import ArrayLike

from ..envs.training import TRAINING_ID
from ..policy.base import MemoryPolicy, Policy
from ..policy.calling import checked_answer, parameters_of
from ..policy.notes import Adapter, Note
from ..problem import Problem
from ..utils.arrays import Array, Bools
from ..utils.checks import InputError
from ..utils.random_state import own_random_state
from ..views import View
from ..views.view import WRAPPER_REMEDY, shows_the_same
from .normalizer import Normalizer, frozen_normalizer, observations_seen
from .perceptron import Perceptron, is_stock, torch_layers
from .sb3_networks import (
    LIBRARIES,
    acting_modules,
    last_rollout_was_masked,
    live_normalizer,
    live_vec_normalize,
    mode_kept,
    obeys_masks,
)
from .sb3_observations import SavedObservations, could_show, is_unbounded
from .sb3_wrappers import UNKNOWN_EFFECTS, Effect, Stack, StackCheck, given_normalizer
from .viewing import ViewPolicy

_NO_ENV = "has no env to show its wrappers: check it with exact_regret(..., played=recorder)"


class Model:
    """A model with the view, and the normaliser if any, that it was trained behind.

    Making one refuses a model that is seen to have played another game than ours.

    Attributes:
        view: what to show the model on the problem.
        notes: what could not be seen.
    """

    def __init__(
        self, model: Any, problem: Problem, observation: str | None = None, normalizer: Any = None
    ) -> None:
        self.model = model
        self.notes: list[Note] = []
        self._frozen: Normalizer | None = None
        self._rewards: frozenset[str] = frozenset()
        self.is_of_sb3 = hasattr(model, "observation_space")
        if self.is_of_sb3:
            stack = _checked_stack(model, has_normalizer=normalizer is not None)
            self.view = _view_of(model, problem, stack, observation, normalizer is not None)
            self._rewards = stack.rewards
            self._take_statistics(normalizer, stack)
            is_shown = bool(stack.views) and not stack.named(Effect.MAY_CHANGE_OBSERVATIONS)
            self._check_its_training(problem, stack, is_named=bool(observation) or is_shown)
        else:  # it is no SB3 model, and keeps no evidence
            self.view = View.of(problem)
        _check_predicts_as_sb3(model, self.view)

    def _take_statistics(self, normalizer: Any, stack: Stack) -> None:
        live, normalisers = live_normalizer(self.model), stack.named(Effect.NORMALISES)
        if normalizer is not None:
            given, self.notes = given_normalizer(normalizer, self.view.width)
            self._frozen = given._replace(clip=min(given.clip, stack.clip))
        elif normalisers and live is None:
            raise InputError(
                f"the model was not trained on an observation view, but behind {normalisers[0]}: "
                "pass SB3Policy(model, problem, normalizer=env)"
            )
        if normalizer is None and live is None:
            return

        seen = observations_seen(live if normalizer is None else normalizer)
        steps = getattr(self.model, "num_timesteps", 0)
        if normalizer is None and seen < 1 <= steps:
            raise InputError(
                "the model's VecNormalize has seen no observations, so it is not the one that "
                "the model was trained under: restore that with VecNormalize.load"
            )
        if seen < steps / 10:
            text = (
                f"trained for {steps:,} steps, but its normalizer has seen {seen:,.0f} "
                "observations: restore the one of its training with VecNormalize.load"
            )
            self.notes.append(Note(text, warns=True))

    def _check_its_training(self, problem: Problem, stack: Stack, is_named: bool) -> None:
        model, view = self.model, self.view
        has_normalizer = self._frozen is not None or live_normalizer(model) is not None
        saved = SavedObservations(model, view, problem, is_named)
        saved.check(has_normalizer)

        self.notes += [note for note in stack.warnings() if note not in self.notes]
        if getattr(model, "env", None) is None:
            self.notes.append(Note(_NO_ENV, is_a_guess=saved.last is None))
        was_loaded_onto_an_env = saved.last is None and saved.original is not None
        # An on-policy model keeps originals only under a VecNormalize, and one that its env still
        # has is taken to be that one.
        has_it_still = live_vec_normalize(model) is not None and not hasattr(model, "replay_buffer")
        if was_loaded_onto_an_env and not has_normalizer and not has_it_still:
            text = (
                "was loaded onto an env, which erases whether it was trained under VecNormalize's "
                "norm_obs, and is scored without: to have that checked, load it with no env"
            )
            self.notes.append(Note(text, warns=True))

        if stack.views:
            others = [own for own in stack.views if not shows_the_same(view, own)]
            which = f" ({view.differences_from(others[0])})" if others else None
        else:
            which = "" if _has_other_bounds(model.observation_space, view) else None
        if which is not None:
            text = (
                f"was shown the {view.name} view with this problem's constants{which}, not with "
                "those of its training: for those, pass SB3Policy(model, the problem that it was "
                "trained on)"
            )
            self.notes.append(Note(text))

    def _live_normalizer(self) -> Any:
        """The `VecNormalize` of the model's env, unless the user gave statistics."""
        return live_normalizer(self.model) if self._frozen is None else None

    def normalizer(self) -> Normalizer | None:
        """The statistics as they are now: those of a model in training move."""
        live = self._live_normalizer()
        return self._frozen if live is None else frozen_normalizer(live, self.view.width)

    def inputs(self, observations: Array) -> Array:
        """Observations of the view, as the model saw them."""
        live = self._live_normalizer()
        if live is not None:
            return np.asarray(live.normalize_obs(observations))
        return observations if self._frozen is None else self._frozen(observations)

    def predict(self, inputs: Array, **options: Any) -> Any:
        """The model's own (actions, state), with no trace left in it."""
        with mode_kept(self.model):
            return self.model.predict(inputs, **options)

    def actions_in_turn(self, observations: Array) -> Array:
        """Its greedy actions, if these rows were one episode."""
        actions, state = [], None
        for row in self.inputs(observations):
            action, state = self.predict(row[None], state=state, deterministic=True)
            actions.append(action[0])
        return np.array(actions)

    def describe_view(self) -> str:
        """What the model is shown, for a report."""
        return self.view.name if self.normalizer() is None else f"{self.view.name}, normalised"

    def advice_on_training(self) -> str | None:
        """For a model that has learned nothing: the causes that we can see, and the remedy."""
        if not self.is_of_sb3:
            return None
        causes = []
        gamma = getattr(self.model, "gamma", 1)
        if gamma < 1 and self._rewards != {"regret"}:
            reward = "with the ability reward" if self._rewards else "if its reward was the ability"
            causes.append(
                f"gamma is {gamma:g}, and {reward} any gamma below 1 makes it best to take early "
                "candidates, however well it learns"
            )
        if "ability" in self._rewards:
            causes.append("the ability reward pays for accepting at once, and charges much later")
        if self.view.kind.is_the_state and self.normalizer() is None:
            causes.append(f"the {self.view.name} view has large numbers, which drown the ability")
        causes = causes or ["it may have trained too little, or on episodes that were too long"]
        return (
            f"Likely causes: {'; '.join(causes)}. {TRAINING_ID} is the same game, with a view, "
            "a reward and short episodes that SB3's defaults learn in 50,000 steps"
        )

    def has_memory(self) -> bool:
        """Whether it keeps more of the episode than its view shows."""
        # Without a space it is no SB3 model, and nothing shows that it has no memory.
        if not self.is_of_sb3:
            return True
        probe = np.zeros((1, self.view.width), self.view.dtype)
        _, state = self.predict(probe, deterministic=True)
        return state is not None

    def perceptron(self) -> Perceptron | None:
        """The weights of a stock MlpPolicy."""
        live = self._live_normalizer()
        if live is not None and not is_stock(live, *LIBRARIES):
            return None
        modules = acting_modules(self.model)
        layers = None if modules is None else torch_layers(modules)
        if layers is None or len(layers[0].weight) != self.view.width:  # as under one-hot inputs
            return None
        return Perceptron(layers, self.normalizer())


class GreedyModel(ViewPolicy, Adapter):
    """A model without memory, taking the action that it scores highest."""

    borrowed = True

    def __init__(self, trained: Model, seed: int | None = None) -> None:
        super().__init__(trained.view, seed)
        self.trained = trained
        self.model = self.agent = trained.model

    def decide(self, inputs: Array) -> Array:
        """The chance of accepting for each row of the model's own inputs."""
        return checked_answer(self.trained.predict(inputs, deterministic=True)[0], (len(inputs),))

    def chances(self, observations: Array) -> Array:
        return self.decide(self.trained.inputs(observations))

    def _chances_in_env(self, observations: Array) -> Array:
        # The model's own env has normalised them already, and a plain env has not.
        rows = observations.astype(np.float64)
        are_plain = could_show(self.view, rows) and rows[:, 0].min() > 0
        return self.chances(observations) if are_plain else self.decide(observations)

    def perceptron(self) -> Perceptron | None:
        return self.trained.perceptron()

    def describe_view(self) -> str:
        return self.trained.describe_view()

    def list_notes(self) -> list[Note]:
        return self.trained.notes


class RememberingModel(MemoryPolicy, Adapter):
    """A model that is recurrent, or does not say."""

    borrowed = True

    def __init__(self, trained: Model) -> None:
        self.trained, self.view, self.agent = trained, trained.view, trained.model

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> Any:
        inputs = self.trained.inputs(np.asarray(observation))
        return self.trained.predict(
            inputs, state=state, episode_start=episode_start, deterministic=deterministic
        )

    def describe_view(self) -> str:
        return self.trained.describe_view()

    def list_notes(self) -> list[Note]:
        return self.trained.notes


def model_policy(trained: Model) -> Policy | MemoryPolicy:
    """The model's greedy policy."""
    return RememberingModel(trained) if trained.has_memory() else GreedyModel(trained)


def _checked_stack(model: Any, has_normalizer: bool) -> Stack:
    """What stands between the model and our envs, unless it is known to change the game."""
    actions = getattr(model, "action_space", Discrete(2))
    if actions != Discrete(2):
        raise InputError(
            f"the model was trained on the action space {actions}, where ours is Discrete(2): "
            "turn its actions into 0 or 1 in a function, and score that with "
            "msec_agents.ObservationPolicy(function, problem, observation=..., output='actions'). "
            "Or play it inside RecordDecisions, and use review"
        )
    if getattr(model, "env", None) is None:
        return Stack([], [])

    stack = StackCheck(masks=obeys_masks(model), finds_clips=has_normalizer).look_at(model.env)
    faults = stack.described(Effect.CHANGES_ACTIONS, Effect.CHANGES_OBSERVATIONS)
    normalisers = stack.named(Effect.NORMALISES)
    if len(normalisers) > 1:
        faults.append(" and ".join(normalisers))
    if len({view.name for view in stack.views}) > 1:
        faults.append("envs of several views")
    culprits = " or ".join(stack.named(*UNKNOWN_EFFECTS)) or "a wrapper"
    if last_rollout_was_masked(model):
        faults.append(f"{culprits}, whose action mask forbade choices which the env allows")
    if stack.views and model.observation_space.shape != (stack.views[0].width,):
        faults.append(f"{culprits}, which changes the observations")
    if faults:
        raise InputError(f"the model was trained behind {faults[0]}. {WRAPPER_REMEDY}")
    return stack


def _view_of(
    model: Any, problem: Problem, stack: Stack, name: str | None, has_normalizer: bool
) -> View:
    """That of the model's env; or else the one that its observation space suggests."""
    space = model.observation_space
    if stack.views:
        return View.matching(stack.views[0].space(), problem, name or stack.views[0].name)
    if name and has_normalizer and is_unbounded(space):
        return View.of(problem, name, counts=space.shape != (View.of(problem, name).width,))
    return View.matching(space, problem, name)


def _has_other_bounds(space: Any, view: View) -> bool:
    """Whether a model's space shows that its view scaled by other constants than this one."""
    if view.kind.is_the_state or not isinstance(space, Box) or is_unbounded(space):
        return False
    return not np.allclose([space.low, space.high], [view.space().low, view.space().high])


def _check_predicts_as_sb3(model: Any, view: View) -> None:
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

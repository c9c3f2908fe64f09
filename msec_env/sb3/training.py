"""How an SB3 model was trained: found by trying its env, or else from what the model kept."""

from typing import Any

import numpy as np
from gymnasium.spaces import Discrete

from ..policy.assumptions import Assumption, Doubt
from ..policy.normalizer import observations_seen
from ..problem import Problem
from ..trial.findings import FORBIDS_A_CHOICE, Checks, Finding
from ..trial.normalising import tried_normalizer
from ..trial.stack import try_stack
from ..utils.checks import InputError
from ..views.samples import shows_the_same
from ..views.view import WRAPPER_REMEDY, View
from .networks import last_rollout_was_masked, obeys_masks
from .provenance import Provenance, is_unbounded
from .statistics import live_normalizer


class Training:
    """Making one refuses a model that played another game than ours.

    Attributes:
        view: what to show the model on `problem`.
        normalizer: the statistics that the user gave, if any.
        assumptions: what could not be tried.
    """

    def __init__(self, model: Any, problem: Problem, name: str | None, normalizer: Any) -> None:
        live = live_normalizer(model)
        found = _try_its_env(model, live)
        seen = found.views[0] if found.views else None
        space = model.observation_space
        if seen is not None:
            self.view = View.matching(seen.space(), problem, name or seen.name)
        elif name and normalizer is not None and is_unbounded(space):
            has_counts = space.shape != (View.of(problem, name).width,)
            self.view = View.of(problem, name, counts=has_counts)
        else:
            self.view = View.matching(space, problem, name)

        self.normalizer = None
        self.assumptions: list[Assumption] = []
        if normalizer is not None:
            given, self.assumptions = tried_normalizer(normalizer, self.view.width)
            self.normalizer = given._replace(clip=min(given.clip, found.clip))
        elif found.normalisers and (live is None or found.clip < np.inf):
            raise InputError(
                f"the model was not trained on an observation view, but behind "
                f"{found.normalisers[0]}: pass SB3Policy(model, problem, normalizer=env)"
            )
        statistics = live if normalizer is None else normalizer
        provenance = Provenance(model, self.view, problem, view_was_named=bool(name or seen))
        self.assumptions += provenance.check(statistics is not None, found)
        if statistics is not None:
            self._check_are_old_enough(observations_seen(statistics), model, normalizer is None)
        if not all(shows_the_same(self.view, own) for own in found.views):
            text = (
                f"was shown the {self.view.name} view with this problem's constants "
                f"({self.view.differences_from(found.views[0])}), not with those of its training: "
                "for those, pass SB3Policy(model, the problem that it was trained on)"
            )
            self.assumptions.append(Assumption(text))

    def _check_are_old_enough(self, seen: float, model: Any, are_its_envs: bool) -> None:
        steps = getattr(model, "num_timesteps", 0)
        if are_its_envs and seen < 1 <= steps:
            raise InputError(
                "the model's VecNormalize has seen no observations, so it is not the one that "
                "the model was trained under: restore that with VecNormalize.load"
            )
        if seen < steps / 10:
            text = (
                f"trained for {steps:,} steps, but its normalizer has seen {seen:,.0f} "
                "observations: restore the one of its training with VecNormalize.load"
            )
            self.assumptions.append(Assumption(text, Doubt.ALWAYS))


def _try_its_env(model: Any, live: Any) -> Finding:
    actions = getattr(model, "action_space", Discrete(2))
    if actions != Discrete(2):
        raise InputError(
            f"the model was trained on the action space {actions}, where ours is Discrete(2): "
            "turn its actions into 0 or 1 in a function, and score that with "
            "msec_agents.ObservationPolicy(function, problem, observation=..., output='actions'). "
            "Or play it inside RecordDecisions, and use review"
        )
    if getattr(model, "env", None) is None:
        return Finding(untried=("it has no env",))
    found = try_stack(model.env, Checks(masks=obeys_masks(model), normalises_by=live))
    fault = found.fault
    if len(found.normalisers) > 1:
        fault = " and ".join(found.normalisers)
    elif len({view.name for view in found.views}) > 1:
        fault = "envs of several views"
    elif fault is None and last_rollout_was_masked(model):
        fault = f"a wrapper that {FORBIDS_A_CHOICE}"
    if fault:
        raise InputError(f"the model was trained behind {fault}. {WRAPPER_REMEDY}")
    return found

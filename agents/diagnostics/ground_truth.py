"""A learner's true value, true gradient and true error, where other benchmarks must sample them."""

from functools import cache
from typing import Any

import numpy as np

from msec_env import InputError, Problem, action_values
from msec_env.arrays import Array, Floats
from msec_env.checks import brief
from msec_env.policy.answers import checked_probabilities
from msec_env.policy.coerce import PolicyLike, markov_policy

from ..adapters.calling import Caller, evaluating, module_behind, tensor_for
from .state_grid import grid_observations, logit_gradients, solve_chances


def _logits(function: Any, observations: Array) -> Any:
    """The logit of accepting in each state, as a tensor with its graph."""
    if (module := module_behind(function)) is None:
        raise InputError(
            f"module must be a torch module, or a method of one, got {brief(function)}"
        )
    rows = observations.reshape(-1, observations.shape[-1])
    with evaluating(module):
        outputs = function(tensor_for(module, rows))
    if getattr(outputs, "shape", None) not in ((len(rows),), (len(rows), 1), (len(rows), 2)):
        raise InputError(f"module must return one or two logits a row, got {brief(outputs)}")
    logits = outputs[:, 1] - outputs[:, 0] if outputs.shape[1:] == (2,) else outputs
    if logits.isnan().any():
        raise InputError("module returned NaN")
    return logits.reshape(observations.shape[:-1]).double()


@cache
def _value_function() -> Any:
    import torch

    class Value(torch.autograd.Function):
        @staticmethod
        def forward(context: Any, chances: Any, problem: Problem) -> Any:
            solved = solve_chances(chances.detach().cpu().numpy(), problem)
            context.gradient = torch.from_numpy(solved.gradient).to(chances.device)
            return chances.new_tensor(solved.value)

        @staticmethod
        def backward(context: Any, outer: Any) -> Any:
            if torch.is_grad_enabled():  # a graph of this gradient would lack the chain's terms
                raise InputError("exact_value has a first derivative only: leave create_graph off")
            return outer * context.gradient, None

    return Value


def exact_value(module: Any, problem: Problem, observation: str = "ratio") -> Any:
    """The value of a torch module's sampling policy, as a scalar whose gradient is the true one.

    The module maps observations to logits: two (reject, accept), or one for accepting.
    """
    return _value_function().apply(
        _logits(module, grid_observations(problem, observation)).sigmoid(), problem
    )


def gradient_cosine(
    module: Any,
    problem: Problem,
    observation: str = "ratio",
    *,
    critic: Any = None,
    **sampling: Any,
) -> float:
    """How well one sampled policy gradient of a torch module points along the true one: −1 to 1.

    `critic` is a function of observations. `sampling` goes to `logit_gradients`.
    """
    import torch

    observations = grid_observations(problem, observation)
    values = None if critic is None else _on_grid(critic, observations)[..., 0]
    with torch.enable_grad():
        logits = _logits(module, observations)
    weights = logit_gradients(
        logits.detach().sigmoid().cpu().numpy(), problem, critic=values, **sampling
    )
    parameters = [it for it in module_behind(module).parameters() if it.requires_grad]
    gradients = []
    for weight in weights:
        parts = torch.autograd.grad(
            logits, parameters, logits.new_tensor(weight), retain_graph=True, allow_unused=True
        )
        gradients.append(torch.cat([part.flatten() for part in parts if part is not None]).double())
    true, sampled = gradients
    return float((true @ sampled / (true.norm() * sampled.norm()).clamp(min=1e-300)).clamp(-1, 1))


def _on_grid(function: Any, observations: Array) -> Floats:
    outputs = Caller(function)(observations.reshape(-1, observations.shape[-1]))
    return outputs.astype(np.float64).reshape(*observations.shape[:-1], -1)


def critic_error(
    critic: Any,
    policy: PolicyLike,
    problem: Problem,
    observation: str = "ratio",
    *,
    reward: str = "regret",
) -> float:
    """A critic's root-mean-square error from the policy's true values, weighted by its visits.

    `critic` is any function of observations that `ObservationPolicy` takes. It returns the state's
    value, or two action values, which are weighted by the policy's chances.
    """
    states, player = grid_observations(problem, "raw"), markov_policy(policy, problem)
    true = action_values(player, problem, reward)[1:, 1:]
    time, budget, ability = states.reshape(-1, 3).T
    chances = checked_probabilities(
        player.accept_probability, time.astype(np.int64), budget.astype(np.int64), ability
    ).reshape(states.shape[:-1])
    estimates, choices = (
        _on_grid(critic, grid_observations(problem, observation)),
        np.stack([1 - chances, chances], axis=-1),
    )
    if estimates.shape[-1] == 1:
        true = (choices * true).sum(axis=-1, keepdims=True)
    squares = (choices * (estimates - true) ** 2).sum(axis=-1)
    return float(np.sqrt(np.average(squares, weights=solve_chances(chances, problem).visits)))

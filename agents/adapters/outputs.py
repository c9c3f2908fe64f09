"""From what a network returns, in one column or two, to its chance of accepting."""

from collections.abc import Callable

import numpy as np

from msec_env import InputError
from msec_env.utils.arrays import Array, Bools
from msec_env.utils.checks import brief


def _from_logits(outputs: Array, deterministic: bool) -> Array:
    with np.errstate(invalid="ignore"):  # two infinite scores are a tie
        margin = outputs[:, 1] - outputs[:, 0] if outputs.shape[1] == 2 else outputs[:, 0]
    margin = np.nan_to_num(margin)
    return np.asarray(1.0 * (margin > 0) if deterministic else (1 + np.tanh(margin / 2)) / 2)


def _from_probabilities(outputs: Array, deterministic: bool) -> Array:
    fitting = could_be_probabilities(outputs)
    if not fitting.all():
        remedy = "for scores or Q-values, pass output='logits'"
        if outputs.shape[1] == 1 and nearly_probabilities(outputs):
            remedy = "if it only overshoots, clip its outputs with np.clip(outputs, 0, 1)"
        raise InputError(
            f"function returned {outputs[fitting.argmin()].tolist()}, which are no probabilities: "
            f"{remedy}"
        )
    accepting = np.minimum(outputs[:, -1], 1.0)
    rejecting = outputs[:, 0] if outputs.shape[1] == 2 else 0.5
    return 1.0 * (accepting > rejecting) if deterministic else accepting


def _from_actions(outputs: Array, deterministic: bool) -> Array:
    is_action = (outputs[:, 0] == 0) | (outputs[:, 0] == 1)
    if outputs.shape[1] != 1 or not is_action.all():
        raise InputError(
            "with output='actions' the function must return one 0 or 1 for each observation, got "
            f"{brief(outputs[is_action.argmin()].tolist())}"
        )
    return outputs[:, 0]


READERS: dict[str, Callable[[Array, bool], Array]] = {
    "logits": _from_logits,
    "probabilities": _from_probabilities,
    "actions": _from_actions,
}
"""For each value of `output`: a function of the outputs, and of whether the policy is greedy."""


def could_be_probabilities(outputs: Array) -> Bools:
    """For each row: whether it lies in [0, 1] and, if it has two columns, adds up to 1."""
    fitting = ((outputs >= 0) & (outputs <= 1 + 1e-6)).all(axis=1)
    if outputs.shape[1] == 2:
        fitting &= np.abs(outputs.sum(axis=1) - 1) <= 1e-2
    return np.asarray(fitting)


def nearly_probabilities(outputs: Array) -> bool:
    """Whether they lie no further outside [0, 1] than a regressor's on 0 and 1 do."""
    low, high = np.quantile(np.nan_to_num(outputs), [0.02, 0.98], method="nearest")
    return bool(low > -0.6 and high < 1.6)


def unclear_output() -> InputError:
    """The refusal to read as logits what may be probabilities."""
    return InputError(
        "the function's outputs all lie in [0, 1], so they may be probabilities, and read as "
        "logits they would be another policy: say which, with output='probabilities' or "
        "output='logits'"
    )

"""Take the statistics that a user gives as `normalizer=`, and try the env that they come in."""

from typing import Any

from ..envs.layers import is_an_env
from ..policy.assumptions import Assumption, Doubt
from ..policy.normalizer import Normalizer, frozen_normalizer, observations_seen
from ..utils.checks import InputError
from .findings import CHANGES_ACTIONS, Checks
from .stack import try_stack


def tried_normalizer(source: Any, width: int) -> tuple[Normalizer, list[Assumption]]:
    """The statistics in `source`, with any clip that its env adds; and what is doubtful in them."""
    normalizer = frozen_normalizer(source, width)
    if not is_an_env(source):
        return normalizer, []

    doubts = []
    if observations_seen(source) < getattr(source, "num_envs", 1) + 1:
        doubts.append(
            "was shown the statistics of a normalizer that was never stepped, so they are none "
            "that it was trained under: pass the env of its training, or VecNormalize.load"
        )
    found = try_stack(source, Checks())
    if found.fault and found.fault.endswith(CHANGES_ACTIONS):
        doubts.append(f"was scored without {found.fault}, in the env given as normalizer")
        found = try_stack(source, Checks(actions=False))
    if found.fault or len(found.normalisers) > 1:
        culprit = found.fault or " and ".join(found.normalisers)
        raise InputError(
            f"normalizer is an env that does more than normalise once: it has {culprit}. Do that "
            'work in your function, and pass the statistics alone, as {"mean": ..., "var": ...}'
        )
    clipped = normalizer._replace(clip=min(normalizer.clip, found.clip))
    return clipped, [Assumption(text, Doubt.ALWAYS) for text in doubts]

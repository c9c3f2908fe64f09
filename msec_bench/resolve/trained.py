"""What the benchmark needs to know of an agent that was trained elsewhere."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

from msec_env import InputError, Problem, as_distribution
from msec_env.distributions import DistributionLike
from msec_env.problem import checked_problem
from msec_env.utils.checks import brief, real_number, whole_number


@dataclass(frozen=True, eq=False)
class Trained:
    """One training run. Those of one `name` share a row of the leaderboard.

    Attributes:
        policy: a policy, or a function of the `Problem` that makes one.
        distribution: the one that it was trained on and plays; None plays them all.
        seed: tells it from the other runs on its distribution.
        decisions: how many accept-or-reject decisions its training simulated.
        curve, curve_problem: (steps, regret) pairs, and the instance that they were measured on.
        diagnosis: (steps, critic's error, gradient's cosine), as `GroundTruthCallback.history`.
        seconds: how long it trained.
        name: its row of the leaderboard.
    """

    policy: Any
    distribution: DistributionLike | None = None
    _: KW_ONLY
    seed: int | None = None
    decisions: int | None = None
    curve: Sequence[Sequence[float]] = ()
    curve_problem: Problem | None = None
    diagnosis: Sequence[Sequence[Any]] = ()
    seconds: float | None = None
    name: str = "agent"

    def __post_init__(self) -> None:
        checks: dict[str, Callable[[Any], Any]] = {
            "distribution": as_distribution,
            "curve_problem": checked_problem,
            "seed": partial(whole_number, "a run's seed"),
            "decisions": partial(whole_number, "decisions"),
            "seconds": partial(real_number, "seconds"),
        }
        for name, check in checks.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(getattr(self, name)))
        object.__setattr__(self, "curve", _checked_curve(self.curve))
        object.__setattr__(self, "diagnosis", list(map(_checked_diagnosis, self.diagnosis)))
        if self.curve and self.curve_problem is None:
            raise InputError("a curve needs curve_problem, the Problem that it was measured on")


def _checked_curve(curve: Any) -> list[list[float]]:
    try:
        pairs = [(steps, regret) for steps, regret in curve]
    except (TypeError, ValueError):
        raise InputError(f"curve must be (steps, regret) pairs, got {brief(curve)}") from None
    return [
        [whole_number("curve's steps", steps), real_number("curve's regret", regret)]
        for steps, regret in pairs
    ]


def _checked_diagnosis(point: Any) -> list[Any]:
    if not isinstance(point, Sequence) or len(point) != 3:
        raise InputError(f"diagnosis must be (steps, error, cosine) triples, got {brief(point)}")
    steps, *measures = point
    checked = [None if one is None else real_number("diagnosis", one, -1.0001) for one in measures]
    return [whole_number("diagnosis's steps", steps), *checked]

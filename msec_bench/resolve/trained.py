"""What the benchmark needs to know of an agent that was trained elsewhere."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from msec_env import InputError, Problem, as_distribution
from msec_env.checks import brief, real_number, whole_number
from msec_env.distributions import DistributionLike
from msec_env.problem import checked_problem


@dataclass(frozen=True, eq=False)
class Trained:
    """One training run. Those of one `name` share a row of the leaderboard.

    Attributes:
        policy: a policy, or a function of the `Problem` that makes one.
        distribution: the one that it was trained on and plays; None plays them all.
        seed: tells it from the other runs on its distribution.
        decisions: how many accept-or-reject decisions its training simulated.
        curve: (steps, regret) pairs, measured on `curve_problem`.
        diagnosis: (steps, critic's error, gradient's cosine), as `GroundTruthCallback.history`.
        seconds: how long it trained.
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
        checks: dict[str, Any] = {
            "distribution": lambda _, it: as_distribution(it),
            "curve_problem": lambda _, it: checked_problem(it),
            "seed": whole_number,
            "decisions": whole_number,
            "seconds": real_number,
        }
        for name, check in checks.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(name, getattr(self, name)))
        try:
            pairs = [(steps, regret) for steps, regret in self.curve]
        except (TypeError, ValueError):
            raise InputError(
                f"curve must be (steps, regret) pairs, got {brief(self.curve)}"
            ) from None
        points = [
            [whole_number("curve's steps", n), real_number("curve's regret", r)] for n, r in pairs
        ]
        object.__setattr__(self, "curve", points)
        object.__setattr__(self, "diagnosis", list(map(_checked_diagnosis, self.diagnosis)))
        if points and self.curve_problem is None:
            raise InputError("a curve needs curve_problem, the Problem that it was measured on")


def _checked_diagnosis(point: Any) -> list[Any]:
    if not isinstance(point, Sequence) or len(point) != 3:
        raise InputError(f"diagnosis must be (steps, error, cosine) triples, got {brief(point)}")
    measures = (it if it is None else real_number("diagnosis", it, -1.0001) for it in point[1:])
    return [whole_number("diagnosis's steps", point[0]), *measures]

"""One instance of the multi-secretary problem."""

from dataclasses import dataclass
from typing import Any

from .distributions import DISTRIBUTIONS, Distribution, DistributionLike, as_distribution
from .distributions.base import is_as_tested
from .distributions.dealer import check_attributes
from .utils.checks import InputError, brief, whole_number
from .utils.limits import MAX_BUDGET, MAX_HORIZON


@dataclass(frozen=True, init=False)
class Problem:
    """One instance: `horizon` candidates arrive from `distribution`, and `budget` may be accepted.

    Args:
        distribution: a name such as "uniform5", a distribution object, its plain form as a
            mapping, or a law of `scipy.stats`.
        horizon: n, the number of candidates. By default it is the length of a distribution that
            has one, and otherwise 1,000.
        budget: k, the most that may be accepted. It may be 0, or more than n.

    Raises:
        InputError: for an unknown distribution, or a size that is no whole number in range.

    >>> Problem(distribution="uniform5", horizon=100, budget=30).to_json()
    {'distribution': 'uniform5', 'horizon': 100, 'budget': 30}
    """

    distribution: Distribution
    horizon: int
    budget: int

    def __init__(
        self,
        *,
        distribution: DistributionLike = "uniform5",
        horizon: int | None = None,
        budget: int = 300,
    ) -> None:
        law = as_distribution(distribution)
        horizon = (law.length or 1000) if horizon is None else horizon
        horizon = law.checked_horizon(whole_number("horizon", horizon, 1, MAX_HORIZON))
        if not is_as_tested(law):
            check_attributes(law)
        object.__setattr__(self, "horizon", horizon)
        object.__setattr__(self, "budget", whole_number("budget", budget, 0, MAX_BUDGET))
        object.__setattr__(self, "distribution", law)

    @property
    def most_candidates(self) -> int:
        """The most that an episode can have: the horizon, unless that is a clock's estimate."""
        return self.distribution.most_candidates(self.horizon)

    @property
    def usable_budget(self) -> int:
        """The most candidates that can be accepted."""
        return min(self.budget, self.most_candidates)

    def to_json(self) -> dict[str, Any]:
        """JSON-plain keyword arguments that rebuild this problem."""
        law, name = self.distribution, self.distribution.name
        known = name in DISTRIBUTIONS and as_distribution(name) == law
        return {
            "distribution": name if known else law.to_json(),
            "horizon": self.horizon,
            "budget": self.budget,
        }

    def __str__(self) -> str:
        return f"{self.distribution}, horizon {self.horizon:,}, budget {self.budget:,}"


def checked_problem(problem: object) -> Problem:
    """`problem`, if it is one: an env or a name in its place is a common slip."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem must be a Problem, such as env.unwrapped.problem, got {brief(problem)}"
        )
    return problem

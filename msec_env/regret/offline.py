"""The two upper bounds: the offline sort, and its deterministic relaxation.

Both integrate over an ability x how many candidates above x are taken: E[min(N, k)] for the sort
and min(E[N], k) for the relaxation, where N counts the candidates above x.
"""

import numpy as np

from ..distributions import Distribution, finite_part
from ..distributions.checker import require_true_claims
from ..problem import Problem, checked_problem
from ..utils.arrays import Floats


def relaxation_value(problem: Problem) -> float:
    """The deterministic relaxation, the paper's DR(n, k): an upper bound on `offline_value`.

    Args:
        problem: the instance.

    Returns:
        What the offline sort would earn if every ability came in exactly its expected number.

    Raises:
        NotExactError: for `Recorded` and `Sampler`.
    """
    return _believed(problem).relaxation(problem.horizon, problem.usable_budget)


def offline_value(problem: Problem) -> float:
    """What the offline sort earns, which sees all candidates before it chooses.

    Args:
        problem: the instance.

    Returns:
        The expected sum of the k best of the n abilities.

    Raises:
        NotExactError: for a `Sampler`, where `simulate` estimates it.

    >>> round(offline_value(Problem(distribution="uniform01", horizon=3, budget=1)), 6)
    0.75
    """
    return offline_and_its_error(problem)[0]


def offline_and_its_error(problem: Problem) -> tuple[float, float]:
    """`offline_value`, and the error of any quadrature in it."""
    return _believed(problem).offline(problem.horizon, problem.usable_budget)


def _believed(problem: Problem) -> Distribution:
    require_true_claims(checked_problem(problem).distribution, problem.horizon)
    return problem.distribution


def offline_picks(problem: Problem) -> Floats:
    """How many candidates of each level, best first, the offline sort takes on average.

    Args:
        problem: the instance.

    Returns:
        An expected number for each level.

    Raises:
        InputError: unless the distribution has finitely many values and a known law.
    """
    law = _believed(problem)
    finite_part(law, "counting picks by level")
    return np.diff(law.taken_from_best(problem.horizon, problem.usable_budget), prepend=0.0)

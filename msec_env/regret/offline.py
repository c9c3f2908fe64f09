"""The two upper bounds: the offline sort, and its deterministic relaxation.

Both integrate over an ability x how many candidates above x are taken: E[min(N, k)] for the sort
and min(E[N], k) for the relaxation, where N counts the candidates above x.
"""

import numpy as np

from ..arrays import Floats
from ..distributions import finite_part
from ..problem import Problem, checked_problem


def relaxation_value(problem: Problem) -> float:
    """The paper's DR(n, k): the sort's value if every level came in exactly its expected number."""
    return checked_problem(problem).distribution.relaxation(problem.horizon, problem.usable_budget)


def offline_value(problem: Problem) -> float:
    """The expected sum of the k best of the n abilities."""
    return checked_problem(problem).distribution.offline(problem.horizon, problem.usable_budget)[0]


def offline_picks(problem: Problem) -> Floats:
    """How many candidates of each level, best first, the offline sort takes on average."""
    law = checked_problem(problem).distribution
    finite_part(law, "counting picks by level")
    return np.diff(law.taken_from_best(problem.horizon, problem.usable_budget), prepend=0.0)

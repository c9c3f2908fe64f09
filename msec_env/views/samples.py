"""A fixed spread of states, for finding out by trying what a view or a policy does."""

import numpy as np

from ..problem import Problem
from ..utils.arrays import Floats
from .view import View

_STATES = 512


def sample_states(view: View, problem: Problem) -> Floats:
    """Rows of (time, budget, ability, what the view remembers), from all over the problem."""
    random = np.random.default_rng(0)
    law = problem.distribution
    abilities = np.linspace(0, min(law.highest, law.mean + 3 * law.std), 16)
    if law.finite:
        abilities = law.marginal.values
    time = np.linspace(1, problem.horizon, _STATES).round()
    budget = random.integers(1, max(problem.usable_budget, 1), _STATES, endpoint=True)
    states = np.column_stack([time, budget, random.choice(abilities, _STATES)])
    return np.column_stack([states, _memories(view, problem.horizon - time + 1, random)])


def _memories(view: View, seen: Floats, random: np.random.Generator) -> Floats:
    if view.counted:
        shares = random.dirichlet(np.ones(len(view.counted)), len(seen))
        return random.multinomial(seen.astype(np.int64), shares).astype(np.float64)
    return random.random((len(seen), view.state_width - 3))


def shows_the_same(view: View, other: View) -> bool:
    """Whether two views of one kind give the same observations. Not all constants are used."""
    if view == other or view.kind.reads_the_distribution:
        return True
    if (view.width, view.state_width) != (other.width, other.state_width):
        return False
    states = np.ones((16, view.state_width))
    states[:, 2] = np.linspace(0, min(view.highest, view.mean + 3 * view.std), 16)
    return bool(np.allclose(view.observe(states), other.observe(states), rtol=1e-6, atol=1e-6))

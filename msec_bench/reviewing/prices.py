"""The optimum's price of a unit of budget in every state, a few periods at a time.

No table of all states is kept: the recursion runs from the last period to the first, and the
decisions are priced as it passes them.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from msec_baselines import BayesOptimal
from msec_baselines.dynamic_program import row_steps, values_of_units
from msec_env import Distribution, InputError, NotExactError, Problem
from msec_env.regret.dispatch import check_the_distribution
from msec_env.regret.offline import offline_and_its_error
from msec_env.utils.arrays import Floats, Ints
from msec_env.utils.limits import check_work

_CELLS_IN_A_BLOCK = 2**15  # every episode reads them, so they should stay in the cache
_STEPS_TO_SET_UP = 1e6


class PriceBlock(NamedTuple):
    """The prices at some consecutive times remaining, from `first_time` up.

    With i = time − first_time, budget b and a vector of counts of rank r, the price is
    prices[starts[i] + r × widths[i] + b − 1]. Where b is above widths[i], it is 0.
    """

    first_time: int
    prices: Floats
    starts: Ints
    widths: Ints


def check_has_an_optimum(law: Distribution) -> None:
    """Refuse a distribution under which no one policy is known to be optimal."""
    if law.varies:
        raise NotExactError(
            f"a review needs one optimal policy, but each episode of {law} has its own: play the "
            "agent inside RecordDecisions, which notes each episode's, and review that"
        )
    if not (law.independent or law.hidden):
        raise NotExactError(
            f"a review needs the optimal policy, which is not known under {law}, where the "
            "candidates of an episode depend on each other: use simulate"
        )


def check_passes(passes: Mapping[Problem, int]) -> None:
    """Refuse this many runs of each problem's recursion, if they are too much work."""
    steps = 0.0
    for problem, count in passes.items():
        law, horizon = problem.distribution, problem.horizon
        if law.hidden:
            steps += count * math.comb(horizon + len(law.marginal), len(law.marginal)) * horizon
        else:
            steps += count * row_steps(law, horizon, problem.usable_budget)
    steps += _STEPS_TO_SET_UP * len(passes)
    check_work("the review", steps, "Lower the sizes or episodes, or use simulate")


class Optimum:
    """The optimal policy's prices on one problem. Making one refuses a problem that has none.

    Attributes:
        offline: the offline value.
        value: the optimal value, once `blocks` has run to its end.
        ranks: under a prior, `Lattice.ranks`; and otherwise None.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, law = problem, problem.distribution
        check_has_an_optimum(law)
        check_the_distribution(problem)
        self._bayes = None
        self.ranks: Ints | None = None
        if law.hidden:
            try:
                self._bayes = BayesOptimal(problem)
            except InputError as error:
                raise NotExactError(f"a review needs the optimum, but {error}") from None
            self.ranks = self._bayes.lattice.ranks
        check_passes({problem: 1})
        self.offline, _ = offline_and_its_error(problem)
        self.value = math.nan

    @property
    def regret(self) -> float:
        """The optimal policy's, once `value` is known."""
        return max(self.offline - self.value, 0.0)

    def blocks(self) -> Iterator[PriceBlock]:
        """All the times from 1 to the horizon."""
        waiting: list[Floats] = []
        first_time, cells = 1, 0
        for time, layer in enumerate(self._layers(), 1):
            if time > self.problem.horizon:
                self.value = math.fsum(layer[0, : self.problem.budget])
                break
            waiting.append(layer)
            cells += layer.size + 100
            if cells > _CELLS_IN_A_BLOCK or time == self.problem.horizon:
                yield _block(first_time, waiting)
                waiting, first_time, cells = [], time + 1, 0

    def _layers(self) -> Iterator[Floats]:
        """For t = 1, …, n + 1, by vector of counts and budget. The last is for before the start."""
        if self._bayes is not None:
            yield from self._bayes.price_layers()
            return
        law, horizon = self.problem.distribution, self.problem.horizon
        going_on = np.append(law.chance_to_go_on(np.arange(2, horizon + 1)), 1.0).tolist()
        yield np.zeros((1, 0))
        rows = values_of_units(law, horizon, self.problem.usable_budget)
        for chance, worth in zip(going_on, rows, strict=False):
            yield chance * worth[None]


def _block(first_time: int, layers: list[Floats]) -> PriceBlock:
    starts = np.cumsum([0, *(layer.size for layer in layers[:-1])])
    widths = np.array([layer.shape[1] for layer in layers])
    return PriceBlock(
        first_time, np.concatenate([layer.ravel() for layer in layers]), starts, widths
    )

"""The optimum's price of a unit of budget in every state, a few periods at a time.

A review keeps no table of all states: the recursion runs from the last period to the first, and the
decisions are priced as it passes them.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from msec_baselines import BayesOptimal
from msec_baselines.dynamic_program import row_steps, values_of_units
from msec_env import Distribution, InputError, NotExactError, Problem
from msec_env.lattice import Lattice
from msec_env.regret.dispatch import check_the_distribution
from msec_env.regret.offline import offline_and_its_error
from msec_env.utils.arrays import Floats, Ints
from msec_env.utils.limits import check_memory, check_work

_CELLS_IN_A_BLOCK = 2**15  # every episode reads them, so they should stay in the cache
_STEPS_TO_SET_UP = 1e6
TIE = 1e-12
"""A price that is this near to an ability, as a share, differs from it only by rounding."""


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
        lattice: under a prior, that of the counts; and otherwise None.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, law = problem, problem.distribution
        check_has_an_optimum(law)
        check_the_distribution(problem)
        self._bayes = None
        self.lattice: Lattice | None = None
        if law.hidden:
            try:
                self._bayes = BayesOptimal(problem)
            except InputError as error:
                raise NotExactError(f"a review needs the optimum, but {error}") from None
            self.lattice = self._bayes.lattice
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


class PriceTable:
    """All of one problem's prices at once, for decisions that come from the first to the last.

    Attributes:
        counts_matter: whether a price goes by the counts seen, as it does under a prior.
    """

    def __init__(self, problem: Problem) -> None:
        optimum = Optimum(problem)
        self._problem, self._lattice = problem, optimum.lattice
        self.counts_matter = self._lattice is not None
        times = np.arange(1, problem.horizon + 1)
        if self._lattice is None:
            cells = np.minimum(times - 1, problem.usable_budget).sum()
        else:
            cells = sum(
                self._lattice.size(problem.horizon + 1 - t) * (t - 1) for t in times.tolist()
            )
        remedy = "Lower the sizes; or record the episodes, since review keeps no such table"
        check_memory("the table of the optimum's prices", 8 * cells, remedy)

        self._prices = np.zeros(cells + 1)  # the last is the price of a budget that covers all
        self._starts, self._widths = np.zeros((2, problem.horizon + 1), dtype=np.int64)
        filled = 0
        for first_time, prices, starts, widths in optimum.blocks():
            own = slice(first_time, first_time + len(starts))
            self._starts[own], self._widths[own] = filled + starts, widths
            self._prices[filled : filled + len(prices)] = prices
            filled += len(prices)

    def serves(self, law: Distribution, horizon: int, budget: int) -> bool:
        """Whether it holds an episode's prices. A shorter one's are among a longer one's."""
        own = self._problem
        if law is not own.distribution and law != own.distribution:
            return False
        if self.counts_matter:
            return horizon == own.horizon
        return horizon <= own.horizon and min(budget, horizon) <= own.budget

    def counts_of(self, abilities: Floats) -> Ints:
        """A row for each, with a 1 at its level."""
        law = self._problem.distribution
        is_of_level = abilities[:, None] == law.marginal.values
        if not is_of_level.any(axis=1).all():
            raise InputError(f"under a prior, only the values of {law} have a price")
        return np.asarray(is_of_level, dtype=np.int64)

    def costs(
        self, time: Ints, budget: Ints, ability: Floats, action: Ints, counts: Ints | None
    ) -> Floats:
        """Of some decisions, as the review's kernel finds them. `counts` include the candidate."""
        width = self._widths[time]
        place = self._starts[time] + budget - 1
        if self._lattice is not None and counts is not None:
            place += self._lattice.rank(counts) * width
        price = self._prices[np.where(budget <= width, place, -1)]
        cost = (price - ability) * (2 * action - 1)
        return np.where((cost > TIE * price) & (budget > 0), cost, 0.0)

"""Set a user's advantages against the true ones, and read the cause off the pattern."""

from itertools import product
from typing import NamedTuple

import numpy as np

from msec_env.utils.arrays import Array, Floats, Ints

from .tiny_game import PROBLEM, TinyGame

_ROUNDING = 1e-3  # as of float32, with room to spare
_DEVIATIONS = 5.5  # right code goes this far in any state about once in a million runs
_FEWEST_VISITS = 300  # for a mean to be near enough to normal


class Sample(NamedTuple):
    """What a rollout returned, flat."""

    states: Ints
    actions: Ints
    advantages: Floats


class _Means:
    """Of some numbers, by state and action. An episode visits each state once at most."""

    def __init__(self, cells: Ints, numbers: Floats, size: int) -> None:
        self.visits = np.bincount(cells, minlength=size)
        divisor = np.maximum(self.visits, 1)
        self.means = np.bincount(cells, numbers, size) / divisor
        squares = np.bincount(cells, (numbers - self.means[cells]) ** 2, size)
        self.errors = np.sqrt(squares) / divisor + _ROUNDING / _DEVIATIONS
        self.count = self.visits >= _FEWEST_VISITS

    def deviations_from(self, expected: Floats | float) -> Floats:
        return np.where(self.count, np.abs(self.means - expected) / self.errors, 0.0)

    def fit(self, expected: Floats | float) -> bool:
        return bool(self.deviations_from(expected).max() < _DEVIATIONS)


def fault_in(samples: list[Sample], game: TinyGame) -> str | None:
    """What is wrong with the advantages of these rollouts, if anything."""
    states, actions, advantages = map(np.concatenate, zip(*samples, strict=True))
    is_over = game.is_over[states]
    if advantages[is_over].any():
        return (
            f"{is_over.mean():.0%} of the observations are an episode's last, where nothing is "
            "decided, and have an advantage. Likely cause: a step after the end is taken for a "
            'decision. With autoreset_mode="NextStep" that step only resets the env, so drop it'
        )
    evidence = _Evidence(2 * states[~is_over] + actions[~is_over], advantages[~is_over], game)
    symptom = evidence.symptom()
    if symptom is None:
        return None
    cause = _normalised(samples) or evidence.cause()
    return f"{symptom}. Likely cause: {cause}" if cause else symptom


def _normalised(samples: list[Sample]) -> str | None:
    """The true ones are several times as large."""
    spread = np.median([sample.advantages.std() for sample in samples])
    if abs(spread - 1) < 0.15:
        return "the advantages were normalised. Return them as they are before that"
    return None


class _Evidence:
    """A cell is a state and an action. Each array has an entry for each decision."""

    def __init__(self, cells: Ints, advantages: Floats, game: TinyGame) -> None:
        self._cells, self._advantages, self._game = cells, advantages, game
        self._truth = game.advantages.ravel()
        self._excess = advantages - self._truth[cells]
        self._by_cell = _Means(cells, advantages, len(self._truth))
        self._ends = game.ends.ravel()[cells]
        # Two things hold in every single decision, and not only on average.
        self._ends_wrongly = self._ends & (np.abs(self._excess) > _ROUNDING)
        least_future = (
            game.gamma ** (PROBLEM.horizon - 1) * PROBLEM.distribution.marginal.values[-1]
        )
        is_bare = np.abs(advantages - game.without_a_future.ravel()[cells]) < _ROUNDING
        self._lacks_its_future = ~self._ends & is_bare & (least_future > 10 * _ROUNDING)

    def symptom(self) -> str | None:
        """The worst state, in words; None if all is well."""
        by_cell = self._by_cell
        if not by_cell.count.any():
            return f"rollout gave only {len(self._cells):,} decisions in all, too few to judge"
        deviations = by_cell.deviations_from(self._truth)
        # An episode's estimates hang together, which at worst multiplies the variance by n.
        error = np.sqrt(self._excess.var() * PROBLEM.horizon / len(self._excess))
        is_biased = abs(self._excess.mean()) > _DEVIATIONS * error + _ROUNDING
        if is_biased or deviations.max() > _DEVIATIONS:
            worst = int(deviations.argmax())
            return (
                f"{self._where(worst)} is {self._truth[worst]:.4g}, but yours averages "
                f"{by_cell.means[worst]:.4g} ± {by_cell.errors[worst]:.2g} over "
                f"{by_cell.visits[worst]:,} decisions"
            )
        impossible = self._ends_wrongly | self._lacks_its_future
        if not impossible.any():
            return None
        row = int(np.argmax(np.abs(self._excess) * impossible))
        return (
            f"{self._where(self._cells[row])} is {self._truth[self._cells[row]]:.4g}, and no right "
            f"estimate of it can be {self._advantages[row]:.4g}, as one of yours is"
        )

    def _where(self, cell: int) -> str:
        return f"the true advantage of {self._game.describe(*divmod(cell, 2))}"

    def cause(self) -> str | None:
        """That which the pattern tells, if any."""
        by_cell, truth = self._by_cell, self._truth
        if by_cell.fit(-truth):
            return "the sign is wrong"
        if by_cell.fit(truth + self._game.values.repeat(2)):
            return "these are returns: the state's value was not subtracted"
        if self._ends_wrongly.any():
            return self._of_wrong_ends()
        if self._lacks_its_future.any() and not self._lacks_its_future[~self._ends].all():
            return (
                "an episode that goes on is taken to be over, as where a rollout is cut off and "
                "the last observation's value is left out"
            )
        return self._another_gamma()

    def _of_wrong_ends(self) -> str | None:
        """The advantage of an episode's last decision is its reward less its value, and no more."""
        ends = self._ends
        excess = _Means(self._cells[ends], self._excess[ends], len(self._truth))
        if self._are_in_proportion():
            return "the advantages were normalised, or otherwise scaled or centred"
        if not excess.fit(float(self._excess[ends].mean())):
            return (
                "a shift by one step, between the observations and their actions, rewards, values "
                "or advantages; or rewards that were changed"
            )
        if self._lacks_its_future.mean() > 0.1:
            return "the flags for an episode's end are shifted by one step"
        return (
            "a bootstrap across an episode's end. There, neither the next value nor the next "
            "advantage may be added: look for a mask that is missing, or shifted by one step"
        )

    def _are_in_proportion(self) -> bool:
        """Whether they rise in a straight line with the true ones, but not one for one."""
        truth, own = self._truth[self._cells][self._ends], self._advantages[self._ends]
        slope, offset = np.polyfit(truth, own, 1)
        is_straight = (own - slope * truth).std() < 0.05 * slope * truth.std()
        elsewhere = np.abs(self._by_cell.means - slope * self._truth - offset)[self._by_cell.count]
        return bool(is_straight and elsewhere.mean() < 0.1 * slope * truth.std())

    def _another_gamma(self) -> str | None:
        gammas = np.unique([*np.linspace(0, 1, 101), 0.995, 0.999])
        grid = list(product(gammas, np.linspace(0, 1, 21)))
        tables: list[Array] = [self._game.mean_gae(*pair).ravel() for pair in grid]
        misfits = [np.sum(self._by_cell.deviations_from(table) ** 2) for table in tables]
        best = int(np.argmin(misfits))
        gamma = grid[best][0]
        if gamma == self._game.gamma or not self._by_cell.fit(tables[best]):
            return None
        told = self._game.gamma
        return f"another gamma. Yours looks like {gamma:g}, and the check was told {told:g}"

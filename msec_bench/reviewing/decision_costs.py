"""`DecisionCosts`: a review's price of each decision, paid as the reward."""

from functools import lru_cache
from typing import Any

import numpy as np

from msec_env import Distribution, InputError, MultiSecretaryEnv, Problem
from msec_env.envs import meter
from msec_env.envs.setup import Episode, Setup
from msec_env.utils.arrays import Array, Bools, Floats, Ints, grouped
from msec_env.wrappers.listening import Listener, ListeningWrapper

from .prices import PriceTable


@lru_cache(maxsize=8)  # so that many envs of one problem share one
def _table_of(problem: Problem) -> PriceTable:
    return PriceTable(problem)


class _Tables:
    """Finds each episode's prices. Making one refuses an env that has no known optimum."""

    def __init__(self, setup: Setup) -> None:
        self._usual = None if setup.problem.distribution.varies else _table_of(setup.problem)

    def of(self, law: Distribution, horizon: int, budget: int) -> PriceTable:
        if self._usual is not None and self._usual.serves(law, horizon, budget):
            return self._usual
        return _table_of(Problem(distribution=law, horizon=horizon, budget=budget))


class _CostsOfOne:
    """A writer for one env. An inner wrapper may make several decisions in a step."""

    def __init__(self, setup: Setup) -> None:
        self._tables, self._law = _Tables(setup), setup.problem.distribution
        self._episode: Episode | None = None
        self.costs, self.decided = np.zeros(1), np.zeros(1, dtype=bool)

    def write(
        self, episode: Episode, position: int, state: tuple[int, int, float], action: int, _: bool
    ) -> None:
        if episode is not self._episode:
            horizon = int(episode.shown_times()[0])
            self._table = self._tables.of(episode.law or self._law, horizon, episode.budget)
            self._episode = episode
        counts = None
        if self._table.counts_matter:
            seen = episode.values[episode.levels[: position + 1]]
            counts = self._table.counts_of(seen).sum(axis=0, keepdims=True)
        time, budget, ability = (np.array([number]) for number in state)
        self.costs += self._table.costs(time, budget, ability, np.array([action]), counts)
        self.decided[:] = True


class _CostsOfABatch:
    """A writer for the rows of a batch."""

    def __init__(self, batch: Any) -> None:
        self._tables = _Tables(batch.setup)
        self._own_tables = np.full(batch.size, None)
        self._table_ids = np.zeros(batch.size, dtype=np.int64)
        self._counts = np.zeros((batch.size, 0), dtype=np.int64)
        self._keys = np.zeros(batch.size, dtype=np.uint64)
        self._next_positions = np.full(batch.size, -1)
        self.costs, self.decided = np.zeros(batch.size), np.zeros(batch.size, dtype=bool)

    def before_a_step(self, batch: Any, actions: Ints) -> None:
        running, positions, keys = ~batch.finished, batch.decided, batch.candidate_keys()
        for row in np.flatnonzero(running & (positions == 0)).tolist():
            self._begin(row, batch, keys[row])
        if (running & ((self._keys != keys) | (self._next_positions != positions))).any():
            raise InputError("an episode was begun outside DecisionCosts: reset it through that")
        self._next_positions += running

        rows = np.flatnonzero(running)
        for own in (rows[alike] for alike in grouped(self._table_ids[rows])):
            table, ability = self._own_tables[own[0]], batch.ability[own]
            counts = None
            if table.counts_matter:
                seen = table.counts_of(ability)
                more_columns = max(seen.shape[1] - self._counts.shape[1], 0)
                self._counts = np.pad(self._counts, ((0, 0), (0, more_columns)))
                self._counts[own, : seen.shape[1]] += seen
                counts = self._counts[own, : seen.shape[1]]
            state = batch.time[own], batch.budget[own], ability
            self.costs[own] += table.costs(*state, actions[own], counts)
        self.decided |= running

    def _begin(self, row: int, batch: Any, key: int) -> None:
        law = batch.law_of(row)
        law = batch.distribution_of(row) if law.varies else law
        table = self._tables.of(law, int(batch.time[row]), int(batch.budget[row]))
        self._own_tables[row], self._table_ids[row] = table, id(table)
        self._counts[row], self._keys[row], self._next_positions[row] = 0, key, 0

    def after_the_step(self, rows: None, done: Bools) -> None:
        """Nothing is left to do."""


class CostPayer(Listener):
    """What every form of `DecisionCosts` does."""

    def _listen_to(self, cores: list[Any]) -> list[Any]:
        if meter.running is not None:
            raise InputError("DecisionCosts uses the optimum, which the benchmark's rules forbid")
        if not isinstance(cores[0], MultiSecretaryEnv):
            return [_CostsOfABatch(cores[0])]
        return [_CostsOfOne(core._setup) for core in cores]

    def _taken_costs(self) -> tuple[Floats, Array]:
        """For each env, the cost of its decisions since the last step; and whether it made any."""
        writers = [writer for _, writer in self._writers]
        costs = np.concatenate([writer.costs for writer in writers])
        decided = np.concatenate([writer.decided for writer in writers])
        for writer in writers:
            writer.costs[:], writer.decided[:] = 0.0, False
        return costs, decided

    def _outcome(self, stepped: tuple[Any, ...]) -> tuple[Any, ...]:
        observations, rewards, *ends, infos = stepped
        costs, decided = self._taken_costs()
        if isinstance(self, ListeningWrapper):
            cost = float(costs[0])
            return observations, 0.0 - cost, *ends, infos | {"cost": cost}
        if isinstance(infos, dict):
            infos = infos | {"cost": costs, "_cost": decided}
        else:
            infos = [
                info | {"cost": cost} for info, cost in zip(infos, costs.tolist(), strict=True)
            ]
        return observations, (0.0 - costs).astype(rewards.dtype), *ends, infos


class DecisionCosts(CostPayer, ListeningWrapper):
    """Pays minus each decision's cost as the reward, and puts the cost in `info["cost"]`.

    The cost is max Q* − Q*[action], as in `review`: 0 for an optimal decision, however the
    candidates fall. An episode's costs add up, on average, to the agent's gap to the optimum. It
    uses the optimum, so the benchmark's rules forbid it.

    Args:
        env: one of our envs under any wrappers, `TextGame` among them; or a vector env of them,
            Gymnasium's or SB3's, in which case the result is a wrapper of that kind.

    Raises:
        NotExactError: where the optimum is not known.
        InputError: for any other env, or a table of prices past the limits.

    >>> import gymnasium as gym
    >>> env = DecisionCosts(gym.make("MultiSecretary-v0", horizon=2, budget=1))
    >>> _ = env.reset(options={"abilities": [0.2, 2]})
    >>> _, reward, _, _, info = env.step(1)  # the last candidate is worth 1.1 on average
    >>> round(reward, 6), round(info["cost"], 6)
    (-0.9, 0.9)
    """

    _listener = CostPayer

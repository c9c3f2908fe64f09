"""The distribution of each row of a batch, where that is not the env's; and the view of it."""

from collections.abc import Sequence

import numpy as np

from ..distributions import Distribution
from ..kernels import Prepared, quantile_view
from ..layouts import Deals
from ..utils.arrays import Array, Bools, Floats, Ints
from ..views import View
from .setup import Episode, Setup


class OwnViews:
    """A kernel serves an assorted env's rows, and NumPy those whose distribution `reset` chose."""

    def __init__(self, setup: Setup, size: int) -> None:
        self._setup = setup
        self._law = setup.problem.distribution
        self._chosen: dict[int, tuple[Distribution, View]] = {}
        self._call = Prepared()
        self._tables = None
        if setup.view.follows_each_episode and setup.dealer.deals_in_bulk:
            self._tables = quantile_view.OwnLaws.for_rows(size, self._law.most_values or 0)

    def forget(self, rows: Ints) -> None:
        """These rows begin episodes of the env's own distribution."""
        if self._chosen:
            for row in rows.tolist():
                self._chosen.pop(row, None)

    def keep_laws(self, rows: Ints, deals: Deals) -> None:
        """These rows begin episodes that were dealt in bulk."""
        if self._tables is not None:
            self._call(quantile_view.keep_laws, rows, deals, self._tables)

    def keep_episodes(self, rows: Ints, episodes: Sequence[Episode]) -> None:
        """These rows begin these very episodes."""
        self.forget(rows)
        views: dict[int, View] = {}  # rows of one distribution share its view
        for row, episode in zip(rows.tolist(), episodes, strict=True):
            if episode.law is not None and episode.law is not self._law:
                if id(episode.law) not in views:
                    views[id(episode.law)] = self._setup.view_of(episode)
                self._chosen[row] = episode.law, views[id(episode.law)]

    def distribution_of(self, row: int, key: int) -> Distribution:
        """That of this row's episode, which has this key."""
        if row in self._chosen:
            return self._chosen[row][0]
        return self._law.of_episode(key)

    def observe(
        self, time: Ints, budget: Ints, ability: Floats, level: Array, finished: Bools
    ) -> Array:
        """The observations of a view that reads the distribution."""
        view = self._setup.view
        if self._tables is None:
            seen = np.empty((len(time), view.width), dtype=view.dtype)
        else:
            columns = np.empty((view.width, len(time)), dtype=view.dtype)
            self._call(
                quantile_view.fill_quantile_view,
                time,
                budget,
                level,
                finished,
                self._tables,
                columns,
            )
            seen = columns.T
            if not self._chosen:
                return seen

        rows_by_view: dict[int, tuple[View, list[int]]] = {}
        for row, (_, own) in self._chosen.items():
            rows_by_view.setdefault(id(own), (own, []))[1].append(row)
        states = np.column_stack([time, budget, ability])
        if not view.follows_each_episode:
            usual = np.delete(np.arange(len(time)), list(self._chosen))
            seen[usual] = view.observe(states[usual])
        for own, rows in rows_by_view.values():
            seen[rows] = own.observe(states[rows])
        return seen

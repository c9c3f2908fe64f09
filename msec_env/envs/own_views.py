"""The distribution of each row of a batch, where that is not the env's; and the view of it."""

from collections.abc import Sequence

import numpy as np

from ..distributions import Distribution, Finite
from ..kernels import Prepared, quantile_view
from ..layouts import Deals
from ..utils.arrays import Array, Bools, Floats, Ints
from ..views import View
from .setup import Episode, Setup


class OwnViews:
    """A kernel serves an assorted env's rows, and NumPy those whose law does not fit its tables."""

    def __init__(self, setup: Setup, size: int) -> None:
        self._setup = setup
        self._law = setup.problem.distribution
        self._chosen: dict[int, Distribution] = {}
        self._views: dict[
            int, View
        ] = {}  # of the rows that neither the env's nor the kernel serves
        self._rows_by_view: list[tuple[View, Ints]] | None = None  # the same, grouped when needed
        self._call = Prepared()
        self._tables = None
        if setup.view.follows_each_episode and setup.dealer.deals_in_bulk:
            self._tables = quantile_view.OwnLaws.for_rows(size, self._law.most_values or 0)

    def forget(self, rows: Ints) -> None:
        """These rows begin episodes of the env's own distribution."""
        if self._chosen:
            for row in rows.tolist():
                self._chosen.pop(row, None)
                if self._views.pop(row, None) is not None:
                    self._rows_by_view = None

    def keep_laws(self, rows: Ints, deals: Deals) -> None:
        """These rows begin episodes that were dealt in bulk."""
        if self._tables is not None:
            self._call(quantile_view.keep_laws, rows, deals, self._tables)

    def keep_episodes(self, rows: Ints, episodes: Sequence[Episode]) -> None:
        """These rows begin these very episodes."""
        self.forget(rows)
        views: dict[int, View] = {}  # rows of one distribution share its view
        for row, episode in zip(rows.tolist(), episodes, strict=True):
            law = episode.law
            if law is None or law is self._law:
                continue
            self._chosen[row] = law
            if self._fits_the_tables(episode):
                as_dealt = Deals.of([(episode.values, episode.levels[:0])])
                self.keep_laws(
                    np.array([row]), as_dealt._replace(at_least=law.marginal.at_least.copy())
                )
                continue
            if id(law) not in views:
                views[id(law)] = self._setup.view_of(episode)
            self._views[row], self._rows_by_view = views[id(law)], None

    def _fits_the_tables(self, episode: Episode) -> bool:
        law = episode.law
        if (
            self._tables is None
            or type(law) is not Finite
            or len(law) > (self._law.most_values or 0)
        ):
            return False
        return np.array_equal(
            episode.values, law.values
        )  # given abilities have levels of their own

    def law_of(self, row: int) -> Distribution:
        """The env's distribution, unless this row has one of its own."""
        return self._chosen.get(row, self._law)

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
            if not self._views:
                return seen

        states = np.column_stack([time, budget, ability])
        for own, rows in self._grouped(len(time)):
            seen[rows] = own.observe(states[rows])
        return seen

    def _grouped(self, size: int) -> list[tuple[View, Ints]]:
        if self._rows_by_view is None:
            groups: dict[tuple[int, int], tuple[View, list[int]]] = {}
            for row, own in self._views.items():
                groups.setdefault((id(own.law), own.horizon), (own, []))[1].append(row)
            self._rows_by_view = [(own, np.array(rows)) for own, rows in groups.values()]
            if not self._setup.view.follows_each_episode:
                usual = np.delete(np.arange(size), list(self._views))
                self._rows_by_view.append((self._setup.view, usual))
        return self._rows_by_view

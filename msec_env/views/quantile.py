"""The budget against the candidates to come, in deviations; and the gaps to the nearest values."""

from functools import cached_property
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from ..distributions import Distribution, finite_part
from ..features import QUANTILE_ENTRIES, budget_to_spare, gap_entries, size_entries, spare_entries
from ..utils.checks import InputError
from .kind import ViewKind
from .outlook import Outlook, ScheduledOutlooks, SteadyOutlooks, outlooks_of


def quantile_entries(time: Any, budget: Any, outlook: Outlook) -> tuple[Any, ...]:
    """The view's entries, of numbers or of arrays."""
    better, at_least, sd_better, sd_at_least, *gaps = outlook
    time, usable, spare, after_ties = budget_to_spare(time, budget, better, at_least)
    return (
        *spare_entries(*map(np.float32, (spare, after_ties, sd_better, sd_at_least))),
        *gap_entries(*map(np.float32, gaps)),
        *size_entries(np.float32(time), np.float32(usable)),
    )


class QuantileView(ViewKind):
    """It has no unit, and one space for all finite distributions, so one network plays them all."""

    reads_the_distribution = True
    width = QUANTILE_ENTRIES

    @classmethod
    def check_serves(cls, law: Distribution, counts: bool) -> None:
        if counts or law.hidden:
            raise InputError(
                "the 'quantile' view shows the probabilities, which are hidden here: use 'ratio'"
            )
        if law.varies:
            return
        finite_part(law, "the 'quantile' view")
        if law.ending is not None or not law.independent:
            raise InputError(
                f"the 'quantile' view needs a known number of independent candidates, which {law} "
                "does not give: use 'season' or 'history'"
            )

    @cached_property
    def _outlooks(self) -> SteadyOutlooks | ScheduledOutlooks:
        law = self.scales.law
        if law is None or law.varies:
            raise InputError(
                "the 'quantile' view needs one distribution to read a raw state by. Give the "
                "policy the observations of an env with observation='quantile', or act through "
                "Demonstrator"
            )
        return outlooks_of(law, self.scales.horizon)

    def features(self, time: Any, budget: Any, ability: Any) -> tuple[Any, ...]:
        return quantile_entries(time, budget, self._outlooks(time, ability))

    def space(self) -> Box:
        return Box(-1.0, 1.0, shape=(self.width,), dtype=np.float32)

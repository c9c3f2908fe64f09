"""Fit on the earlier part of real data, then play the rest in its real order."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msec_env import Finite, InputError, Problem, play_sequence
from msec_env.checks import real_number
from msec_env.distributions.base import checked_abilities
from msec_env.regret.simulation import check_simulation

from .entries import blamed_on
from .policies import Policies, entries_of
from .text import figure, print_table

DEFAULT_POLICIES = ("dp", "br", "ai", "index", "emsr-b")


@dataclass(frozen=True)
class Earnings:
    """What one policy did on the one real sequence."""

    policy: str
    value: float
    regret: float
    accepted: int


@dataclass(frozen=True)
class Replay:
    """`problem` has the distribution of the `fitted` rows, and the rest as its horizon."""

    problem: Problem
    fitted: int
    offline: float
    results: list[Earnings]

    def to_json(self) -> dict[str, Any]:
        sizes = {"fitted": self.fitted, "horizon": self.problem.horizon}
        results = [asdict(result) for result in self.results]
        return sizes | {"budget": self.problem.budget, "offline": self.offline, "results": results}

    def print(self) -> None:
        sort = Earnings("offline sort", self.offline, 0.0, self.problem.usable_budget)
        rows = [
            (
                row.policy,
                figure(row.value, 2),
                figure(row.regret, 2),
                f"{row.value / self.offline:.2%}" if self.offline else figure(None),
                f"{row.accepted:,}",
            )
            for row in (sort, *self.results)
        ]
        title = (
            f"Fitted on {self.fitted:,} rows, played the next {self.problem.horizon:,} "
            f"with budget {self.problem.budget:,}"
        )
        print_table(title, ["policy", "earned", "regret", "of offline", "accepted"], rows)


def replay(
    values: ArrayLike,
    budget: int,
    policies: Policies | None = None,
    *,
    fit_share: float = 0.5,
    levels: int | None = None,
    seed: int = 0,
) -> Replay:
    """`msec replay`, from Python. Policies earn the real values, even if `levels` bins the fit."""
    sequence = checked_abilities("values", values)
    fitted = math.floor(real_number("fit_share", fit_share, 0, 1) * len(sequence) + 1e-9)
    if not 0 < fitted < len(sequence):
        raise InputError(
            f"fit_share {fit_share} of {len(sequence)} rows leaves none to "
            + ("play" if fitted else "fit on")
        )
    law, played = Finite.from_samples(sequence[:fitted], levels), sequence[fitted:]
    problem = Problem(distribution=law, horizon=len(played), budget=budget)
    offline = math.fsum(np.sort(played)[::-1][: problem.usable_budget])
    results = []
    players = {}
    for entry in entries_of(policies or DEFAULT_POLICIES):
        for name, member in entry.rows_for(law):
            with blamed_on(name):
                players[name] = member.policy(problem)
                check_simulation(players[name], problem, 1)
    for name, player in players.items():
        with blamed_on(name):
            taken = played[play_sequence(player, problem, played, seed)]
        value = math.fsum(taken)
        results.append(Earnings(name, value, offline - value, len(taken)))
    return Replay(problem, fitted, offline, results)

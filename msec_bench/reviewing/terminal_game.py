"""One game for a person, and its review."""

import math

from msec_baselines import BayesOptimal, DynamicProgram
from msec_env import Demonstrator, MultiSecretaryEnv, Problem, RecordDecisions, TextGame
from msec_env.wrappers.prompts import number

from ..tables import Table
from ..text import format_number, printable
from . import reviewer
from .prices import Optimum

_ACTIONS = {"a": "accept", "accept": "accept", "r": "reject", "reject": "reject"}


def play_at_the_terminal(problem: Problem, seed: int) -> None:
    """Ask for each decision on standard input. It raises `EOFError` if that ends first."""
    Optimum(problem)  # so that a game which cannot be reviewed is not begun
    env = _env_of(problem)
    recorder = RecordDecisions(env)
    game = TextGame(recorder)
    game.reset(seed=seed)
    print("\n".join(map(printable, game.briefing.splitlines())), end="\n\n")

    terminated = False
    while not terminated:
        time, budget, ability = env.state[:3]
        question = (
            f"{time:.0f} left, budget {budget:.0f}: value {number(ability)}. "
            "Accept or reject? [a/r] "
        )
        _, _, terminated, _, outcome = game.step(_reply_to(question))

    review = reviewer.review(recorder)
    earned = {
        "you": outcome["online_value"],
        "the optimal policy": _earned_by_the_optimum(problem, seed),
        "the offline sort": outcome["offline_value"],
    }
    rows = [
        [who, format_number(total, 2), format_number(outcome["offline_value"] - total, 2)]
        for who, total in earned.items()
    ]
    print()
    Table(f"On the same candidates (--seed {seed})", ["player", "earned", "regret"], rows).print()
    print()
    if review.costliest:
        review.table_of_costliest().without_column(0).print()
        print(f"Luck aside, your decisions cost {format_number(math.fsum(review.costs))} in all.")
    else:
        print("Every decision of yours was optimal. Any regret is bad luck.")


def _env_of(problem: Problem) -> MultiSecretaryEnv:
    return MultiSecretaryEnv(problem.distribution, problem.horizon, problem.budget)


def _reply_to(question: str) -> str:
    while (key := input(question).strip().lower()) not in _ACTIONS:
        print("Type a to accept, or r to reject, and then Enter.")
    return _ACTIONS[key]


def _earned_by_the_optimum(problem: Problem, seed: int) -> float:
    env = _env_of(problem)
    optimum = (BayesOptimal if problem.distribution.hidden else DynamicProgram)(problem)
    player = Demonstrator(optimum, env)
    _, info = env.reset(seed=seed)
    while not info:
        _, _, _, _, info = env.step(player())
    return float(info["online_value"])

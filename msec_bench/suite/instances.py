"""The suite. A published version never changes; other instances would make another version."""

from msec_env import Distribution, Problem, as_distribution

SUITE_VERSION = 0
QUICK_HORIZON = 1000

_SIZES = {
    "uniform5": [(100, 30), (100, 40), (1000, 300), (1000, 400), (10_000, 4000)],
    "skewed5": [(100, 39), (1000, 393), (1000, 500), (10_000, 3929)],
    "uniform10": [(100, 70), (1000, 150), (1000, 700), (10_000, 7000)],
    "kleinberg": [(100, 47), (1000, 470), (10_000, 4700)],
}
_SIZES_OFF_THE_SUITE = [(100, 30), (1000, 300)]

SUITE = tuple(
    Problem(distribution=name, horizon=horizon, budget=budget)
    for name, sizes in _SIZES.items()
    for horizon, budget in sizes
)


def instances_of(distribution: Distribution | str) -> list[Problem]:
    """The suite's instances of this distribution, or two stock sizes if it has none."""
    law = as_distribution(distribution)
    sizes = _SIZES_OFF_THE_SUITE
    if law.length is not None:
        sizes = [(law.length, max(round(share * law.length), 1)) for share in (0.3, 0.5)]
    return [problem for problem in SUITE if problem.distribution == law] or [
        Problem(distribution=law, horizon=horizon, budget=budget) for horizon, budget in sizes
    ]

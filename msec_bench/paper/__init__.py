"""Arlotto and Gurvich's figures, drawn from their captions, and their claims, checked."""

from collections.abc import Callable
from dataclasses import astuple, fields
from pathlib import Path

from msec_env.utils.files import PathLike, check_unused, write_together
from msec_env.utils.progress import tracked

from ..plots import image_bytes
from ..tables import Table
from ..text import guarded_csv_text
from . import open_questions, orbit_figure, path_figures, regret_figures
from .claims import Claim, check_claims
from .study import FULL, QUICK, Study

__all__ = ["Claim", "print_claims", "reproduce_paper"]

FIGURES = {
    "figure1_kleinberg": regret_figures.kleinberg_example,
    "figure2_orbit": orbit_figure.thresholds_and_orbit,
    "figure3_mean_paths": path_figures.mean_paths,
    "figure4_sample_paths": path_figures.ratio_sample_paths,
    "figure5_skewed5": regret_figures.skewed_budgets,
    "figure6_uniform": regret_figures.uniform_budgets,
    "figure7_horizon": regret_figures.against_the_horizon,
    "figure8_adaptivity": regret_figures.value_of_adaptivity,
    "figure9_decisions": path_figures.decisions_and_picks,
    "figure10_continuous": open_questions.continuous_abilities,
    "figure11_unknown": open_questions.unknown_distribution,
    "figure12_changing": open_questions.changing_demand,
    "figure13_uncertain": open_questions.uncertain_horizon,
}
_HEADER = [column.name for column in fields(Claim)]


def reproduce_paper(
    out: PathLike,
    *,
    quick: bool = False,
    overwrite: bool = False,
    on_progress: Callable[[int, int, str], None] = lambda done, total, name: None,
) -> list[Claim]:
    """`msec paper`, from Python: draw the paper's figures, and check its claims.

    Args:
        out: the folder for each figure as PNG and CSV, and for claims.csv.
        quick: use small sizes, which take seconds.
        overwrite: replace what the folder holds.
        on_progress: gets (done, total, the figure's name).

    Returns:
        Each claim with its measured value and verdict.

    Raises:
        InputError: if the folder is in use.
    """
    folder, study = Path(out), Study(QUICK if quick else FULL)
    check_unused(folder, overwrite, folder=True)
    contents: dict[Path, bytes | str] = {}
    for done, (name, draw) in enumerate(tracked(FIGURES.items(), "Figures", len(FIGURES)), 1):
        figure, header, rows = draw(study)
        contents[folder / f"{name}.png"] = image_bytes(figure)
        contents[folder / f"{name}.csv"] = guarded_csv_text(header, rows)
        on_progress(done, len(FIGURES) + 1, name)
    claims = check_claims(study)
    contents[folder / "claims.csv"] = guarded_csv_text(_HEADER, map(astuple, claims))
    check_unused(folder, overwrite, folder=True)  # another command may have written there since
    write_together(contents)
    on_progress(len(FIGURES) + 1, len(FIGURES) + 1, "claims")
    return claims


def print_claims(claims: list[Claim], quick: bool = False) -> None:
    """Print the claims as a table. `quick` says that they were checked at small sizes."""
    title = "The paper's claims"
    if quick:
        title += " (at --quick sizes, which only hint at growth)"
    rows = [
        (row.claim, row.instance, f"{row.measured:z.6g}", row.bound, row.verdict) for row in claims
    ]
    Table(title, _HEADER, rows, left=(0, 1, 3, 4)).print()

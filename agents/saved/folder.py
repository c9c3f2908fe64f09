"""An agent's folder: `agent.json`, and the plain arrays that it names. Nothing is pickled.

The arrays' file is named by its hash and written first, so that replacing `agent.json` moves the
folder from one whole checkpoint to the next.
"""

import hashlib
import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from msec_env import Clock, Distribution, InputError, Problem, View, __version__, as_distribution
from msec_env.adapt.traits import AnyPolicy
from msec_env.distributions import is_form_of, under_prior
from msec_env.utils.arrays import Array
from msec_env.utils.checks import one_of, real_number, whole_number
from msec_env.utils.files import (
    PathLike,
    read_versioned,
    to_json_text,
    version_in,
    write_atomically,
)
from msec_env.views import VIEWS

from ..learners import algorithm_named
from .claim import START_FILE

FORMAT, FORMAT_VERSION = "msec-agent", 1
RECORD_FILE = "agent.json"
_MAX_WEIGHT_BYTES = 2**30


@dataclass(frozen=True)
class AgentRecord:
    """What `agent.json` says of a run.

    Attributes:
        settings: the fields of its `Settings`, in plain form.
        view: the observations that it was trained on.
        steps_done: how far the training has come.
        seconds: how long that took.
        curve: (steps, regret) pairs, on the settings' horizon and budget.
        weights_sha256: the checksum of the file of weights.
        decisions: how many accept-or-reject decisions the training simulated, if it counted them.
        diagnosis: with `diagnose`, (steps, critic's error, gradient's cosine) along the curve.
        msec_version: the release that saved it, if the file says.
    """

    settings: dict[str, Any]
    view: View
    steps_done: int
    seconds: float
    curve: list[tuple[int, float]]
    weights_sha256: str = ""
    decisions: int | None = None
    diagnosis: list[tuple[Any, ...]] = field(default_factory=list)
    msec_version: str | None = None

    @property
    def finished(self) -> bool:
        """Whether the run has done all its steps."""
        return bool(self.steps_done >= self.settings["steps"])

    @property
    def problem(self) -> Problem:
        """The distribution that it was trained on, with the horizon and budget of its settings."""
        settings = self.settings
        law = as_distribution(settings["distribution"])
        if settings.get("prior") is not None:
            law = under_prior(law, settings["prior"])
        return Problem(distribution=law, horizon=settings["horizon"], budget=settings["budget"])

    @property
    def clock(self) -> Clock | None:
        """The real clock that it was trained on, if any."""
        form = self.settings["distribution"]
        if not isinstance(form, dict) or "offsets" not in form:
            return None
        return Clock(form["offsets"], form.get("unit", ""))

    def trained_on(self, distribution: Distribution) -> bool:
        """Whether this is the distribution that training drew from."""
        form, prior = self.settings["distribution"], self.settings.get("prior")
        if prior is not None:
            return distribution == under_prior(form, prior)
        if is_form_of(form, distribution):
            return True
        # A stored family's name may stand for a law that is not scipy's own. The name then
        # proves nothing, and the constants of the view tell the law.
        if isinstance(form, dict) and "scipy" in form and "scipy" not in distribution.to_json():
            seen = self.view.mean, self.view.std, self.view.highest
            own = distribution.mean, distribution.std, distribution.highest
            return distribution.continuous and bool(np.allclose(seen, own, rtol=1e-9, atol=0))
        return False


def _weights_path(folder: Path, digest: str) -> Path:
    return folder / f"weights-{digest[:12]}.npz"


def save_agent(folder: Path, record: AgentRecord, arrays: Mapping[str, Any]) -> AgentRecord:
    """Replace the agent in `folder`, leaving any other files there alone."""
    packed = io.BytesIO()
    np.savez(packed, **arrays)
    digest = hashlib.sha256(packed.getvalue()).hexdigest()
    record = replace(record, weights_sha256=digest, msec_version=__version__)
    weights = _weights_path(folder, digest)
    write_atomically(weights, packed.getvalue())
    header = {"format": FORMAT, "format_version": FORMAT_VERSION}
    document: dict[str, Any] = header | asdict(replace(record, view=replace(record.view, law=None)))
    del document["view"]["law"]
    if not record.view.values:
        del document["view"]["values"]
    write_atomically(folder / RECORD_FILE, to_json_text(document))
    for old in folder.iterdir():
        if old != weights and re.fullmatch(r"weights-[0-9a-f]{12}\.npz", old.name):
            old.unlink()
    return record


@contextmanager
def reported_as_damage(folder: Path) -> Iterator[None]:
    """Turn whatever a damaged folder trips over into one clear error."""
    try:
        yield
    except KeyError as error:
        raise InputError(f"agent folder {folder} is damaged: {error} is missing") from None
    except (OSError, EOFError, TypeError, ValueError, RuntimeError, zipfile.BadZipFile) as error:
        raise InputError(f"agent folder {folder} is damaged: {error}") from None


def read_record(folder: PathLike) -> AgentRecord:
    """The settings, progress and learning curve of the agent that is saved in `folder`.

    Args:
        folder: the agent's folder.

    Returns:
        What its `agent.json` says.

    Raises:
        InputError: if the folder holds no agent, a damaged one, or one of a later format.
    """
    folder = Path(folder)
    if not (folder / RECORD_FILE).is_file():
        if (folder / START_FILE).is_file():
            raise InputError(f"the run in {folder} has no checkpoint yet: wait, or resume it")
        raise InputError(f"{folder} is not an agent folder: it has no {RECORD_FILE}")
    document = read_versioned(folder / RECORD_FILE, FORMAT, FORMAT_VERSION)
    with reported_as_damage(folder):
        settings = _checked_settings(dict(document["settings"]))
        if not document["curve"]:
            raise ValueError("its learning curve is empty")
        if not re.fullmatch("[0-9a-f]{64}", document["weights_sha256"]):
            raise ValueError("weights_sha256 is not a hash")
        steps_done = whole_number("steps_done", document["steps_done"])
        implied = steps_done if algorithm_named(settings["algo"]).step_is_a_decision else None
        decisions = document.get("decisions", implied)
        diagnosis = document.get("diagnosis", ())
        return AgentRecord(
            settings=settings,
            view=_checked_view(dict(document["view"])),
            steps_done=steps_done,
            seconds=real_number("seconds", document["seconds"]),
            curve=[
                (int(steps), real_number("curve", regret)) for steps, regret in document["curve"]
            ],
            weights_sha256=document["weights_sha256"],
            decisions=None if decisions is None else whole_number("decisions", decisions),
            diagnosis=[(int(steps), error, cosine) for steps, error, cosine in diagnosis],
            msec_version=version_in(document),
        )


def _checked_settings(settings: dict[str, Any]) -> dict[str, Any]:
    for name in ("steps", "horizon", "budget"):
        whole_number(f"its {name}", settings[name])
    if not isinstance(settings["distribution"], str | dict):
        raise ValueError("its distribution is neither a name nor a table")
    return settings


def _checked_view(stored: dict[str, Any]) -> View:
    return View(
        name=one_of("view", stored["name"], VIEWS),
        horizon=whole_number("its view's horizon", stored["horizon"], 1),
        budget=whole_number("its view's budget", stored["budget"], 1),
        highest=real_number("highest", stored["highest"], 1e-300),
        mean=real_number("mean", stored["mean"]),
        std=real_number("std", stored["std"], 1e-300),
        counted=tuple(real_number("counted", value) for value in stored["counted"]),
        values=tuple(real_number("values", value) for value in stored.get("values", ())),
    )


def read_arrays(folder: Path, record: AgentRecord) -> dict[str, Array]:
    """The arrays that the record names, checked against its hash."""
    path = _weights_path(folder, record.weights_sha256)
    with reported_as_damage(folder):
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_WEIGHT_BYTES:
                raise ValueError(f"{path.name} unpacks past the limit of 1 GiB")
        content = path.read_bytes()
        if hashlib.sha256(content).hexdigest() != record.weights_sha256:
            raise ValueError(f"{path.name} does not match its checksum")
        with np.load(io.BytesIO(content), allow_pickle=False) as packed:
            arrays = dict(packed)
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise ValueError(f"{path.name} has numbers that are not finite")
        return arrays


def load_agent(folder: PathLike, deterministic: bool = True) -> AnyPolicy:
    """The policy saved by `train` or `msec train`. It needs neither torch nor pickle.

    Args:
        folder: the agent's folder.
        deterministic: with False, a PPO or A2C agent samples its actions as it did in training.

    Returns:
        A policy, for `exact_regret`, `simulate` or an env's loop.

    Raises:
        InputError: if the folder holds no agent, a damaged one, or one of a later format.
    """
    folder, record = Path(folder), read_record(folder)
    arrays = read_arrays(folder, record)
    with reported_as_damage(folder):
        return algorithm_named(record.settings["algo"]).load(record.view, arrays, deterministic)


def agent_folders_in(family: Path) -> list[Path]:
    """The agent folders directly inside this one, by name."""
    return sorted(record.parent for record in family.glob(f"*/{RECORD_FILE}"))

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

from msec_env import Distribution, InputError, MemoryPolicy, Policy, View, as_distribution
from msec_env.arrays import Array
from msec_env.checks import one_of, real_number, whole_number
from msec_env.distributions import DistributionLike, is_form_of, under_prior
from msec_env.files import PathLike, read_versioned, to_json_text, write_atomically
from msec_env.policy.viewing import RememberingViewPolicy
from msec_env.views import VIEWS

from ..settings import ALGORITHMS
from .boundary import BoundaryAgent
from .network import NetworkAgent

FORMAT, FORMAT_VERSION = "msec-agent", 1
RECORD_FILE = "agent.json"
PRETRAINED = Path(__file__).parents[1] / "pretrained"
GENERALIST = PRETRAINED / "generalist"
_MAX_WEIGHT_BYTES = 2**30


@dataclass(frozen=True)
class AgentRecord:
    """What `agent.json` says of a run."""

    settings: dict[str, Any]
    view: View
    steps_done: int
    seconds: float
    curve: list[tuple[int, float]]
    """(steps, regret) on the settings' horizon and budget."""
    weights_sha256: str = ""
    decisions: int | None = None
    """How many accept-or-reject decisions the training simulated, if it counted them."""
    diagnosis: list[tuple[Any, ...]] = field(default_factory=list)
    """With `diagnose`: (steps, critic's error, gradient's cosine) at each point of the curve."""

    @property
    def finished(self) -> bool:
        return bool(self.steps_done >= self.settings["steps"])

    def trained_on(self, distribution: Distribution) -> bool:
        """Whether this is the distribution that training drew from."""
        form, prior = self.settings["distribution"], self.settings.get("prior")
        if prior is not None:
            return distribution == under_prior(form, prior)
        if is_form_of(form, distribution):
            return True
        # A law that is not scipy's own was once stored by its family's name, which says nothing.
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
    record, weights = replace(record, weights_sha256=digest), _weights_path(folder, digest)
    write_atomically(weights, packed.getvalue())
    header = {"format": FORMAT, "format_version": FORMAT_VERSION}
    document: dict[str, Any] = header | asdict(record)
    del document["view"]["values"]  # no recipe trains on the view that has them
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
    """The settings, progress and learning curve of a saved agent."""
    folder = Path(folder)
    if not (folder / RECORD_FILE).is_file():
        raise InputError(f"{folder} is not an agent folder: it has no {RECORD_FILE}")
    document = read_versioned(folder / RECORD_FILE, FORMAT, FORMAT_VERSION)
    with reported_as_damage(folder):
        settings, view = dict(document["settings"]), dict(document["view"])
        one_of("algo", settings["algo"], ALGORITHMS)
        for name in ("steps", "horizon", "budget"):
            whole_number(name, settings[name])
        if not isinstance(settings["distribution"], str | dict):
            raise ValueError("its distribution is neither a name nor a table")
        highest, std = (real_number(name, view[name], 1e-300) for name in ("highest", "std"))
        horizon, budget = (whole_number(name, view[name], 1) for name in ("horizon", "budget"))
        mean = real_number("mean", view["mean"])
        counted = tuple(real_number("counted", value) for value in view["counted"])
        if not document["curve"]:
            raise ValueError("its learning curve is empty")
        if not re.fullmatch("[0-9a-f]{64}", document["weights_sha256"]):
            raise ValueError("weights_sha256 is not a hash")
        one_a_step = None if settings["algo"] == "boundary" else document["steps_done"]
        decisions = document.get("decisions", one_a_step)
        return AgentRecord(
            settings,
            View(one_of("view", view["name"], VIEWS), horizon, budget, highest, mean, std, counted),
            whole_number("steps_done", document["steps_done"]),
            real_number("seconds", document["seconds"]),
            [(int(steps), real_number("curve", regret)) for steps, regret in document["curve"]],
            document["weights_sha256"],
            None if decisions is None else whole_number("decisions", decisions),
            [(int(steps), error, cosine) for steps, error, cosine in document.get("diagnosis", ())],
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


def build_agent(
    algo: str, view: View, arrays: Mapping[str, Array], deterministic: bool = True
) -> Policy | MemoryPolicy:
    """The policy that these arrays describe."""
    if algo == "boundary":
        return BoundaryAgent(arrays)
    agent = NetworkAgent(arrays, view, deterministic or algo not in ("ppo", "a2c"))
    return RememberingViewPolicy(agent) if view.remembers else agent


def load_agent(folder: PathLike, deterministic: bool = True) -> Policy | MemoryPolicy:
    """The policy saved by `train` or `msec train`. It needs neither torch nor pickle.

    With `deterministic=False`, a PPO or A2C agent samples its actions as it did in training.
    """
    folder, record = Path(folder), read_record(folder)
    arrays = read_arrays(folder, record)
    with reported_as_damage(folder):
        return build_agent(record.settings["algo"], record.view, arrays, deterministic)


def agent_folder_for(family: Path, distribution: Distribution) -> Path | None:
    """The agent for this distribution, in a folder that holds one agent folder for each."""
    folders = sorted(record.parent for record in family.glob(f"*/{RECORD_FILE}"))
    found = [folder for folder in folders if read_record(folder).trained_on(distribution)]
    if len(found) > 1:
        raise InputError(f"{family} has {len(found)} agents for {distribution}: name one of them")
    return found[0] if found else None


def load_pretrained(distribution: DistributionLike = "uniform5") -> Policy | MemoryPolicy:
    """The reference agent for one of the benchmark's distributions, at any horizon and budget."""
    law = as_distribution(distribution)
    if (folder := agent_folder_for(PRETRAINED, law)) is None:
        shipped = ", ".join(sorted(path.name for path in PRETRAINED.iterdir()))
        raise InputError(f"there is no pretrained agent for {law}, only for {shipped}")
    return load_agent(folder)


def load_generalist() -> Policy | MemoryPolicy:
    """The shipped agent for any data. It needs no fit, and plays the "history" view."""
    return load_agent(GENERALIST)

"""What a DISTRIBUTION can be: a name, a file with a plain form, or `module:name`."""

import json
import tomllib
from pathlib import Path

from msec_env import Distribution, InputError, as_distribution
from msec_env.distributions import DISTRIBUTIONS
from msec_env.utils.checks import argument

from ..reading.sources import read_text
from .policies import IMPORTABLE, imported


def distribution_named(spec: str, folder: Path = Path()) -> Distribution:
    """The distribution that `spec` stands for. A file's path is taken from `folder`."""
    path = folder / spec
    if IMPORTABLE.fullmatch(spec) and not path.exists():
        return as_distribution(imported("distribution", spec))
    if spec in DISTRIBUTIONS or not (path.is_file() or path.suffix):
        return as_distribution(spec)
    try:
        return _from_file(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is neither JSON nor TOML ({error}). For a file of samples, use "
            f"{argument('data')}"
        ) from None


def _from_file(path: Path) -> Distribution:
    text = read_text(path)
    is_json = text.lstrip().startswith(("{", '"')) and path.suffix != ".toml"
    form = json.loads(text) if is_json else tomllib.loads(text)
    if not isinstance(form, dict):
        return as_distribution(form)
    name = form.pop("name", path.name)
    law = as_distribution(form)
    if name is not None:
        law.name = str(name)
    return law

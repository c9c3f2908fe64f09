"""What a DISTRIBUTION can be: a name, a file with a plain form, or `module:name`."""

import json
import tomllib
from pathlib import Path

from msec_env import Distribution, InputError, as_distribution
from msec_env.distributions import DISTRIBUTIONS

from ..reading.sources import read_text
from .policies import IMPORTABLE, imported


def distribution_named(spec: str, folder: Path = Path()) -> Distribution:
    """A file's path is taken from `folder`."""
    path = folder / spec
    if IMPORTABLE.fullmatch(spec) and not path.exists():
        return as_distribution(imported("distribution", spec))
    if spec in DISTRIBUTIONS or not (path.is_file() or path.suffix):
        return as_distribution(spec)
    try:
        text = read_text(path)
        form = (
            json.loads(text)
            if text.lstrip().startswith(("{", '"')) and path.suffix != ".toml"
            else tomllib.loads(text)
        )
        name = form.pop("name", path.name) if isinstance(form, dict) else None
        law = as_distribution(form)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is neither JSON nor TOML ({error}). For a file of samples, use --data"
        ) from None
    law.name = law.name if name is None else str(name)
    return law

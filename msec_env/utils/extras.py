"""Optional dependencies."""

from importlib.util import find_spec

_MODULES = {"train": ("torch", "stable_baselines3", "sb3_contrib"), "cluster": ("distributed",)}
_MODULES |= {"parquet": ("pyarrow",)}


class MissingExtraError(ImportError):
    """Something needs an optional part of msec-env that is not installed."""


def has_extra(extra: str) -> bool:
    """Whether this optional part of msec-env is installed."""
    return all(find_spec(module) for module in _MODULES[extra])


def require_extra(extra: str, purpose: str) -> None:
    """Raise one line, with the install command, unless the extra is installed."""
    if not has_extra(extra):
        raise MissingExtraError(
            f"{purpose} needs the {extra} extra: in the msec-env checkout, run "
            f'pip install -c constraints.txt ".[{extra}]"'
        )

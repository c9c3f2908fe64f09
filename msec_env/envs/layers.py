"""Find our env under any wrappers."""

from typing import Any

from .single import MultiSecretaryEnv


def is_an_env(thing: Any) -> bool:
    """Whether this is an env, a vector env or a wrapper, of any library."""
    return not isinstance(thing, type) and hasattr(thing, "step") and hasattr(thing, "reset")


def layers_of(env: Any) -> list[Any]:
    """An env and all that it wraps, outermost first, down to a bare env or a vector env."""
    layers = [env]
    while not isinstance(layers[-1], MultiSecretaryEnv):
        held = getattr(layers[-1], "__dict__", {})
        candidates = [held.get("venv"), held.get("env")]
        if not hasattr(layers[-1], "num_envs"):  # an env of the user's may hold ours by any name
            candidates += held.values()
        inner = [it for it in candidates if is_an_env(it) and all(it is not up for up in layers)]
        if not inner:
            break
        layers.append(inner[0])
    return layers

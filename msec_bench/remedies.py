"""How a note names the option that would settle it."""

from msec_env.utils.checks import argument, flag


def remedy(name: str, value: object = None) -> str:
    """The command's flag. In Python the argument comes first, since notes get passed on as text."""
    own, as_flag = argument(name, value), flag(name, value)
    return own if own == as_flag else f"{own} ({as_flag})"

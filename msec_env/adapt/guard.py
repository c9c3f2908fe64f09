"""Run a user's policy on made-up states without leaving a trace in it."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..utils.threads import one_blas_thread


class SavedBuffers:
    """The buffers of one torch module as they are now, such as batch norm's running means."""

    def __init__(self, module: Any) -> None:
        is_lazy = sys.modules["torch"].nn.parameter.is_lazy
        self._module = module
        self._saved = [
            (name, buffer, buffer.detach().clone())
            for name, buffer in module.named_buffers(recurse=False)
            if not is_lazy(buffer)
        ]

    def restore(self) -> None:
        """Put back each buffer, whether it was changed in place or replaced."""
        for name, buffer, content in self._saved:
            if not buffer.equal(content):
                buffer.data.copy_(content)
            if getattr(self._module, name) is not buffer:
                setattr(self._module, name, buffer)


_this_thread = threading.local()


def keep_buffers_of(module: Any) -> None:
    """Within `running_user_code`: put this module's buffers back at the end, as they are now."""
    saved: dict[int, SavedBuffers] | None = getattr(_this_thread, "saved", None)
    if saved is not None and id(module) not in saved:
        for part in module.modules():
            if id(part) not in saved:
                saved[id(part)] = SavedBuffers(part)


def _before_any_module_is_called(module: Any, _inputs: Any) -> None:
    if not sys.modules["torch"].compiler.is_compiling():
        keep_buffers_of(module)


@contextmanager
def _buffers_kept() -> Iterator[None]:
    """Restore the buffers of every torch module that this thread calls meanwhile.

    A lambda hides the modules behind it, so a hook on all modules finds them as they are called.
    """
    torch = sys.modules.get("torch")
    is_nested = getattr(_this_thread, "saved", None) is not None
    if torch is None or is_nested:
        yield
        return
    saved: dict[int, SavedBuffers] = {}
    _this_thread.saved = saved
    hook = torch.nn.modules.module.register_module_forward_pre_hook(_before_any_module_is_called)
    try:
        yield
    finally:
        hook.remove()
        _this_thread.saved = None
        for buffers in saved.values():
            buffers.restore()


@contextmanager
def running_user_code() -> Iterator[None]:
    """Surrounds all our calls to one policy from elsewhere. Its statistics are put back at the end.

    They are not put back after each call, so that the audit can still see them move.
    """
    with one_blas_thread(), _buffers_kept():
        yield

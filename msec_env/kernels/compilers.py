"""numba's compiler, without the work that our kernels do not need. A first run waits for it.

The libraries below override methods of numba's. If it drops one, the override is never
called. If it drops any of `_USED_INSIDES`, its own library is used. Either only costs time.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# These passes serve closures and expressions of whole arrays.
_UNUSED_PASSES = "inline_closure_likes", "inline_overloads", "nopython_rewrites"
_USED_INSIDES = "_final_module", "_shared_module", "_optimize_final_module"
_WRAPPER_PREFIX = "_ZN7cpython"


class _LoopLibrary(JITCodeLibrary):  # type: ignore[misc]
    """A kernel's code. The wrapper that unpacks Python's arguments is long, and has no loop."""

    def add_ir_module(self, module: Any) -> None:
        """Have all but the wrapper optimised."""
        for function in module.functions:
            if function.name.startswith(_WRAPPER_PREFIX):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)


class _PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    """A part's code. numba would optimise it and make machine code, as each caller does again."""

    def _optimize_final_module(self) -> None:
        """Callers link a copy of the functions. For the originals, LLVM makes no machine code."""
        self._shared_module = self._final_module.clone()
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),
        ):
            for function in module.functions:
                if not function.is_declaration and function.linkage.name != "internal":
                    function.linkage = linkage


@contextmanager
def _collecting_garbage_afterwards() -> Iterator[None]:
    """Compiling makes so many objects that Python would search all of memory again and again."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


class LoopCompiler(Compiler):  # type: ignore[misc]
    """For a function of plain loops, which allocates nothing."""

    library_class = _LoopLibrary

    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [
                (step, purpose)
                for step, purpose in pipeline.passes
                if step.name() not in _UNUSED_PASSES
            ]
            pipeline.finalize()
        return pipelines

    def compile_extra(self, function: Any) -> Any:
        library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        if self.state.library is None and all(hasattr(library, it) for it in _USED_INSIDES):
            library.enable_object_caching()
            self.state.library = library
        with _collecting_garbage_afterwards():
            return super().compile_extra(function)


class PartCompiler(LoopCompiler):
    """For a helper that Python never calls. It is compiled once, within the kernel that does."""

    library_class = _PartLibrary

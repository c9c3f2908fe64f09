"""numba's compiler, without the work that our kernels do not need. A first run waits for it."""

from functools import partial
from typing import Any

from numba.core.compiler import Compiler

# These passes serve closures and expressions of whole arrays.
_UNUSED_PASSES = "inline_closure_likes", "inline_overloads", "nopython_rewrites"
_USED_INSIDES = "_final_module", "_shared_module", "_optimize_final_module"


class LoopCompiler(Compiler):  # type: ignore[misc]
    """For a function of plain loops, which allocates nothing."""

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


class PartCompiler(LoopCompiler):
    """Compiles a kernel's part once, within the kernel.

    numba optimises each helper and makes its machine code, and then does both again in every
    caller. Python never calls a part, so that first round is wasted. This compiler skips it, unless
    numba lacks any of `_USED_INSIDES`.
    """

    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        library = codegen.create_library(function.__qualname__)
        if self.state.library is None and all(hasattr(library, it) for it in _USED_INSIDES):
            library._optimize_final_module = partial(_leave_to_callers, library)
            self.state.library = library
        return super().compile_extra(function)


def _leave_to_callers(library: Any) -> None:
    """Callers link a copy of the functions. For the originals, LLVM then makes no machine code."""
    library._shared_module = library._final_module.clone()
    for module, linkage in (
        (library._shared_module, "linkonce_odr"),
        (library._final_module, "available_externally"),
    ):
        for function in module.functions:
            if not function.is_declaration and function.linkage.name != "internal":
                function.linkage = linkage

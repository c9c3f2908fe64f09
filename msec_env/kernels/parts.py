"""Compiles a kernel's parts once, within the kernel.

numba optimises each helper and makes its machine code, and then does both again in every caller.
Python never calls a part, so that first round is wasted, and it is much of a first run's wait.
"""

from functools import partial
from typing import Any

from numba.core.compiler import Compiler

_USED_INSIDES = "_final_module", "_shared_module", "_optimize_final_module"


class PartCompiler(Compiler):  # type: ignore[misc]
    """With a numba whose insides are not those above, it is numba's usual compiler."""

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

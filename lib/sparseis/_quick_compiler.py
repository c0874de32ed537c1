"""Two variants of Numba's compiler, which shorten the wait for a large kernel of short loops.

Numba optimises every function and makes machine code of it. It then copies the function into each
caller and does both again, although only the copy in the outermost kernel ever runs. It also
unrolls every loop, which multiplies the code and helps only long loops. Both are left out here.

The variants override private methods of Numba's code library, which may change without notice. They
are therefore used only up to the version in `LAST_TRIED`; later ones get Numba's own compiler.
"""

from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import codegen, compiler

LAST_TRIED = (0, 68)


class _KernelLibrary(codegen.JITCodeLibrary):
    """Optimises the code once, after the helpers have been linked into it."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization = True
        options.slp_vectorization = False
        options.loop_interleaving = False
        options.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    """Keeps the intermediate code for the callers, and makes no machine code of it."""

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # this stores the copy that callers will receive
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # for which LLVM emits nothing


class KernelCompiler(compiler.Compiler):
    """For a kernel with no reference counting, since Numba's passes that prune it are skipped."""

    library_class = _KernelLibrary

    def compile_extra(self, func: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class HelperCompiler(KernelCompiler):
    """For a function that only compiled code calls."""

    library_class = _HelperLibrary


def pipeline(variant: type[KernelCompiler]) -> type[compiler.Compiler]:
    """The `variant` if it has been tried with this version of Numba, or else Numba's own."""
    return variant if numba.version_info.short <= LAST_TRIED else compiler.Compiler

"""Numba's compiler, less the work whose result no kernel uses.

Numba optimises every function with all that it calls, and turns it into machine code. A helper's
machine code never runs, since each caller links its own copy and optimises that again. So a helper
stays as LLVM's intermediate code here, and only the kernel that Python calls is finished.
"""

import gc
from typing import Any

from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary, ll
from numba.core.compiler import Compiler

from fastmec._kernels.support.announcing import compiling


class KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        """Compiling makes millions of objects, which the collector would search again and again."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            with compiling(function.__module__):
                return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()

    def define_pipelines(self) -> Any:
        state = self.state
        kind = _HelperLibrary if state.flags.no_cpython_wrapper else JITCodeLibrary
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class _HelperLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Callers link the code. The engine gets only the variables that Numba will set."""
        self._finalize_dynamic_globals()
        self._finalized = True
        variables = self._codegen._create_empty_module(self.name)
        for variable in self._get_module_for_linking().global_variables:
            if variable.name.startswith("_ZN08NumbaEnv"):
                kept = cgutils.ir.GlobalVariable(variables, cgutils.voidptr_t, variable.name)
                kept.linkage, kept.initializer = "common", cgutils.voidptr_t(None)
        self._final_module = ll.parse_assembly(str(variables))
        super()._finalize_final_module()

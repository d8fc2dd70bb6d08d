"""Numba's compiler, less the work whose result no kernel uses.

Numba optimises every function with all that it calls, and turns it into machine code. A helper's
machine code never runs, since each caller links its own copy and optimises that again. So a helper
stays as LLVM's intermediate code here, and only the kernel that Python calls is finished.
"""

import gc
from typing import Any

from numba.core import cgutils, ir
from numba.core.codegen import JITCodeLibrary, ll
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.untyped_passes import IRProcessing

from fastmec._kernels.support.announcing import compiling
from fastmec._kernels.support.quick.references import Reference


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
        (passes,) = super().define_pipelines()
        passes.add_pass_after(_FoldClassFlags, IRProcessing)
        passes.finalize()
        return [passes]


@register_pass(mutates_CFG=False, analysis_only=False)
class _FoldClassFlags(FunctionPass):
    """A flag on the class of a `by_reference` argument is a constant: Numba drops its branch."""

    _name = "fastmec_fold_class_flags"

    def __init__(self) -> None:  # abstract in Numba
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        classes = {
            name: kind.contents.instance_class
            for name, kind in zip(code.arg_names, state.args, strict=True)
            if isinstance(kind, Reference)
        }
        for block in code.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                read = assignment.value
                if isinstance(read, ir.Expr) and read.op == "getattr":
                    flag = getattr(classes.get(read.value.name), read.attr, None)
                    if isinstance(flag, bool):
                        assignment.value = ir.Const(flag, read.loc)
        code._definitions = build_definitions(code.blocks)
        return True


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

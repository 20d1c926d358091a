"""Turns a kernel and all that it calls into machine code in one pass.

Left to itself, Numba optimises each function and generates its code, and does both again inside
every caller, all the way up. Here a callee is only translated, and the kernel that Python calls
is optimised once, with its callees in it. This rests on Numba's internals, so pyproject.toml caps
its version.
"""

import gc
import hashlib
from collections.abc import Callable
from functools import cached_property, partial
from graphlib import TopologicalSorter
from importlib import import_module
from typing import Any

import llvmlite.binding as llvm
from numba.core import cgutils, compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin

from greensim.jit.cache import KernelCache

Types = tuple[types.Type, ...]

# Passes for what no kernel has: closures, `with`, array expressions, and code chosen by type.
_NEEDLESS = {"WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "NopythonRewrites"}
_NEEDLESS |= {"RewriteSemanticConstants", "DeadBranchPrune", "InlineInlinables", "LiteralUnroll"}


class _Translated(JITCodeLibrary):
    """A callee's LLVM code, as it was generated."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


class _Linked(_Translated):
    """A kernel with its callees."""

    def finalize(self) -> None:
        callees: dict[Any, list[Any]] = {}
        waiting: list[Any] = [self]
        while waiting:
            library = waiting.pop()
            if library not in callees:
                whole = not isinstance(library, _Translated)
                callees[library] = [] if whole else library._linking_libraries
                waiting += callees[library]
        # The linker takes a function only if it has already seen a call to it.
        self._linking_libraries = list(TopologicalSorter(callees).static_order())[-2::-1]
        JITCodeLibrary.finalize(self)

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"
        # These loops are short and full of branches: more effort makes them no faster.
        effort = llvm.create_pipeline_tuning_options(speed_level=1)
        effort.loop_vectorization = effort.loop_unrolling = effort.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, effort)
        builder.getModulePassManager().run(self._final_module, builder)


class _Pipeline(compiler.Compiler):
    def define_pipelines(self) -> Any:
        (manager,) = super().define_pipelines()
        manager.passes = [step for step in manager.passes if step[0].__name__ not in _NEEDLESS]
        manager.finalize()
        return [manager]

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        kind = _Translated if state.flags.no_compile else _Linked
        state.library = kind(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()  # It would go through the compiler's many objects again and again.
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


def _widened(kind: types.Type) -> types.Type:
    """A callee is translated once, whatever literals and widths of integer it is given."""
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) else kind


def _publish(module: str, name: str, arguments: Types, symbol: str) -> None:
    """Load a shared kernel, under the name by which its callers know it in any process."""
    result = getattr(import_module(module), name).translated(arguments)
    llvm.add_symbol(symbol, result.library.get_pointer_to_function(result.fndesc.mangled_name))


class Kernel(CPUDispatcher):
    def __init__(
        self, function: Callable[..., Any], inlined: bool = False, shared: bool = False
    ) -> None:
        options = {"nopython": True, "nogil": True, "error_model": "numpy", "_nrt": False}
        options |= {"no_cfunc_wrapper": True}
        super().__init__(function, {}, options, _Pipeline)
        self._cache = KernelCache(function)
        self._inlined, self._shared = inlined, shared
        self._translations: dict[Types, Any] = {}

    @cached_property
    def _numba_type_(self) -> types.Type:
        """What compiled code sees of this kernel."""

        def signature(_: object, given: Types, keywords: object) -> Any:
            return self.translated(tuple(map(_widened, given))).signature.replace(pysig=None)

        template = type("Call", (AbstractTemplate,), {"key": self.py_func, "generic": signature})
        lower_builtin(self.py_func, types.VarArg(types.Any))(self._call)
        return types.Function(template)

    def translated(self, arguments: Types) -> Any:
        if self._shared:
            self.compile(arguments)
            return self.overloads[arguments]
        if arguments not in self._translations:
            flags = compiler.Flags()
            self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
            flags.no_compile = flags.no_cpython_wrapper = True
            flags.forceinline = self._inlined
            self._translations[arguments] = compiler.compile_extra(
                *(self.typingctx, self.targetctx, self.py_func, arguments, None, flags, {}),
                pipeline_class=_Pipeline,
            )
        return self._translations[arguments]

    def _call(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments, callee = signature.args, self.translated(signature.args)
        if not self._shared:
            context.add_linking_libs([callee.library])
            return context.call_internal(builder, callee.fndesc, signature, values)
        home = self.py_func.__module__, self.py_func.__name__
        symbol = "greensim_" + hashlib.sha256(repr((home, arguments)).encode()).hexdigest()[:16]
        publish = partial(_publish, *home, arguments, symbol)
        publish()
        context.active_code_library._reload_init.add(publish)
        calls, returned = context.call_conv, signature.return_type
        shape = calls.get_function_type(returned, arguments)
        function = cgutils.get_or_insert_function(builder.module, shape, symbol)
        status, result = calls.call_function(builder, function, returned, arguments, values)
        with cgutils.if_unlikely(builder, status.is_error):
            calls.return_status_propagate(builder, status)
        return result

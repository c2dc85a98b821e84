"""Have numba turn kernels into LLVM code and stop there.

The JIT optimises each kernel again inside every caller. Here that happens once, to the whole.
This reaches into numba, so pyproject.toml names the releases that can build a core.
"""

import itertools
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import cgutils
from numba.core.codegen import CodeLibrary
from numba.core.registry import cpu_target

from offhook.kernels import intrinsics, jit
from offhook.kernels.lanes import CACHE_LINE

_made: list[ir.Module] = []
_addresses = itertools.count(1)


class _Unfinished(CodeLibrary):
    def add_ir_module(self, ir_module: ir.Module) -> None:
        for value in ir_module.global_values:
            if value.name.startswith(".const.array.data"):
                value.align = CACHE_LINE
        _made.append(ir_module)

    def get_pointer_to_function(self, name: str) -> int:
        return next(_addresses)  # numba wraps it, and nothing calls it

    def _ignore(self, *_: Any) -> Any: ...

    add_linking_library = finalize = get_function = get_llvm_str = get_asm_str = _ignore


def stop_at_llvm_code() -> None:
    """From now on, this process can run no kernel."""
    context: Any = cpu_target.target_context
    context.refresh()
    codegen = context.codegen()
    codegen._library_class, codegen.set_env = _Unfinished, lambda *_: None
    # Now a large constant is copied like any other. Only unused values still ask for an address.
    context.allow_dynamic_globals = False
    context.add_dynamic_addr = lambda *_, **__: cgutils.voidptr_t(None)
    jit.uses_cache = intrinsics.knows_cpu = False


def linked(entries: ir.Module) -> llvm.ModuleRef:
    """Join all that numba has made to these functions, which alone stay visible."""
    whole = llvm.parse_assembly(str(entries))
    visible = {function.name for function in whole.functions if not function.is_declaration}
    for module in _made:
        whole.link_in(llvm.parse_assembly(cgutils.normalize_ir_text(str(module))))
    for value in (*whole.functions, *whole.global_variables):
        if not value.is_declaration and value.name not in visible:
            value.linkage = "internal"
    return whole

"""Translate kernels with numba. As a program, it writes their LLVM bitcode to standard output."""

import gc
import os
import sys
from collections.abc import Iterable, Sequence
from functools import cache, wraps
from types import FunctionType
from typing import Annotated, Any, get_args, get_origin

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from deconv.solver.jit.host import CODE_NAME, target_machine
from deconv.solver.jit.language import KERNELS, Pointer, symbol

_SCALARS = {None: types.void, bool: types.boolean, int: types.int64, float: types.float64}


def translate(modules: Iterable[str]) -> llvm.ModuleRef:
    """Return the optimized code of some modules' kernels."""
    for kernel in KERNELS:
        _declare(kernel)
    # NUMBA_DISABLE_JIT would stop numba from compiling its own `min` and `max`.
    config: Any = numba.config
    disabled, config.DISABLE_JIT = config.DISABLE_JIT, False
    try:
        return _linked(map(_optimized, modules))
    finally:
        config.DISABLE_JIT = disabled


def _linked(parts: Iterable[llvm.ModuleRef]) -> llvm.ModuleRef:
    whole, *others = parts
    for other in others:
        whole.link_in(other)
    return whole


def _optimized(module_name: str) -> llvm.ModuleRef:
    """Translate a module's kernels, and optimize them together."""
    own = [kernel for kernel in KERNELS if kernel.__module__ == module_name]
    module = _linked(map(_translated, own))
    public = {symbol(kernel) for kernel in own if not kernel.__name__.startswith("_")}
    for value in [*module.functions, *module.global_variables]:
        if not value.is_declaration and value.name not in public:
            value.linkage = "internal"
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = True
    options.loop_unrolling = False
    passes = llvm.create_pass_builder(target_machine(), options)
    passes.getModulePassManager().run(module, passes)
    return module


def _translated(kernel: FunctionType) -> llvm.ModuleRef:
    """Translate one kernel as a C function."""
    # Sums may be reordered, so that they vectorize, but NaN and infinity keep their meaning.
    liberties = {"reassoc", "contract", "nsz"}
    compiled = numba.cfunc(_signature(kernel), fastmath=liberties, error_model="numpy")(kernel)
    # That function only wraps numba's own. Merged, they can vanish into a caller's loop.
    module = llvm.parse_assembly(compiled.inspect_llvm().replace("noinline", "alwaysinline"))
    module.get_function(compiled.native_name).name = symbol(kernel)
    return module


@cache
def _declare(kernel: FunctionType) -> None:
    """Have numba call a kernel by its name, and not compile it again for each caller."""
    signature, name = _signature(kernel), symbol(kernel)
    type_callable(kernel)(lambda context: wraps(kernel)(lambda *arguments: signature))
    llvm.add_symbol(name, 1)  # Numba links what it translates, though here that never runs.

    @lower_builtin(kernel, *signature.args)
    def call(context: Any, builder: ir.IRBuilder, _: Any, arguments: list[ir.Value]) -> ir.Value:
        if name not in builder.module.globals:
            result = context.get_value_type(signature.return_type)
            ir.Function(builder.module, ir.FunctionType(result, [a.type for a in arguments]), name)
        return builder.call(builder.module.globals[name], arguments)


def _signature(kernel: FunctionType) -> Any:
    real = getattr(kernel.__globals__.get("real"), "__name__", "float64")
    *arguments, result = (_numba_type(hint, real) for hint in kernel.__annotations__.values())
    return result(*arguments)


def _numba_type(hint: Any, real: str) -> types.Type:
    origin, parts = get_origin(hint), get_args(hint)
    if hint in _SCALARS:
        return _SCALARS[hint]
    if origin is Annotated:
        dtype, ndim = parts[1] if isinstance(parts[1], Pointer) else (parts[1], 0)
        result = getattr(types, real if dtype == "real" else dtype)
        for _ in range(ndim):
            result = types.CPointer(result)
        return result
    if origin is Sequence:
        return types.CPointer(_numba_type(parts[0], real))
    if origin is tuple:
        return types.Tuple([_numba_type(part, real) for part in parts])
    fields = [_numba_type(part, real) for part in hint.__annotations__.values()]
    return types.BaseTuple.from_types(fields, hint)


if __name__ == "__main__":
    if sys.argv[1] != CODE_NAME:
        sys.exit("The solver here is not the one that was asked for.")
    gc.disable()  # Freeing memory, on the way or at the exit, would take a tenth of the time.
    sys.stdout.buffer.write(translate(sys.argv[2:]).as_bitcode())
    sys.stdout.flush()
    os._exit(0)

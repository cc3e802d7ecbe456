"""How kernels are compiled and cached."""

import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., object])

# Sums may be reordered, so that they vectorize, but NaN and infinity keep their meaning.
_ARITHMETIC: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
_INTERNAL = _ARITHMETIC | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_BORROWING: dict[str, Any] = _INTERNAL | {"_nrt": False}
_ALLOCATING: dict[str, Any] = _INTERNAL | {"_nrt": True}


def kernel(function: Function) -> Function:
    """Compile a function that other kernels call, and that makes no arrays.

    It then needs no reference counts, which would cost as much as the arithmetic.
    """
    return cast(Function, numba.njit(**_BORROWING)(function))


def allocating_kernel(function: Function) -> Function:
    """Compile a function that other kernels call, and that makes arrays."""
    return cast(Function, numba.njit(**_ALLOCATING)(function))


def inlined_kernel(function: Function) -> Function:
    """Paste a function into its only caller.

    LLVM optimizes a function again for each level of calls above it, so few levels compile sooner.
    """
    return cast(Function, numba.njit(**_ALLOCATING, inline="always")(function))


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls: it releases the GIL and is cached on disk."""
    # Numba watches only the entry point's own file, so the cache's name stands for all the others.
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    function.__qualname__ += f"_{zlib.crc32(sources):08x}"
    compiled = numba.njit(**_ARITHMETIC, nogil=True)(function)
    try:
        compiled.enable_caching()
        later = "Later runs start at once."
    except RuntimeError:
        later = "To keep the result, set NUMBA_CACHE_DIR to a folder that you can write to."
    event.register("numba:compile", _Announcer(compiled, later))
    return cast(Function, compiled)


class _Announcer(event.Listener):
    """Logs why the first run pauses."""

    def __init__(self, dispatcher: object, later: str) -> None:
        self.dispatcher, self.later = dispatcher, later

    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"] is self.dispatcher:
            message = "Compiling the solver for this machine (up to half a minute). %s"
            logging.getLogger(__name__).info(message, self.later)

    def on_end(self, event: Any) -> None:
        pass

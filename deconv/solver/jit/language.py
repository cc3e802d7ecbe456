"""What kernels are written in.

A kernel is plain Python that runs on NumPy arrays, and its annotations are its compiled signature.
Compiled, an array is a bare pointer, which numba translates in half the time. So a kernel makes no
arrays and takes no ``len`` or slice: it indexes, as ``vector[i]`` or ``matrix[j][i]``.
Nothing checks an index there. `deconv.solver.solve` checks the shapes and makes every array, and
the tests also run the kernels uncompiled, where NumPy checks each access.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Annotated, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., object])


class Pointer(NamedTuple):
    """How compiled code sees an array. A matrix is a table of pointers to its rows."""

    dtype: str
    ndim: int


Vector = Annotated[NDArray[np.float64], Pointer("float64", 1)]
Matrix = Annotated[NDArray[np.float64], Pointer("float64", 2)]
Indices = Annotated[NDArray[np.int64], Pointer("int64", 1)]
SingleVector = Annotated[NDArray[np.floating], Pointer("float32", 1)]
SingleMatrix = Annotated[NDArray[np.floating], Pointer("float32", 2)]

# These are double in a kernel as it is written, and single in its `in_single_precision` twin.
real = np.float64
Real = Annotated[float, "real"]
RealVector = Annotated[NDArray[np.floating], Pointer("real", 1)]
RealMatrix = Annotated[NDArray[np.floating], Pointer("real", 2)]

KERNELS: list[FunctionType] = []


def symbol(kernel: Callable[..., object]) -> str:
    """Return a kernel's name in machine code."""
    return f"deconv_{kernel.__name__}"


def kernel(function: Function) -> Function:
    """Have a function compiled. No two kernels may have the same name."""
    KERNELS.append(cast(FunctionType, function))
    return function


def in_single_precision(function: Function) -> Function:
    """Return a twin of a kernel, in which ``real`` is a float of 32 bits."""
    scope = function.__globals__ | {"real": np.float32}
    twin = FunctionType(function.__code__, scope, f"{function.__name__}_single")
    twin.__annotations__ = function.__annotations__
    return kernel(cast(Function, twin))

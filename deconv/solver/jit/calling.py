"""Call a compiled kernel from Python."""

import ctypes
import struct
from collections.abc import Callable
from functools import cache
from typing import Any, get_args

import numpy as np

from deconv.solver.jit.language import Pointer, symbol
from deconv.solver.jit.loading import load


class Packed(list[Any]):
    """A kernel's argument: a list of one named tuple, and its bytes, eight for each field."""

    def __init__(self, record: tuple[Any, ...]) -> None:
        super().__init__([record])
        self._row_tables: list[np.ndarray] = []
        self.words = self._pack(record)

    def _pack(self, record: tuple[Any, ...]) -> bytes:
        words = []
        for value, kind in zip(record, _kinds(type(record))):
            if isinstance(kind, Pointer):
                words.append(struct.pack("Q", self._address(value, kind)))
            elif kind is int or kind is float:
                words.append(struct.pack("q" if kind is int else "d", value))
            else:
                words.append(self._pack(value))
        return b"".join(words)

    def _address(self, array: np.ndarray, kind: Pointer) -> int:
        has_gaps = array.size and array.shape[-1] > 1 and array.strides[-1] != array.itemsize
        if array.dtype != kind.dtype or array.ndim != kind.ndim or has_gaps:
            raise TypeError(f"A kernel needs a {kind} to adjacent values, not {array!r}.")
        if array.ndim == 2:
            array = array.ctypes.data + array.strides[0] * np.arange(len(array), dtype=np.int64)
            self._row_tables.append(array)
        return array.ctypes.data


def call(kernel: Callable[..., None], *arguments: Packed) -> None:
    """Do what ``kernel(*arguments)`` does, in machine code and without holding the GIL."""
    _compiled(kernel, len(arguments))(*(argument.words for argument in arguments))


@cache
def _compiled(kernel: Callable[..., None], n_arguments: int) -> Callable[..., None]:
    address = load().get_function_address(symbol(kernel))
    return ctypes.CFUNCTYPE(None, *[ctypes.c_char_p] * n_arguments)(address)


@cache
def _kinds(record: type) -> list[Any]:
    return [(get_args(hint) or [hint])[-1] for hint in record.__annotations__.values()]

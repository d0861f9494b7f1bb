"""SciPy's LAPACK, as compiled code calls it."""

import ctypes

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address


def _address(routine: str) -> int:
    return int(get_cython_function_address("scipy.linalg.cython_lapack", routine))


def integer_type(ilaver_address: int) -> np.dtype[np.signedinteger]:
    """The integers of a LAPACK: 32 bits in SciPy's wheels, and 64 in a SciPy built for the ILP64 interface.

    ILAVER writes the three numbers of LAPACK's version. Given 64-bit words with every bit set, it leaves a small
    number in one only if it writes the whole word.
    """
    major, minor, patch = (ctypes.c_uint64(2**64 - 1) for _ in range(3))
    ilaver = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)(ilaver_address)
    ilaver(ctypes.byref(major), ctypes.byref(minor), ctypes.byref(patch))
    return np.dtype(np.int64 if major.value < 2**31 else np.int32)


LAPACK_INTEGER = integer_type(_address("ilaver"))

# Called by name and not by address, so that compiled code can be cached.
binding.add_symbol("latsim_zgetrf", _address("zgetrf"))
zgetrf = types.ExternalFunction("latsim_zgetrf", types.void(*[types.voidptr] * 6))
"""LU with row pivoting. It takes pointers to: rows, columns, matrix, leading dimension, pivots, status."""

"""SciPy's LAPACK and BLAS, as compiled code calls them."""

import ctypes
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address


def _address(routine: str, library: str = "lapack") -> int:
    return int(get_cython_function_address(f"scipy.linalg.cython_{library}", routine))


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


def _routine(name: str, pointers: int, library: str = "lapack") -> Any:
    """It is called by name and not by address, so that compiled code can be cached."""
    binding.add_symbol(f"latsim_{name}", _address(name, library))
    return types.ExternalFunction(f"latsim_{name}", types.void(*[types.voidptr] * pointers))


# Each is for real numbers and for complex ones.
dgetrf = _routine("dgetrf", 6)
zgetrf = _routine("zgetrf", 6)
"""LU with row pivoting. It takes pointers to: rows, columns, matrix, leading dimension, pivots, status."""
dtrsm = _routine("dtrsm", 11, "blas")
ztrsm = _routine("ztrsm", 11, "blas")
"""Division by a triangle. To: side, triangle, "N", diagonal, the rows and columns of B, a factor, A, lda, B and ldb."""
dgemm = _routine("dgemm", 13, "blas")
zgemm = _routine("zgemm", 13, "blas")
"""C = a A B + c C. To: "N" or "T" twice, the sizes m, n and k, a, A, lda, B, ldb, c, C and ldc."""

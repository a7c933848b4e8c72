"""What every reader returns, and the checks that every matrix passes whatever its format."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from .._memory import require_memory
from .limits import check_sparse_shape

Array = Any  # A NumPy array or a SciPy sparse array.


class ReadWarning(UserWarning):
    """A file was read in the likeliest of several possible ways."""


def warn(message: str) -> None:
    """Tell the user about a choice that a reader made."""
    warnings.warn(message, ReadWarning, stacklevel=2)


@dataclass(frozen=True)
class Variable:
    """One numeric array in a file. `load` reads it, so arrays that nobody asks for cost nothing."""

    shape: tuple[int, ...]
    load: Callable[[], Array]

    @classmethod
    def of(cls, array: Array) -> "Variable":
        """Wrap an array that has been read already."""
        return cls(array.shape, lambda: array)

    @property
    def long_axes(self) -> int:
        """Return 0 for a scalar, 1 for a row or a column, and 2 for a matrix."""
        return sum(length > 1 for length in self.shape)


@dataclass(frozen=True)
class Contents:
    """The arrays of a file by name, a table's column names, and words on the lines above a table."""

    variables: dict[str, Variable]
    columns: tuple[str, ...] | None = None
    remark: str = ""
    ignored: frozenset[int] = frozenset()  # Columns of the table that were left out, counted from 0.


def finish(array: Array) -> Array:
    """Return `array` as a finite float64 matrix, dense or CSR. A memory map is left unread."""
    if array.dtype.kind == "c" or array.dtype.names == ("real", "imag"):
        raise ValueError("the numbers are complex, and only real problems are supported")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"the entries have type {array.dtype}, and are not plain numbers")
    if array.ndim > 2:
        raise ValueError(f"the array has {array.ndim} dimensions, and a matrix has 2")
    if 0 in array.shape:
        raise ValueError(f"the matrix is empty: its shape is {array.shape}")
    if array.ndim < 2:
        array = array.reshape(-1, 1)
    if isinstance(array, np.memmap):
        return array
    if scipy.sparse.issparse(array):
        return _finish_sparse(array)
    require_memory(8 * array.size, "the matrix")
    with np.errstate(over="ignore", invalid="ignore"):
        array = np.asarray(array, dtype=np.float64)
    if not np.isfinite(array).all():
        row, column = np.unravel_index(np.isfinite(array).argmin(), array.shape)
        raise _not_finite(row, column, array[row, column])
    return array


def _finish_sparse(array: Array) -> Array:
    check_sparse_shape(array.shape, array.data.size)
    if hasattr(array, "indptr"):  # SciPy's compiled code trusts the indices, so check them first.
        if (array.indptr[1:] < array.indptr[:-1]).any():
            raise ValueError("the sparse matrix is damaged: its index pointers decrease")
        array.check_format(full_check=True)
    array = scipy.sparse.csr_array(array.astype(np.float64, copy=False))
    array.sum_duplicates()
    array.eliminate_zeros()
    if not np.isfinite(array.data).all():
        k = np.isfinite(array.data).argmin()
        raise _not_finite(np.searchsorted(array.indptr, k, "right") - 1, array.indices[k], array.data[k])
    return array


def _not_finite(row: Any, column: Any, value: float) -> ValueError:
    return ValueError(f"row {row + 1}, column {column + 1}: {value} is not a finite number")

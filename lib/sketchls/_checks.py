"""Turning the caller's arguments into what the kernels take, or into an error that names the cause."""

import math
import numbers
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from ._memory import require_memory

_EAGER_ENTRIES = 2**20  # A larger A is not scanned: a NaN in it shows in the first product.


def is_dask(A: object) -> bool:
    """Tell whether A is a Dask array, without importing Dask."""
    return hasattr(A, "__dask_graph__") and hasattr(A, "chunks")


def is_streamed(A: object) -> bool:
    """Tell whether A is read block by block."""
    return isinstance(A, np.memmap) or is_dask(A)


def as_matrix(A: Any, name: str = "A") -> Any:
    """Return A as a float64 array with contiguous rows or columns, or as a CSR or CSC array.

    A LinearOperator, a memmap and a Dask array stay as they are. Nothing is copied without need.
    """
    if not (scipy.sparse.issparse(A) or isinstance(A, LinearOperator) or is_streamed(A)):
        A = as_array(A, name)
    require_real(A, name)
    if len(A.shape) != 2:
        raise ValueError(f"{name} must have two dimensions, but its shape is {A.shape}")
    if any(map(math.isnan, A.shape)):
        raise ValueError(f"{name} has chunks of unknown size; call its compute_chunk_sizes() first")
    if 0 in A.shape:
        raise ValueError(f"{name} is empty: its shape is {A.shape}")
    if scipy.sparse.issparse(A):
        A = _compressed(A, name)
        if A.nnz <= _EAGER_ENTRIES:
            require_finite(A, name)
    elif type(A) is np.ndarray:
        A = with_unit_stride(A)
        if A.size <= _EAGER_ENTRIES:
            require_finite(A, name)
    return A


def as_vector(b: Any, size: int, name: str = "b", because: str = "A has {} rows") -> np.ndarray:
    """Return b, which may be a list or a single column, as a finite float64 vector of `size` entries."""
    b = as_array(b.toarray() if scipy.sparse.issparse(b) and 1 in (*b.shape[1:], b.ndim) else b, name)
    if b.shape not in ((size,), (size, 1)):
        raise ValueError(f"{name} has shape {b.shape}, but {because.format(size)}, so it must be ({size},)")
    b = np.require(b.reshape(size), float, ["C", "A", "W"])
    require_finite(b, name)
    return b


def as_sketch(S: Any, shape: tuple[int, int]) -> Any:
    """Return S, an embedding or any real matrix, after checking that it fits an A of this shape."""
    S, (m, n) = as_matrix(S, "S"), shape
    if S.shape[1] != m:
        raise ValueError(f"S has {S.shape[1]} columns, but A has {m} rows")
    if S.shape[0] < n:
        raise ValueError(f"S has d = {S.shape[0]} rows, fewer than the n = {n} columns of A; d ≥ n is needed")
    return S


def as_array(x: Any, name: str) -> np.ndarray:
    """Return x as a plain float64 array."""
    if np.ma.is_masked(x):
        raise ValueError(f"{name} has masked entries; fill them, or drop their rows")
    try:
        array = np.asarray(x)
        if array.dtype == object and all(isinstance(entry, numbers.Real) for entry in array.flat):
            array = array.astype(float)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    require_real(array, name)
    if array.dtype != float:
        require_memory(8 * array.size, f"{name} in double precision")
    return array.astype(float, copy=False)


def as_count(value: Any, name: str, least: int = 1) -> int:
    """Return `value` as an int of at least `least`."""
    if not isinstance(value, numbers.Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def require_number(value: Any, name: str, *, zero: bool = False, infinite: bool = False) -> None:
    """Raise unless `value` is a positive real number, or zero or infinite where that is allowed."""
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if not (0 < float(value) < math.inf or (zero and value == 0) or (infinite and value == math.inf)):
        wanted = ("zero or " if zero else "") + "positive" + ("" if infinite else " and finite")
        raise ValueError(f"{name} must be {wanted}, not {value!r}")


def require_real(A: Any, name: str) -> None:
    """Raise unless the entries of A are real numbers."""
    if (dtype := np.dtype(A.dtype)).kind == "c":
        raise TypeError(f"{name} is complex, and only real problems are supported")
    if dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {dtype.name}")


def require_finite(A: Any, name: str, start: int = 0) -> None:
    """Raise if the array A, whose first row has the number `start`, holds NaN or infinity."""
    if np.isfinite(A.data if scipy.sparse.issparse(A) else A).all():
        return
    if scipy.sparse.issparse(A):
        k = np.argmin(np.isfinite((A := A.tocoo()).data))
        value, place = A.data[k], (A.row[k], A.col[k])
    else:
        place = np.unravel_index(np.argmin(np.isfinite(A)), A.shape)  # type: ignore[assignment]
        value = A[place]
    where = ", ".join(map(str, [start + place[0], *place[1:]]))
    raise ValueError(
        f"{name} must be finite, but {name}[{where}] is {'NaN' if np.isnan(value) else 'infinite'}"
    )


def require_finite_product(product: Any, A: Any, name: str = "A", start: int = 0) -> None:
    """Raise if a product with A is not finite, naming the entry of A that is the cause, if any is."""
    if not np.isfinite(product.data if scipy.sparse.issparse(product) else product).all():
        if scipy.sparse.issparse(A):
            require_finite(A, name, start)
        elif isinstance(A, np.ndarray):
            for first in range(0, len(A), step := max(1, _EAGER_ENTRIES // A.shape[1])):
                require_finite(A[first : first + step], name, start + first)
        raise ValueError(f"a product with {name} is not finite: it holds NaN or infinity, or is too large")


def with_unit_stride(A: np.ndarray) -> np.ndarray:
    """Return the float64 matrix A, copied if neither its rows nor its columns are contiguous."""
    return A if A.flags.aligned and 8 in A.strides else np.array(A, order="C")


def by_rows(A: np.ndarray) -> bool:
    """Tell whether to walk A, as `with_unit_stride` returns it, along its rows."""
    return A.strides[1] == 8 and not (A.shape[1] == 1 and A.strides[0] == 8)


def _compressed(A: Any, name: str) -> Any:
    """Return a new CSR or CSC object, since SciPy tidies a matrix in place. Its arrays may be shared."""
    try:
        if A.format in ("csr", "csc"):
            kind = scipy.sparse.csr_array if A.format == "csr" else scipy.sparse.csc_array
            parts = (np.ascontiguousarray(A.data, float), *map(np.ascontiguousarray, (A.indices, A.indptr)))
            (A := kind(parts, shape=A.shape)).check_format(full_check=True)
            return A
        require_memory(8 * A.shape[0], f"{name}, with {A.shape[0]:,} rows,")
        A = A.tocoo(copy=A.format != "coo")
        return scipy.sparse.csr_array((A.data.astype(float), (A.row, A.col)), shape=A.shape)
    except ValueError as error:
        raise ValueError(f"{name} is not a valid sparse matrix: {error}") from None

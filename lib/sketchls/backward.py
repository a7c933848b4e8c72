"""The minimal backward error of an approximate least-squares solution (Waldén, Karlson and Sun, 1995)."""

import math
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.linalg import lapack

from . import _checks, _threads
from ._memory import require_memory
from .kernels.sweeps import norm
from .operators import Problem, inverse_power_of_two
from .sketched import in_memory

__all__ = ["backward_error"]


def backward_error(A: Any, b: Any, x: Any, theta: float = np.inf) -> float:
    """Return η_F, the least ‖[E, θe]‖_F for which x solves min ‖(A + E)x − (b + e)‖.

    With r = Ax − b, μ = θ²‖x‖²/(1 + θ²‖x‖²) and φ = √μ‖r‖/‖x‖, it is min(φ, σ_min([A, φ(I − rr⁺)])).
    This form does not cancel, as the one with an eigenvalue does, and a QR factorisation of [A r] reduces it to
    order n + 1. The cost is O(mn²), and the absolute error is a few roundings of ‖A‖. θ = ∞ perturbs only A.

    >>> round(backward_error([[1], [0]], [1, 1], [1.1]), 4)
    0.0672
    """
    _checks.require_number(theta, "theta", zero=True, infinite=True)
    problem = Problem(A, b)
    x = _checks.as_vector(x, problem.shape[1], "x", "A has {} columns")
    length, direction, _ = problem.residual(x)
    if not length or not theta:
        return 0.0
    T = triangular_factor(problem.A, direction)
    damping = math.hypot(norm(x), 1 / theta)
    return reduced_backward_error(T[:, :-1], T[:, -1], length / damping if damping else math.inf)


def reduced_backward_error(A: np.ndarray, r: np.ndarray, phi: float) -> float:
    """Return min(φ, σ_min([A, φ(I − rr⁺)])) for a small dense A."""
    scale = inverse_power_of_two(np.abs(A).max())
    # In a basis that begins with r, the matrix is [aᵀ 0; B φI].
    v = r / norm(np.ascontiguousarray(r))
    v[0] += math.copysign(1.0, v[0])
    A = scale * A
    A -= np.outer(v, v @ A / abs(v[0]))
    if phi * scale > 1e9 * np.linalg.norm(A):  # The limit for large φ is then exact to rounding.
        return float(np.linalg.norm(A[0])) / scale
    # σ² is a root of σ² = aᵀ(I + BᵀB/(φ² − σ²))⁻¹a. Unlike an SVD of the whole, this loses nothing to a large φ.
    if len(A) == 1 or phi * scale < 1e-150:
        return min(phi, float(np.linalg.norm(A[0])) / scale)
    _, s, Vt = scipy.linalg.svd(A[1:], check_finite=False)
    weights, squares = (Vt @ A[0]) ** 2, np.zeros(A.shape[1])
    squares[: len(s)] = (s / (phi * scale)) ** 2
    low, high = 0.0, min(phi * scale, math.sqrt(weights.sum()))
    while low < (sigma := (low + high) / 2) < high and high > 1e-150:
        room = (1 - sigma / (phi * scale)) * (1 + sigma / (phi * scale))
        low, high = (sigma, high) if sigma**2 < np.sum(weights * room / (room + squares + 1e-300)) else (low, sigma)
    return high / scale


def triangular_factor(A: Any, last: np.ndarray) -> np.ndarray:
    """Return R in [A, last] = QR, with min(m, n + 1) rows, densifying only a block of rows at a time."""
    m, n = A.shape
    require_memory(80 * n * min(m, n), f"factorising a matrix of {n:,} columns")
    A = A.tocsr() if scipy.sparse.issparse(A) else A if hasattr(A, "__getitem__") else in_memory(A)
    R = np.empty((0, n + 1))
    for top, bottom in _threads.chunks(m, max(8 * n, 2**18 // n)):
        block = A[top:bottom]
        work = np.empty((len(R) + bottom - top, n + 1), order="F")
        work[: len(R)], work[len(R) :, n] = R, last[top:bottom]
        work[len(R) :, :n] = block.toarray() if scipy.sparse.issparse(block) else block
        _checks.require_finite(work[len(R) :, :n], "A", top)
        R = np.triu(lapack.dgeqrt(min(32, *work.shape), work, overwrite_a=True)[0][: n + 1])
    return R

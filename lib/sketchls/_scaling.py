"""Keeping lengths and products within the range of double precision."""

import math

import numpy as np
from scipy.linalg.blas import dnrm2


def norm(x: np.ndarray) -> float:
    """Return the 2-norm of a vector, without overflow or underflow, and without waking BLAS's threads."""
    return dnrm2(x) if x.size else 0.0


def inverse_power_of_two(size: float) -> float:
    """Return the power of two that brings `size` near 1. Multiplying by it is exact."""
    return math.ldexp(1.0, -min(max(math.frexp(size)[1], -1000), 1000))

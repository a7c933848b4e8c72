"""LSQR (Paige and Saunders, 1982): x_k minimises ‖r‖ over the Krylov space."""

import math
from typing import Any

import numpy as np

from .jit import kernel


def start(alpha: float, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the scalars (ρ̄, φ̄) and the direction w for β₁ = 1."""
    return np.array([alpha, 1.0]), v[None].copy()


@kernel
def advance(state: Any, W: Any, V: Any, alpha: Any, beta: Any, unit: float, X: Any, norms: Any) -> None:
    """Turn Golub–Kahan steps 1, 2, ... into the iterates X[k], and norms[:, k] = ‖r_k‖, ‖Aᵀr_k‖/‖r_k‖."""
    rho_bar, phi_bar, w = state[0], state[1], W[0]
    for k in range(1, len(X)):
        # A rotation removes β_{k+1} from the bidiagonal matrix.
        rho = math.hypot(rho_bar, beta[k])
        c, s = rho_bar / rho, beta[k] / rho
        theta, rho_bar = s * alpha[k], -c * alpha[k]
        phi, phi_bar = c * phi_bar, s * phi_bar
        # x_k = x_{k−1} + (φ/ρ)w,    w ← v_{k+1} − (θ/ρ)w
        step, turn, x, previous, v = unit * (phi / rho), theta / rho, X[k], X[k - 1], V[k]
        for j in range(len(w)):
            x[j] = previous[j] + step * w[j]
            w[j] = v[j] - turn * w[j]
        norms[0, k], norms[1, k] = phi_bar, abs(rho_bar)
    state[0], state[1] = rho_bar, phi_bar

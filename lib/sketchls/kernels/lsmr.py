"""LSMR (Fong and Saunders, 2011): x_k minimises ‖Aᵀr‖ over the Krylov space."""

import math
from typing import Any

import numpy as np

from .jit import kernel


def start(alpha: float, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the scalars that `advance` carries, and the directions h and h̄, for β₁ = 1."""
    return np.array([alpha, alpha, 1, 1, 1, 0, 1, 0, 1, 0, 0, 0], dtype=float), np.array([v, 0 * v])


@kernel
def advance(state: Any, W: Any, V: Any, alpha: Any, beta: Any, unit: float, X: Any, norms: Any) -> None:
    """Turn Golub–Kahan steps 1, 2, ... into the iterates X[k], and norms[:, k] = ‖r_k‖, ‖Aᵀr_k‖/‖r_k‖."""
    alpha_bar, zeta_bar, rho, rho_bar, c_bar, s_bar = (
        state[0],
        state[1],
        state[2],
        state[3],
        state[4],
        state[5],
    )
    beta_dd, beta_d, rho_d, tau, theta_tilde, zeta = (
        state[6],
        state[7],
        state[8],
        state[9],
        state[10],
        state[11],
    )
    h, h_bar = W[0], W[1]
    for k in range(1, len(X)):
        # The first rotation is LSQR's: it makes the bidiagonal matrix into R.
        rho_old, rho_bar_old, zeta_old = rho, rho_bar, zeta
        rho = math.hypot(alpha_bar, beta[k])
        c, s = alpha_bar / rho, beta[k] / rho
        theta, alpha_bar = s * alpha[k], c * alpha[k]
        # The second one makes Rᵀ triangular.
        theta_bar = s_bar * rho
        rho_bar = math.hypot(c_bar * rho, theta)
        c_bar, s_bar = c_bar * rho / rho_bar, theta / rho_bar
        zeta, zeta_bar = c_bar * zeta_bar, -s_bar * zeta_bar
        # h̄ ← h − (θ̄ρ/ρ_old ρ̄_old)h̄,    x_k = x_{k−1} + (ζ/ρρ̄)h̄,    h ← v_{k+1} − (θ/ρ)h
        bend, step, turn = (
            theta_bar * rho / (rho_old * rho_bar_old),
            unit * (zeta / (rho * rho_bar)),
            theta / rho,
        )
        x, previous, v = X[k], X[k - 1], V[k]
        for j in range(len(h)):  # One loop over all five vectors would not be vectorised.
            h_bar[j] = h[j] - bend * h_bar[j]
            h[j] = v[j] - turn * h[j]
        for j in range(len(h)):
            x[j] = previous[j] + step * h_bar[j]
        # A third rotation gives ‖r_k‖.
        beta_hat, beta_dd = c * beta_dd, -s * beta_dd
        rho_tilde = math.hypot(rho_d, theta_bar)
        c, s = rho_d / rho_tilde, theta_bar / rho_tilde
        tau = (zeta_old - theta_tilde * tau) / rho_tilde
        theta_tilde, rho_d, beta_d = s * rho_bar, c * rho_bar, c * beta_hat - s * beta_d
        residual = math.hypot(beta_d - (zeta - theta_tilde * tau) / rho_d, beta_dd)
        norms[0, k], norms[1, k] = residual, abs(zeta_bar) / residual if residual > 0 else 0.0
    state[0], state[1], state[2], state[3], state[4], state[5] = (
        alpha_bar,
        zeta_bar,
        rho,
        rho_bar,
        c_bar,
        s_bar,
    )
    state[6], state[7], state[8], state[9], state[10], state[11] = (
        beta_dd,
        beta_d,
        rho_d,
        tau,
        theta_tilde,
        zeta,
    )

"""The error ‖A(x_k − x)‖² of an LSQR or LSMR iterate, from the bidiagonal matrix alone.

For LSQR it is the sum of the later φ_j². For LSMR, add the excess of its ‖r_k‖² over LSQR's.
"""

import math
from typing import Any

from .jit import helper, kernel
from .sweeps import norm

STATE_SIZE = 5
# These three were settled on the problems that docs/stopping.md lists, none of which the study reports on.
_DELAY = 3  # The last so many terms must be small together.
_SAFETY = 2.0  # The estimate is multiplied by this.
_UNSEEN = 0.3  # The part of x that a gap still hides is taken to be at most this fraction of ‖x_k‖.


@helper
def _persistence(record: Any, j: int, k: int) -> float:
    """Return the factor by which the term φ_j² has proved to understate the error before step j."""
    return (record[j - 1, 0] - record[k, 0]) / (record[j, 1] + 1e-300)


@kernel
def first_within(
    tau: float, mu: float, estimate: bool, unit: float, state: Any, record: Any, first: int,
    alpha: Any, beta: Any, residual: Any, X: Any,
) -> int:  # fmt: skip
    """Return the first of these steps whose squared error is at most τ times the least squared residual, or −1.

    μ is a lower bound on the eigenvalues of AᵀA, or 0. record[k] takes LSQR's ‖r_k‖² and φ_k².
    """
    rho_bar, radau, smoothing, worst, next_scan = state[0], state[1], state[2], int(state[3]), int(state[4])
    for i in range(len(alpha)):
        k = first + i
        if k == 0:
            rho_bar, radau, smoothing, worst, record[0, 0] = alpha[0], 1 / mu if mu else 0.0, 1.0, 1, 1.0
            continue
        rho2 = rho_bar**2 + beta[i] ** 2
        c2, s2 = rho_bar**2 / rho2, beta[i] ** 2 / rho2
        rho_bar, delta = math.sqrt(c2) * alpha[i], s2 * alpha[i] ** 2 / rho2  # δ = ‖Aᵀr_k‖²/‖Aᵀr_{k−1}‖²
        record[k, 0], record[k, 1] = s2 * record[k - 1, 0], c2 * record[k - 1, 0]
        smoothing /= smoothing + delta  # Times LSQR's ‖Aᵀr_k‖², this gives LSMR's.
        squared, normal2 = record[k, 0], rho_bar**2 * record[k, 0]
        # With e for LSQR's error, the condition e + excess ≤ τ(‖r_k‖² − e) reads e ≤ allowed.
        allowed = (tau * squared - max(0.0, residual[i] ** 2 - squared)) / (1 + tau)
        if mu:
            # Gauss–Radau, or where rounding breaks its recurrence, Meurant and Tichý's simpler bound.
            rest = radau - 1 / rho2
            radau = rest / (mu * rest + delta) if rest > 0 else smoothing / mu
            if radau * normal2 <= allowed:
                return i
        limit = allowed / _SAFETY
        if not estimate or k <= _DELAY or k < next_scan or record[k - _DELAY, 0] - squared > limit:
            continue
        # Papež and Tichý: the last term understates the error by no more than any earlier one did.
        if _persistence(record, worst, k) * record[k, 1] > limit:
            continue
        # On a plateau the terms say nothing of what is to come, but e ≤ ‖Aᵀr_k‖‖x_k − x‖ still holds.
        if _UNSEEN * math.sqrt(smoothing * normal2) * (norm(X[i]) / unit) > allowed:
            continue
        for j in range(1, k + 1):
            if _persistence(record, j, k) > _persistence(record, worst, k):
                worst = j
        if _persistence(record, worst, k) * record[k, 1] <= limit:
            return i
        next_scan = k + k // 100  # So the scans cost O(1) a step, however long the run.
    state[0], state[1], state[2], state[3], state[4] = rho_bar, radau, smoothing, worst, next_scan
    return -1

"""Sketch-and-solve: the solution of min ‖S(Ax − b)‖, as an approximate one of min ‖Ax − b‖."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse
from scipy.linalg import blas, lapack
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import LinearOperator

from . import _checks, krylov, precondition
from .attainable import Attainable
from .embeddings import Gaussian, Seed, as_generator, sparse_sign
from .factor import EPS, Factor, column_scales
from .kernels.sweeps import norm
from .operators import Problem
from .sketched import describe, faithful_factor, sketch
from .solution import RankWarning, Solution
from .stopping import Rule

__all__ = ["sketch_and_solve"]

SOLVERS = (*krylov.METHODS, "qr")


def sketch_and_solve(
    A: Any,
    b: Any,
    S: Any = None,
    solver: str | None = None,
    stop: Rule | None = None,
    maxiter: int | None = None,
    *,
    rng: Seed = None,
    accuracy: float = 0.05,
    callback: krylov.Callback = None,
    watch: Iterable[Rule] = (),
    check_rank: bool = True,
) -> Solution:
    """Solve the sketched problem min ‖S(Ax − b)‖.

    With only A, b and `rng`, it chooses the sketch and the solver, and returns an x whose residual is within
    the fraction `accuracy` of the least. It checks that on A, and takes preconditioned steps if the draw fell
    short. Where A is not tall enough to gain, it solves the problem directly, and `method` says so.

    Parameters
    ----------
    A : array_like, sparse array, LinearOperator, memmap or Dask array
        A real m × n matrix.
    b : array_like
        Its m entries may be a vector or one column.
    S : Sketch or matrix, optional
        A d × m embedding with d ≥ n.
    solver : {"lsqr", "lsmr", "qr"}, optional
        How to solve the sketched problem. With S, `stop` or `watch`, the default is "lsqr".
    stop : Rule, optional
        When an iterative solver stops. The default is `Attainable()`.
    maxiter, callback, watch
        As for `lsqr`.
    rng : int, SeedSequence or Generator, optional
        The source of the sketch, if S is not given.
    accuracy : float
        The allowed excess of the residual norm, if S is not given.
    check_rank : bool
        Whether to test the rank of SA before iterating. With more than 2500 columns, or an SA that is not
        formed, only its pattern and the final residuals are looked at. A lost rank gives a `RankWarning`,
        `rank_lost=True` and `converged=False`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> A, b = rng.standard_normal((50_000, 10)), rng.standard_normal(50_000)
    >>> least = np.linalg.norm(A @ np.linalg.lstsq(A, b)[0] - b)
    >>> bool(sketch_and_solve(A, b, rng=0).residual_norm <= 1.05 * least)
    True
    """
    rule, *watched = krylov.check_options(Attainable() if stop is None else stop, maxiter, callback, watch)
    if solver not in (None, *SOLVERS):
        raise ValueError(f"solver must be one of {', '.join(SOLVERS)}, not {solver!r}")
    _checks.require_number(accuracy, "accuracy")
    problem, generator = Problem(A, b), as_generator(rng)
    m, n = problem.shape
    if S is None:
        d = rows_for(accuracy, n)
        if solver == "qr" or (solver is None and stop is None and not watched):
            return _automatic(problem, d, accuracy, generator, maxiter, callback)
        if 2 * d >= m:
            s = krylov.iterate(solver or "lsqr", problem, problem, None, rule, maxiter, None, callback, watched)
            return replace(s, method=f"{s.method} directly on A, which is too short to gain by a sketch")
        S = sparse_sign(d, m, 4, generator)
    S = _checks.as_sketch(S, problem.shape)
    SA, Sb = sketch(problem, S, form=True if solver == "qr" else None)
    factor = None
    if solver == "qr":
        factor = Factor(SA, Sb)
        x = factor.shortest(Problem(SA, Sb), factor.x)
        s = Solution(x, 0, True, "the sketched problem was solved by factorisation", problem.residual(x)[0], "QR")
    else:
        solved = Problem(SA, Sb)
        s = krylov.iterate(solver or "lsqr", problem, solved, S, rule, maxiter, None, callback, watched)
    s = replace(s, method=f"{s.method} on {describe(S)}")
    if factor is None and check_rank and not isinstance(S, Gaussian):  # A Gaussian sketch never loses rank.
        if n > precondition.WIDE or isinstance(SA, LinearOperator):
            return _lost(s, "SA has lost rank") if _seems_to_lose_rank(problem, solved, s) else s
        if _clearly_full_rank(SA):
            return replace(s, rank=n)
        factor = Factor(SA, Sb)
    if factor is None:
        return s
    s = replace(s, rank=factor.rank)
    if factor.lost_rank(problem):
        return _lost(s, f"SA has lost rank: it has rank {factor.rank} for {n} columns")
    if factor.rank < n:
        precondition.warn_deficient(factor.rank, n)
    return s


def rows_for(accuracy: float, n: int) -> int:
    """Return a d at which a Gaussian sketch nearly always gives ‖r_s‖ ≤ (1 + accuracy)‖r_ls‖.

    ‖r_s‖²/‖r_ls‖² − 1 is distributed as χ²_n/χ²_{d−n+1}. This allows three standard deviations in the numerator.
    """
    return n + 10 + math.ceil(min((n + 3 * math.sqrt(2 * n) + 6) / (accuracy * (2 + accuracy)), 2.0**60))


def _automatic(
    problem: Problem, d: int, accuracy: float, rng: Any, maxiter: int | None, callback: krylov.Callback
) -> Solution:
    m, n = problem.shape
    if 2 * d >= m or (scipy.sparse.issparse(problem.A) and n > precondition.WIDE):
        s = precondition.solve(problem, rng, maxiter, callback)
        return replace(s, method=f"solved directly, since A is not tall enough to gain at this accuracy: {s.method}")
    factor, words = faithful_factor(problem, d, rng)
    # ‖r‖² = ‖r_ls‖² + ‖Qᵀr‖², and the preconditioned gradient z estimates Qᵀr/‖r‖ with a bias upwards.
    limit = math.sqrt((1 - (1 + accuracy) ** -2) / 1.1)
    x, iterations, budget = factor.x, 0, 50 if maxiter is None else maxiter
    while True:
        length, _, normal = problem.residual(x)
        rounding = 4 * EPS * math.sqrt(n) * (problem.b_norm + norm(x / factor.scale))
        met = length <= rounding or norm(precondition.gradient(factor, normal)) <= limit
        if met or iterations >= budget:
            break
        x, taken = precondition.conjugate_gradients(
            problem, factor, x, lambda z, _: norm(z) <= limit / 2, budget - iterations, callback
        )
        iterations += taken
    reason = f"the residual is estimated to be within {100 * accuracy:g}% of the least"
    method = f"QR on {words}" if words else "QR of A, solved directly"
    s = Solution(x, iterations, met, reason if met else f"maxiter = {budget} came first", length, method)
    return precondition.finish(problem, factor, s)


def _clearly_full_rank(SA: Any) -> bool:
    """Tell whether the Gram matrix proves full rank, which costs a fraction of a QR factorisation."""
    scale = column_scales(SA)
    if scipy.sparse.issparse(SA):
        gram = ((B := SA @ scipy.sparse.diags_array(scale)).T @ B).toarray()
    else:
        gram = blas.dsyrk(1.0, B := SA * scale, trans=1) if SA.flags.f_contiguous else blas.dsyrk(1.0, (SA * scale).T)
    R, failed = lapack.dpotrf(gram, overwrite_a=True)
    return not failed and lapack.dpocon(R, 1.0)[0] > 1e-12


def _seems_to_lose_rank(problem: Problem, solved: Problem, s: Solution) -> bool:
    """Look for what needs no factorisation: a deficient pattern, or a residual that S has all but missed."""
    (d, n), SA = solved.shape, solved.A
    if scipy.sparse.issparse(SA) and _pattern_rank(SA) < n and _pattern_rank(problem.A) > _pattern_rank(SA):
        return True
    return d > n and s.residual_norm > 100 * d / (d - n) * solved.residual(s.x)[0] + 1e-8 * problem.b_norm


def _pattern_rank(A: Any) -> int:
    (pattern := A.tocsr(copy=True)).eliminate_zeros()
    return structural_rank(pattern)


def _lost(s: Solution, finding: str) -> Solution:
    advice = "so x_s is not unique and its residual may be large; use more rows, more nonzeros or another seed"
    warnings.warn(f"{finding}, {advice}", RankWarning, stacklevel=3)
    return replace(s, converged=False, rank_lost=True, reason=f"{finding} ({s.reason})")

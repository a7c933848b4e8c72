"""The experiment behind Figures 1 to 15: iterate on one problem, and measure the iterates on another."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import sketchls as sk

RULES = {
    "rule 1": sk.NormalResidualPlateau(),
    "rule 2": sk.ResidualPlateau(),
    "Attainable": sk.Attainable(),
    "tol = 1e-8": sk.Tolerance(1e-8),
}
"""The rules that are marked on each curve. The run goes on until the last of them."""

MAXITER = 20_000


@dataclass(frozen=True)
class Run:
    """The iterates x_k^s of one sketched problem, measured on the original one at the iterations `k`.

    `ratio` is ‖Aᵀr_k‖/(‖A‖‖r_k‖), `residual` is ‖r_k‖/‖r_ls‖, and `error` is ‖r_k − r_ls‖/‖r_ls‖.
    `mirror_ratio` is ‖(SA)ᵀSr‖/(‖SA‖‖Sr‖) for the iterates x_k^ls of the original problem, at `mirror_k`.
    """

    k: np.ndarray
    ratio: np.ndarray
    residual: np.ndarray
    error: np.ndarray
    stops: dict[str, int | None]
    rank_lost: bool
    d: int
    m: int
    n: int
    name: str = ""
    label: str = ""
    real: bool = True
    mirror_k: np.ndarray | None = None
    mirror_ratio: np.ndarray | None = None

    @property
    def plateau(self) -> float:
        """The last ratio."""
        return float(self.ratio[-1])

    @property
    def settles(self) -> int:
        """The first recorded k from which ‖r_k‖ ≤ 1.1‖r_s‖ keeps holding, with the last iterate for x_s."""
        above = np.flatnonzero(self.residual > 1.1 * self.residual[-1])
        return int(self.k[above[-1] + 1 if above.size else 0])

    @property
    def nears_plateau(self) -> int:
        """The first recorded k at which the ratio is at most 1.25 times its plateau."""
        return int(self.k[np.argmax(self.ratio <= 1.25 * self.plateau)])

    @property
    def roughness(self) -> float:
        """The mean size of the second differences of log(ratio), over the first 100 iterations."""
        return float(np.abs(np.diff(np.log(self.ratio[self.k <= 100]), 2)).mean())

    def excess(self, rule: str) -> float:
        """Return ‖r_k‖/‖r_s‖ where `rule` fires, or NaN if it does not."""
        k = self.stops[rule]
        return float("nan") if k is None else float(np.interp(k, self.k, self.residual) / self.residual[-1])


def trace(A: Any, b: np.ndarray, x_ls: np.ndarray, S: Any, solver: str, mirror: bool = False) -> Run:
    """Run `solver` on the sketch of any problem, until the traditional rule fires."""
    iterates: list[np.ndarray] = []
    *watched, last = RULES.values()
    with warnings.catch_warnings(action="ignore", category=sk.RankWarning):  # The run records it.
        s = sk.sketch_and_solve(A, b, S, solver, last, MAXITER, callback=iterates.append, watch=watched)
    stops = {name: s.stops[rule] for name, rule in RULES.items()}
    k, history = _measure(sk.History(A, b, reference=x_ls), iterates or [s.x], filter(None, stops.values()))
    least = float(np.linalg.norm(A @ x_ls - b)) or 1.0
    curves = (history.normal_ratio, history.residual_norm / least, history.residual_error / least)
    run = Run(k, *curves, stops, s.rank_lost, S.shape[0], *A.shape)
    if mirror:
        iterates.clear()
        getattr(sk, solver)(A, b, last, MAXITER, callback=iterates.append)
        k, history = _measure(sk.History(*sk.sketch_problem(A, b, S)), iterates)
        run = replace(run, mirror_k=k, mirror_ratio=history.normal_ratio)
    return run


def both_solvers(A: Any, b: np.ndarray, x_ls: np.ndarray, S: Any) -> list[Run]:
    """Return the runs of LSQR and LSMR on a user's problem."""
    return [replace(trace(A, b, x_ls, S, solver), label=solver.upper()) for solver in ("lsqr", "lsmr")]


def runs(
    matrices: Iterable[str], kind: str, solver: str, rows_per_column: float, noise: float, seed: int, mirror: bool = True
) -> list[Run]:
    """Return the run on the paper's problem for each matrix, with d = rows_per_column · n."""
    from . import shared

    return shared.each(_run, matrices, kind, solver, float(rows_per_column), noise, seed, mirror)


def _run(name: str, kind: str, solver: str, rows_per_column: float, noise: float, seed: int, mirror: bool) -> Run:
    from . import problems

    p = problems.paper_problem(name, seed, noise)
    m, n = p.A.shape
    run = trace(p.A, p.b, p.x_ls, problems.draw_sketch(kind, round(rows_per_column * n), m, seed), solver, mirror)
    return replace(run, name=name, label=p.matrix.label, real=p.matrix.real)


def _measure(history: sk.History, iterates: list[np.ndarray], also: Iterable[int] = ()) -> tuple[np.ndarray, Any]:
    """Measure the first 100 iterates, the later ones at steps of 3%, and those named."""
    k = np.unique(np.r_[1:100, 100 * 1.03 ** np.arange(200), len(iterates), *also].astype(int))
    for number in (k := k[k <= len(iterates)]):
        history(iterates[number - 1])
    return k, history

"""Stopping rules: the traditional one and the paper's. A rule holds no state, so it can be used again."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from . import _checks
from ._scaling import norm
from .operators import Problem

__all__ = ["NormalResidualBelow", "NormalResidualPlateau", "ResidualPlateau", "Rule", "Tolerance"]


class Run(NamedTuple):
    """What a rule is told before the first iteration.

    `original` is the caller's problem. `solved` is the one that is iterated on: the same object, or its sketch
    by `S`. The solver works on `matrix_scale` times that matrix, and its first residual has the norm `unit`.
    `sigma_min` estimates that matrix's least singular value, if a rank test has found it.
    """

    original: Problem
    solved: Problem
    S: Any
    matrix_scale: float
    unit: float
    sigma_min: float | None


class Steps(NamedTuple):
    """Consecutive iterations, the first of which has the number `first`. The arrays are reused afterwards.

    For the solved problem, `residual` is ‖r_k‖/‖r_0‖ and `ratio` is ‖Aᵀr_k‖/(‖A‖‖r_k‖), both by recurrence.
    `alpha` and `beta` are α_{k+1} and β_{k+1} of the Golub–Kahan process.
    """

    first: int
    iterates: np.ndarray
    residual: np.ndarray
    ratio: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray


Check = Callable[[Steps], int | None]


class Rule:
    """The base class of stopping rules. A new rule is a frozen dataclass that defines `reason` and `start`."""

    @property
    def reason(self) -> str:
        """What has happened when the rule fires."""
        raise NotImplementedError

    def start(self, run: Run) -> Check:
        """Return a function that sees all the steps in turn, from x_0, and returns an index at which to stop."""
        raise NotImplementedError


@dataclass(frozen=True)
class Tolerance(Rule):
    """The traditional rule: ‖Aᵀr‖/(‖A‖‖r‖) ≤ tol, on the problem that is iterated on.

    ‖A‖ is the 2-norm, estimated from below, so the rule errs on the late side. `Tolerance(0)` runs to `maxiter`.
    """

    tol: float = 1e-8

    def __post_init__(self) -> None:
        _checks.require_number(self.tol, "tol", zero=True)

    @property
    def reason(self) -> str:
        """What has happened when the rule fires."""
        return f"the relative residual of the normal equations fell below {self.tol:g}"

    def start(self, run: Run) -> Check:
        """Return the check for one run."""

        def check(steps: Steps) -> int | None:
            below = steps.ratio <= self.tol
            return int(k) if below[k := below.argmax()] and self.tol else None

        return check


@dataclass(frozen=True)
class NormalResidualBelow(Rule):
    """The paper's "ratio ≤ ε": ‖Aᵀr‖/(‖A‖‖r‖) ≤ level on the original problem, at one sweep of A a step."""

    level: float

    def __post_init__(self) -> None:
        _checks.require_number(self.level, "level", zero=True)

    @property
    def reason(self) -> str:
        """What has happened when the rule fires."""
        return f"the relative residual of the original normal equations fell below {self.level:g}"

    def start(self, run: Run) -> Check:
        """Return the check for one run."""
        limit = self.level * run.original.norm
        return _each_iterate(lambda x: norm(run.original.residual(x)[2]) <= limit)


@dataclass(frozen=True)
class _Plateau(Rule):
    window: int = 5
    band: float = 0.01

    def __post_init__(self) -> None:
        _checks.as_count(self.window, "window")
        _checks.require_number(self.band, "band", zero=True)

    def is_level(self, then: Any, now: Any) -> Any:
        """Tell whether a quantity that went from `then` to `now` in `window` steps has levelled off."""
        return (now >= then * max(0, 1 - self.band) ** self.window) & (
            now <= then * math.exp(min(700, self.window * math.log1p(self.band)))
        )

    def start(self, run: Run) -> Check:
        """Return the check for one run."""
        recent: deque[float] = deque(maxlen=int(self.window) + 1)

        def fires(x: np.ndarray) -> bool:
            recent.append(self._watched(run.original, x))
            return len(recent) > self.window and self.is_level(recent[0], recent[-1])

        return _each_iterate(fires)

    def _watched(self, problem: Problem, x: np.ndarray) -> float:
        raise NotImplementedError


@dataclass(frozen=True)
class NormalResidualPlateau(_Plateau):
    """The paper's rule 1: stop once q = ‖Aᵀr‖/‖r‖ of the original problem has levelled off.

    It fires at the first k + window with (q_{k+window}/q_k)^(1/window) within 1 ± band, and returns that iterate.
    Each step sweeps the full A. It can fire far too early; see `Attainable`.
    """

    @property
    def reason(self) -> str:
        """What has happened when the rule fires."""
        return "the relative residual of the original normal equations levelled off"

    def _watched(self, problem: Problem, x: np.ndarray) -> float:
        return norm(problem.residual(x)[2])


@dataclass(frozen=True)
class ResidualPlateau(_Plateau):
    """The paper's rule 2: as `NormalResidualPlateau`, with q = ‖r‖ of the original problem."""

    @property
    def reason(self) -> str:
        """What has happened when the rule fires."""
        return "the residual norm of the original problem levelled off"

    def _watched(self, problem: Problem, x: np.ndarray) -> float:
        return problem.residual(x)[0]


def _each_iterate(fires: Callable[[np.ndarray], bool]) -> Check:
    return lambda steps: next((k for k, x in enumerate(steps.iterates) if fires(x)), None)
